"""Fit a parametric model and state the result in the caller's terms."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Flags
from mendwise.errors import Notice
from mendwise.histories import Histories, Kind
from mendwise.models import report
from mendwise.models.design import diverging, late_entry
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress, no_progress
from mendwise.models.parametric.estimation import Estimation, estimate
from mendwise.models.parametric.frailty import ranked_devices
from mendwise.models.parametric.hidden_renewals import likelihood_of
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.mtbf import instantaneous_mtbf
from mendwise.models.parametric.problem import Problem, set_up
from mendwise.models.parametric.structure import FRAILTY
from mendwise.models.report import DeviceFrailty, Estimate, FitReport

_FLAT = Notice(
    "not_identified",
    "The likelihood is flat along some combination of the parameters, so the data cannot tell them apart. "
    "Drop a covariate, hold a parameter with `fixed`, or choose a simpler model.",
)


def fit_parametric(histories: Histories, options: FitOptions, progress: Progress = no_progress) -> Fit:
    return describe(estimate(set_up(histories, options), options), options)


def describe(found: Estimation, options: FitOptions) -> Fit:
    problem, best, structure = found.problem, found.optimum, found.problem.structure
    model = found.model()
    stated, jacobian = structure.stated(best.point)
    runaway = np.abs(jacobian @ (best.drift * problem.space.unit)) > 5e-3 * problem.space.unit
    covariance = jacobian @ found.covariance @ jacobian.T
    unknown = runaway | (problem.space.free & ~best.interior) | (not best.curved and not best.drift.any())
    covariance[unknown] = covariance[:, unknown] = np.nan
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))
    estimates = [_estimate(found, options, i, stated[i], errors[i], runaway[i]) for i in range(len(stated))]

    shown = report_order(problem, options)
    with np.errstate(all="ignore"):
        slope = np.where(structure.logged, np.exp(stated), 1.0)
        natural = covariance * slope * slope[:, None]
    aic, bic = report.criteria(best.value, int(problem.space.free.sum()), problem.likelihood.failure_count)
    described = replace(
        plain_report(problem, model, options, best.converged, _notices(found, estimates, runaway)),
        log_likelihood=best.value,
        aic=aic,
        bic=bic,
        parameters=tuple(estimates[index] for index in shown),
        covariance=report.covariance_rows(natural[np.ix_(shown, shown)]),
    )
    if best.converged and options.model == "nhpp" and model.oldest > 0:
        at_end, by_age = instantaneous_mtbf(model, problem.likelihood.average_design, options.level)
        described = replace(described, derived=(at_end,), curves=(by_age,))
    return Fit(described, options, (Candidate(model),))


def plain_report(
    problem: Problem, model: ParametricModel, options: FitOptions, converged: bool, more_notices: list[Notice]
) -> FitReport:
    """What is reported alike with priors and without."""
    structure, histories, notices = (
        model.structure,
        problem.likelihood.histories,
        [*problem.notices, *more_notices],
    )
    if structure.clock.accelerated or any(model.traits.of(kind) != "none" for kind in (Kind.REPAIR, Kind.PM)):
        notices += late_entry(histories)
    frailties: tuple[DeviceFrailty, ...] = ()
    if converged and structure.frailty:
        own = problem.likelihood if structure is problem.structure else likelihood_of(structure, histories)
        variance = model.vector[structure.names.index(FRAILTY.name)]
        frailties = ranked_devices(histories, own.compensator(model.vector), variance, options.level)
    return FitReport(
        model=options.model,
        baseline=options.baseline,
        time_unit=histories.time_unit,
        device_count=histories.device_count,
        failure_count=problem.likelihood.failure_count,
        converged=converged,
        frailties=frailties,
        warnings=tuple(notices),
    )


def report_order(problem: Problem, options: FitOptions) -> list[int]:
    """The entries to report: the baseline's together, though the search vector keeps the level apart."""
    names = problem.structure.names
    baseline = [names.index(parameter.name) for parameter in problem.structure.baseline.parameters]
    order = baseline + [index for index in range(len(names)) if index not in baseline]
    return [index for index in order if problem.space.free[index] or names[index] in options.fixed]


def _estimate(
    found: Estimation, options: FitOptions, index: int, value: float, error: float, runaway: bool
) -> Estimate:
    structure, name = found.problem.structure, found.problem.structure.names[index]
    is_coefficient = index > structure.intercept_index
    if name in options.fixed:
        ratio = report.exp_or_none(value) if is_coefficient else None
        return Estimate(name=name, estimate=options.fixed[name], ratio=ratio, fixed=True)
    limit = found.limits.get(index)
    other_end = None if limit is None else float(limit.point[index])
    if runaway:
        upwards = found.optimum.drift[index] > 0
        return Estimate(name=name, lower=other_end if upwards else None, upper=None if upwards else other_end)
    if index in found.limits:
        ends = (other_end, float(value)) if value > structure.bounds[0][index] else (float(value), other_end)
        return Estimate(name=name, estimate=float(value), lower=ends[0], upper=ends[1])
    if is_coefficient:
        return report.wald_coefficient(name, value, error, options.level)
    parameter = structure.parameters[index]
    wald = report.wald_estimate(name, value, error, options.level, logged=parameter.logged)
    if parameter.is_bounded and wald.lower is not None and wald.upper is not None:
        return replace(wald, lower=max(wald.lower, parameter.lower), upper=min(wald.upper, parameter.upper))
    if parameter.neutral is None:
        return wald
    neutral = np.log(parameter.neutral) if parameter.logged else parameter.neutral
    return replace(wald, p_value=report.wald_p_value(value - neutral, error))


def _notices(found: Estimation, estimates: list[Estimate], runaway: Flags) -> list[Notice]:
    best, names = found.optimum, found.problem.structure.names
    notices = [] if best.curved or best.drift.any() else [_FLAT]
    for index in found.limits:
        if best.interior[index]:
            notices.append(diverging(names[index], best.drift[index] > 0))
        else:
            message = (
                f"{names[index]} rests on its bound, {best.point[index]:g}. Its interval is from the profile "
                "likelihood, and the standard errors of the others treat it as known."
            )
            notices.append(Notice("at_bound", message))
    for name in (e.name for e, ran in zip(estimates, runaway, strict=True) if e.estimate is None and not ran):
        message = (
            f"{name} at covariates zero is beyond the range of a number, because a covariate lies far from "
            "zero. The coefficients and forecasts are not affected."
        )
        notices.append(Notice("baseline_out_of_range", message))
    return notices

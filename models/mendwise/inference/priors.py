"""A named model fitted with priors: posterior medians, marginal quantiles, and draws to forecast from."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, ndtri

from mendwise.arrays import Floats
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.inference.draws import Effort, WeightedDraws, posterior_draws, sobol_points
from mendwise.models import report
from mendwise.models.catalogue import with_defaults
from mendwise.models.estimation.newton import Optimum, maximise
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress
from mendwise.models.parametric.estimation import Estimation
from mendwise.models.parametric.fitting import plain_report, report_order
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.mtbf import posterior_mtbf
from mendwise.models.parametric.problem import Problem, set_up
from mendwise.models.parametric.search import search
from mendwise.models.parametric.structure import Structure
from mendwise.models.report import Estimate

_SAMPLE_SIZE = 1024
_MOST_PROPOSALS, _FEWEST_PROPOSALS = 2048, 128
_CELLS_A_ROUND = 20_000_000
"""Proposals times the rows of the likelihood."""
_NEARLY_NORMAL = 200
"""Failures for each parameter."""
_ROUGH_BELOW = 300
"""An effective sample size."""
_CONFLICT_LEVEL = 0.01


def fit_with_priors(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    options = with_defaults(options)
    problem = set_up(histories, options)
    peak = search(problem)
    progress(0.2)
    near_peak = Estimation(problem, peak, peak.covariance()).model()
    if not peak.converged or (draws := _draws(near_peak, problem, options.seed)) is None:
        raise _unsettled(problem)
    progress(0.9)
    draws = WeightedDraws(draws.vectors[draws.weights > 1e-12], draws.weights[draws.weights > 1e-12])
    model, stated = _at_medians(near_peak, problem, draws), _restated(problem.structure, draws)

    shown, logged = report_order(problem, options), problem.structure.logged
    estimates = [_estimate(problem.structure, options, stated, index) for index in shown]
    slope = np.array([e.estimate if logged[i] else 1.0 for i, e in zip(shown, estimates, strict=True)], float)
    covariance = _covariance(stated, problem)[np.ix_(shown, shown)] * slope * slope[:, None]
    described = replace(
        plain_report(problem, model, options, True, list(_notices(problem, peak, draws))),
        intervals="posterior",
        parameters=tuple(estimates),
        covariance=report.covariance_rows(covariance),
    )
    if options.model == "nhpp" and model.oldest > 0:
        # The model has no intercept, which the likelihood's columns may begin with.
        average = problem.likelihood.average_design[int(problem.structure.anchor is not None) :]
        at_end, by_age = posterior_mtbf(model, average, options.level)
        described = replace(described, derived=(at_end,), curves=(by_age,))
    return Fit(described, options, (Candidate(model),))


def _draws(near_peak: ParametricModel, problem: Problem, seed: int) -> WeightedDraws | None:
    affordable = 2 ** int(np.log2(_CELLS_A_ROUND / problem.likelihood.work + 1))
    well_informed = problem.likelihood.failure_count >= _NEARLY_NORMAL * problem.space.free.sum()
    if affordable < _MOST_PROPOSALS and well_informed:
        size = 4 * _MOST_PROPOSALS
        uniforms = sobol_points(size, near_peak.dimension, np.random.default_rng(seed))
        return WeightedDraws(near_peak.draw(ndtri(np.clip(uniforms, 1e-10, None))), np.full(size, 1 / size))
    proposals = int(np.clip(affordable, _FEWEST_PROPOSALS, _MOST_PROPOSALS))
    return posterior_draws(near_peak, problem, Effort(proposals, 16, 4 * proposals, thorough=True), seed)


def _restated(structure: Structure, draws: WeightedDraws, at_centre: bool = False) -> WeightedDraws:
    return replace(draws, vectors=np.column_stack(structure.restated(list(draws.vectors.T), at_centre)))


def _at_medians(near_peak: ParametricModel, problem: Problem, draws: WeightedDraws) -> ParametricModel:
    """The baseline's medians are taken at average covariates: those at zero may not go with the others."""
    structure, free = problem.structure, problem.space.free
    draws = _restated(structure, draws, at_centre=True)
    medians = np.array([_quantiles(draws, index, [0.5])[0] for index in range(len(free))])
    sample = draws.resampled(
        _SAMPLE_SIZE, structure.intercept_index if free[structure.intercept_index] else int(free.argmax())
    )
    unanchored = replace(structure, anchor=None)
    return ParametricModel(unanchored, medians, _covariance(draws, problem), near_peak.oldest, sample)


def _quantiles(draws: WeightedDraws, index: int, shares: list[float]) -> Floats:
    order = np.argsort(draws.vectors[:, index])
    weights = draws.weights[order]
    return np.asarray(np.interp(shares, np.cumsum(weights) - weights / 2, draws.vectors[order, index]))


def _covariance(draws: WeightedDraws, problem: Problem) -> Floats:
    away = (draws.vectors - draws.weights @ draws.vectors) * problem.space.free
    covariance: Floats = away.T * draws.weights @ away
    return covariance


def _estimate(structure: Structure, options: FitOptions, stated: WeightedDraws, index: int) -> Estimate:
    name, tail = structure.names[index], (1 - options.level) / 2
    lower, median, upper = _quantiles(stated, index, [tail, 0.5, 1 - tail]).tolist()
    ratio = report.exp_or_none(median) if index > structure.intercept_index else None
    if name in options.fixed:
        return Estimate(name=name, estimate=options.fixed[name], ratio=ratio, fixed=True)
    values, logged = stated.vectors[:, index], bool(structure.logged[index])
    spread = float(np.sqrt(stated.weights @ (values - stated.weights @ values) ** 2))
    back = report.exp_or_none if logged else report.finite
    around = report.wald_estimate(name, median, spread, options.level, logged=logged)
    return replace(around, lower=back(lower), upper=back(upper), ratio=ratio)


def _without_prior(problem: Problem) -> list[str]:
    names = zip(problem.structure.names, problem.space.free, strict=True)
    return [name for name, free in names if free and name not in problem.priors]


def _unsettled(problem: Problem) -> InsufficientData:
    if loose := _without_prior(problem):
        cure = f"Give {' and '.join(loose)} a range in `priors` too, or a value in `fixed`."
    else:
        cure = f"Check that the ranges are in {problem.likelihood.histories.time_unit}, or narrow them."
    return InsufficientData("no_finite_estimate", f"The record and the priors settle on no estimate. {cure}")


def _notices(problem: Problem, peak: Optimum, draws: WeightedDraws) -> Iterator[Notice]:
    if loose := _without_prior(problem):
        yield Notice(
            "default_prior",
            f"No prior was given for {', '.join(loose)}, so a vague one was used and the record alone "
            "decides. With few failures, give a range in `priors`.",
        )
    if draws.effective_size < _ROUGH_BELOW:
        yield Notice(
            "rough_posterior",
            f"The posterior was hard to sample ({draws.effective_size:.0f} effective draws), so its limits "
            "are rough and vary with `seed`. Narrow the priors, or hold a parameter with `fixed`.",
        )
    if worst := _contradicted_prior(problem, peak):
        yield Notice(
            "prior_conflict",
            f"The record contradicts the priors, that of {worst} most. The estimates are a compromise that "
            "may suit neither. Check the range and its unit, or fit without it.",
        )


def _contradicted_prior(problem: Problem, peak: Optimum) -> str | None:
    """What the peak gives up in likelihood and in prior is chi-square, if the truth came from the priors."""
    structure = problem.structure
    with np.errstate(all="ignore"):
        stated = dict(zip(structure.names, structure.restated(list(peak.point)), strict=True))
        at_peak = problem.likelihood(peak.point, np.zeros_like(problem.space.free)).value
    strain = {name: float(prior.deviation(stated[name])) ** 2 for name, prior in problem.priors.items()}
    unaided = maximise(problem.likelihood, peak.point, problem.space, gain_left=1e-3)
    # With a failure or two the likelihood can rise without end, and then only the strain counts.
    given_up = 2 * (unaided.value - at_peak) if unaided.stationary else 0.0
    contradicted = chdtrc(len(strain), given_up + sum(strain.values())) < _CONFLICT_LEVEL
    return max(strain, key=strain.__getitem__) if contradicted else None

"""Fit Novák's accelerated failure time model with a nonparametric baseline."""

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress
from mendwise.models.report import (
    Curve,
    Estimate,
    FitReport,
    HypothesisTest,
    chi_square_test,
    normal_quantile,
    wald_coefficient,
)
from mendwise.models.semiparametric.accelerated.estimation import RankEstimate, estimate, runaway_bound
from mendwise.models.semiparametric.accelerated.score import RankScore, Spread
from mendwise.models.semiparametric.forecast.pieces import Overlap, Pieces
from mendwise.models.semiparametric.forecast.process import PiecewiseProcess
from mendwise.models.semiparametric.forecast.rates import NO_FAILURES, Rates, shared_error, square_root
from mendwise.models.semiparametric.layouts import Layout, lay_out, require_comparisons
from mendwise.models.semiparametric.proportional.significance import NO_EFFECT, quadratic
from mendwise.models.semiparametric.risk.coefficients import (
    Label,
    dropped,
    held_values,
    reported_covariance,
    unestimated,
)
from mendwise.models.semiparametric.risk.curves import AT_MEANS, FARTHEST_ZERO, evenly, step_curves
from mendwise.models.semiparametric.risk.rows import Rows
from mendwise.models.semiparametric.risk.sets import RiskSets

_REACH = 3.0
"""Standard errors. Over less, single failures changing places would swamp the baseline's response."""
_WINDOW = 1.25
"""The slope of the baseline is taken between times this factor before and after."""
_NO_ROOT = Notice(
    "not_converged",
    "The rank score does not cross zero near the best point found, so the data do not fix these "
    "coefficients. Use fewer covariates, or a parametric `baseline`, which also suits rounded times.",
)


def fit_accelerated(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    table = lay_out(histories, options, Layout())
    score, (held, start) = (
        RankScore(histories, table, options.variance == "robust"),
        held_values(table.labels, options.fixed),
    )
    require_comparisons(RiskSets(score.rows(start)))
    null = score.spread(start)
    found = estimate(score, null, held, start, options, progress)
    converged = found.solved and not found.runaway.any()
    notices = table.notices + dropped(table.labels, ~found.free & ~held) + found.notices
    notices += tuple(_diverging(table.labels[i], found.runaway[i] > 0) for i in np.flatnonzero(found.runaway))
    notices += () if found.solved else (_NO_ROOT,)
    curves: tuple[Curve, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    if converged:
        rates, curves, more_notices = _baseline(score, found, options.level)
        process = PiecewiseProcess(table.terms, score.centre, table.strata, rates, accelerated=True)
        candidates, notices = (Candidate(process),), notices + more_notices
    estimated = found.free & (found.runaway == 0) & found.solved
    report = FitReport(
        model=options.model,
        baseline="nonparametric",
        time_unit=histories.time_unit,
        device_count=histories.device_count,
        failure_count=int(table.rows.events.sum()),
        converged=converged,
        parameters=tuple(
            _parameter(score, found, index, label, held, options.level)
            for index, label in enumerate(table.labels)
            if found.free[index] or held[index]
        ),
        covariance=reported_covariance(found.covariance, estimated | held, found.free | held),
        tests=_tests(null, found, converged),
        curves=curves,
        warnings=notices,
    )
    return Fit(report, options, candidates)


def _parameter(
    score: RankScore, found: RankEstimate, index: int, label: Label, held: Flags, level: float
) -> Estimate:
    if side := found.runaway[index]:
        bound = runaway_bound(score, found, index, normal_quantile(level) ** 2)
        return Estimate(name=label.name, lower=bound if side > 0 else None, upper=None if side > 0 else bound)
    if not (found.free[index] and found.solved):
        return unestimated(label, held[index], found.beta[index])
    return wald_coefficient(label.name, found.beta[index], np.sqrt(found.covariance[index, index]), level)


def _diverging(label: Label, upwards: bool) -> Notice:
    return Notice(
        "diverging",
        f"{label} has no finite estimate: every failure came at its {'highest' if upwards else 'lowest'} "
        f"value. At most its {'lower' if upwards else 'upper'} bound is known. Drop it, or hold it at a "
        "value with `fixed`.",
    )


def _tests(null: Spread, found: RankEstimate, converged: bool) -> tuple[HypothesisTest, ...]:
    free, inner, count = found.free, np.ix_(found.free, found.free), int(found.free.sum())
    if not count:
        return ()
    parts = null.parts if found.clustered else None
    variance = null.information if parts is None else parts.T @ parts
    log_rank = chi_square_test("score", NO_EFFECT, quadratic(null.score[free], variance[inner]), count)
    wald = chi_square_test("wald", NO_EFFECT, quadratic(found.beta[free], found.covariance[inner]), count)
    return (wald, log_rank) if converged else (log_rank,)


def _baseline(
    score: RankScore, found: RankEstimate, level: float
) -> tuple[Rates, tuple[Curve, ...], tuple[Notice, ...]]:
    """Nelson and Aalen's estimate on the accelerated clock, as rates to forecast with and as curves.

    How it depends on the coefficients is found by moving them each way.
    """
    rows, root = score.rows(found.beta), square_root(found.covariance)
    sets = RiskSets(rows)
    pieces, time = Pieces.around(rows, sets), sets.time[evenly(0, len(sets.time))]
    failures, rate = _piece_rates(pieces, rows)
    hazard, noise = _nelson_aalen(sets, time)
    response, slope = np.zeros((len(root), len(pieces))), np.zeros((len(root), len(time)))
    for index in np.flatnonzero(root.any(axis=1)):
        up, down = (
            score.rows(found.beta + _REACH * root[index]),
            score.rows(found.beta - _REACH * root[index]),
        )
        response[index] = np.log(_piece_rates(pieces, up)[1] / _piece_rates(pieces, down)[1])
        slope[index] = _nelson_aalen(RiskSets(up), time)[0] - _nelson_aalen(RiskSets(down), time)[0]
    response, slope = response / (2 * _REACH), slope / (2 * _REACH)
    shared = (
        shared_error(rows.cluster, rows.events - sets.while_at_risk(1 / sets.headcount), sets.size)
        * found.clustered
    )
    # A piece that empties when the clocks move says nothing of its rate.
    rates = Rates(pieces, found.beta, root, rate, failures, np.nan_to_num(response), shared)

    # The clock at covariates zero is the average device's, times a factor that has its own error.
    too_far = abs(score.centre @ found.beta) > FARTHEST_ZERO
    centre = 0 * score.centre if too_far else score.centre
    later = np.minimum(time * _WINDOW, time[-1])
    steepness = (_nelson_aalen(sets, later)[0] - _nelson_aalen(sets, time / _WINDOW)[0]) / np.log(
        later * _WINDOW / time
    )
    slope -= np.outer(root @ centre, steepness)
    error = np.sqrt((noise + (slope**2).sum(axis=0)) / hazard**2 + shared**2)
    curves = step_curves(
        time * np.exp(centre @ found.beta), hazard, np.exp(normal_quantile(level) * error), None
    )
    return rates, tuple(curves), (AT_MEANS,) if too_far else ()


def _piece_rates(pieces: Pieces, rows: Rows) -> tuple[Floats, Floats]:
    overlap = Overlap(pieces, rows.stratum, rows.start, rows.stop)
    failures = np.maximum(overlap.total(rows.events.astype(float)), NO_FAILURES)
    exposure = overlap.exposure(np.ones(len(rows)))
    return failures, failures / np.where(exposure > 0, exposure, np.nan)


def _nelson_aalen(sets: RiskSets, time: Floats) -> tuple[Floats, Floats]:
    """The cumulative hazard at each time, and its variance."""
    slots = sets.bounds[np.searchsorted(sets.time, time, side="right")]
    steps = np.append(0.0, 1 / sets.headcount)
    return np.cumsum(steps)[slots], np.cumsum(steps**2)[slots]

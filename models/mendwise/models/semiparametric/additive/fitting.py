"""Fit Aalen's additive model."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.models.design import estimable
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress
from mendwise.models.report import (
    Curve,
    FitReport,
    HypothesisTest,
    chi_square_test,
    curve,
    normal_quantile,
    wald_coefficient,
)
from mendwise.models.semiparametric.additive.process import AdditiveProcess, piecewise
from mendwise.models.semiparametric.additive.regression import AdditiveSteps
from mendwise.models.semiparametric.layouts import Layout, Table, lay_out, require_comparisons
from mendwise.models.semiparametric.proportional.likelihood import PartialLikelihood
from mendwise.models.semiparametric.proportional.significance import NO_EFFECT, quadratic
from mendwise.models.semiparametric.risk.coefficients import clustering_holds, dropped, reported_covariance
from mendwise.models.semiparametric.risk.curves import evenly
from mendwise.models.semiparametric.risk.sets import RiskSets

_MOST_CELLS = 80_000_000
"""Failure times, times the entries of one X'X."""
_CLUSTERED_WORK = 100_000_000
"""Rows times passes over them that the clustered bands may take; it sets how many points are exact."""


def fit_additive(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    table = lay_out(histories, options, Layout())
    steps, free, centre, spread = _regress(table)
    progress(0.5)
    names = [label.name for label, kept in zip(table.labels, free, strict=True) if kept]
    notices = table.notices + dropped(table.labels, ~free) + _thin_risk_sets(steps)

    # Aalen's test weights each step by its precision; the same weights average the effect over age.
    weights = steps.precisions()
    totals, variance = np.einsum("jm,jm->j", weights, steps.steps), steps.weighted_variance(weights)
    stretch, clustered = np.ones(len(totals)), False
    if options.variance == "robust":
        parts = np.column_stack(
            [
                steps.cluster_errors(w * steps.loadings(own))
                for w, own in zip(weights, np.eye(len(totals)), strict=True)
            ]
        )
        clustered, more_notices = clustering_holds(parts, variance)
        notices += more_notices
        if clustered:
            stretch, variance = np.sqrt((parts**2).sum(axis=0) / np.diag(variance)), parts.T @ parts
    per_time = 1 / (weights[1:] @ np.diff(steps.sets.time, prepend=table.rows.start.min())) / spread
    effects, covariance = totals[1:] * per_time, np.zeros((len(free), len(free)))
    covariance[np.ix_(free, free)] = variance[1:, 1:] * np.outer(per_time, per_time)
    estimates = {
        name: replace(wald_coefficient(name, effect, error, options.level), ratio=None)
        for name, effect, error in zip(names, effects, np.sqrt(np.diag(covariance)[free]), strict=True)
    }
    report = FitReport(
        model=options.model,
        baseline="nonparametric",
        time_unit=histories.time_unit,
        device_count=histories.device_count,
        failure_count=steps.sets.size,
        converged=True,
        parameters=tuple(estimates.values()),
        covariance=reported_covariance(covariance, free, free),
        tests=_tests(names, totals[1:], variance[1:, 1:]),
        curves=_curves(steps, names, centre, spread, clustered, options.level),
        warnings=notices,
    )
    terms = tuple(term for term, kept in zip(table.terms, free, strict=True) if kept)
    process = AdditiveProcess(terms, centre, spread, *piecewise(steps, np.maximum(stretch, 1.0)))
    return Fit(report, options, (Candidate(process),))


def _regress(table: Table) -> tuple[AdditiveSteps, Flags, Floats, Floats]:
    """The steps, which covariates have any, and those covariates' centres and spreads."""
    sets, free = _estimable(table)
    if (free.sum() + 1) ** 2 * len(sets.time) > _MOST_CELLS:
        detail = (
            f"{free.sum()} coefficients at each of {len(sets.time)} failure times are too many for aalen."
        )
        raise InsufficientData("too_many_terms", detail + " Use fewer covariates.")
    while True:
        x = np.vstack([np.ones(len(table.rows)), table.rows.x.T[free]])
        centre, spread = x[1:].mean(axis=1), x[1:].std(axis=1)
        x[1:] = (x[1:] - centre[:, None]) / spread[:, None]
        steps = AdditiveSteps(table.rows, sets, x)
        # A covariate may vary only where the risk sets are too small to use.
        if (informed := np.abs(steps.jumps[1:]).max(axis=1) > 1e-9 / len(table.rows)).all():
            return steps, free, centre, spread
        free[free] = informed


def _estimable(table: Table) -> tuple[RiskSets, Flags]:
    """The risk sets, and the covariates that vary within them."""
    null = PartialLikelihood(table.rows, efron=False).at(np.zeros(len(table.labels)))
    require_comparisons(null.sets)
    return null.sets, estimable(null.information, np.diag(null.second_moments))


def _thin_risk_sets(steps: AdditiveSteps) -> tuple[Notice, ...]:
    skipped = int(steps.sets.counts[~steps.kept].sum())
    message = (
        f"{skipped} failures came when too few devices were at risk, and are in neither curves nor tests."
    )
    return (Notice("events_ignored", message),) if skipped else ()


def _tests(names: list[str], totals: Floats, variance: Floats) -> tuple[HypothesisTest, ...]:
    each = tuple(
        chi_square_test("additive_effect", f"{name} has no effect.", total**2 / own, 1, name)
        for name, total, own in zip(names, totals, np.diag(variance), strict=True)
    )
    overall = chi_square_test("additive_effect", NO_EFFECT, quadratic(totals, variance), len(names))
    return (overall, *each) if names else ()


def _curves(
    steps: AdditiveSteps, names: list[str], centre: Floats, spread: Floats, clustered: bool, level: float
) -> tuple[Curve, ...]:
    """The cumulative regression functions in the caller's units, the baseline's at covariates zero."""
    back = np.diag(np.append(1.0, 1 / spread))
    back[0, 1:] = -centre / spread
    usable = np.flatnonzero(steps.kept)
    shown = usable[evenly(0, len(usable))]
    exact = evenly(
        0, len(shown), int(np.clip(_CLUSTERED_WORK / len(back) ** 3 / (len(steps.rows) + 3000), 2, 50))
    )
    curves = []
    for name, mix in zip([None, *names], back, strict=True):
        value = np.cumsum(mix @ steps.steps)[shown]
        variance = np.cumsum(steps.by_moment((mix @ steps.jumps) ** 2))[shown]
        if clustered and len(points := exact[variance[exact] > 1e-12 * variance[-1]]):
            loadings, moments = steps.loadings(mix), np.arange(len(steps.kept))
            found = [
                np.sum(steps.cluster_errors(loadings * (moments <= last)) ** 2) for last in shown[points]
            ]
            variance = variance * np.interp(np.arange(len(shown)), points, found / variance[points])
        reach = normal_quantile(level) * np.sqrt(variance)
        kind = "cumulative_regression" if name else "baseline_cumulative_hazard"
        curves.append(
            curve(kind, steps.sets.time[shown], value, (value - reach, value + reach), parameter=name)
        )
    return tuple(curves)

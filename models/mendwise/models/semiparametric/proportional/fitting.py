"""Fit a proportional-intensity model under any layout."""

from dataclasses import replace

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress, no_progress
from mendwise.models.report import Curve, Estimate, FitReport, criteria, wald_coefficient
from mendwise.models.semiparametric.forecast.pieces import Overlap, Pieces
from mendwise.models.semiparametric.forecast.process import PiecewiseProcess
from mendwise.models.semiparametric.forecast.rates import proportional_rates, shared_error
from mendwise.models.semiparametric.layouts import Layout, Table, lay_out, require_comparisons
from mendwise.models.semiparametric.proportional.baseline import baseline_curves
from mendwise.models.semiparametric.proportional.likelihood import PartialLikelihood
from mendwise.models.semiparametric.proportional.regression import Regression, regress
from mendwise.models.semiparametric.proportional.significance import standard_tests
from mendwise.models.semiparametric.risk.coefficients import inverse, reported_covariance
from mendwise.models.semiparametric.risk.rows import joined
from mendwise.models.semiparametric.risk.sets import RiskSets

_TAIL_FAILURES = 10
"""Forecasts pool the highest failure numbers until their baseline rests on this many failures."""


def fit_proportional(
    histories: Histories, options: FitOptions, layout: Layout, progress: Progress = no_progress
) -> Fit:
    table, regression = regress_layout(histories, options, layout, join=True)
    progress(0.6)
    failures, value = regression.likelihood.sets.size, regression.optimum.value
    curves: tuple[Curve, ...] = ()
    notices = table.notices + regression.notices
    if regression.converged:
        curves, more_notices = baseline_curves(
            regression, options, table.strata.names(layout.numbered), table.zero
        )
        notices += more_notices
    aic, bic = (
        (None, None) if layout.marginal else criteria(value, int(regression.space.free.sum()), failures)
    )
    report = FitReport(
        model=options.model,
        baseline="nonparametric",
        time_unit=histories.time_unit,
        device_count=histories.device_count,
        failure_count=failures,
        converged=regression.converged,
        log_likelihood=value,
        aic=aic,
        bic=bic,
        parameters=regression.estimates(options.level, profile=options.intervals == "profile"),
        covariance=reported_covariance(
            regression.covariance, regression.estimated | regression.held, regression.kept
        ),
        derived=_combined_effects(table, regression, options.level) if layout.marginal else (),
        tests=standard_tests(regression, layout.marginal),
        curves=curves,
        warnings=notices,
    )
    if layout.marginal:
        message = (
            f"{options.model} is a marginal model: it compares groups, but gives no failure rate for a "
            "device with a known past, so it cannot forecast or schedule. Fit `pwp_total` or `ag` for that."
        )
        return Fit(report, options, refusal=Notice("marginal_model", message))
    return Fit(
        report, options, (Candidate(_process(table, regression, options)),) if report.converged else ()
    )


def regress_layout(
    histories: Histories, options: FitOptions, layout: Layout, join: bool = False
) -> tuple[Table, Regression]:
    """`join` is faster, but leaves no residual for each spell."""
    _reuse_freed_memory()
    table = lay_out(histories, options, layout)
    table = replace(table, rows=joined(table.rows)) if join else table
    likelihood = PartialLikelihood(table.rows, efron=options.ties == "efron", reorder=True)
    # Keeping only the reordered rows lets their first copy go.
    table = replace(table, rows=likelihood.rows)
    require_comparisons(likelihood.sets)
    regression = regress(likelihood, table.labels, options)
    if layout.marginal and regression.influence is None:
        raise InsufficientData(
            "too_few_devices",
            f"{options.model} needs a variance clustered by device, and too few devices differ in these "
            "covariates to give one. Use fewer coefficients, or `pwp_total`.",
        )
    return table, regression


def _reuse_freed_memory() -> None:
    """glibc keeps freed memory up to twice the largest block, under 32 MB, that it has seen freed.

    Showing it such a block costs nothing, as it is never touched. Otherwise the temporary arrays go back to
    the system and are paged in again, which takes a quarter of the time of a fit.
    """
    np.empty(31 << 20, dtype=np.uint8)


def _combined_effects(table: Table, regression: Regression, level: float) -> tuple[Estimate, ...]:
    """Wei, Lin and Weissfeld's average of a covariate's event-specific effects that has least variance."""
    combined = []
    for term in table.terms:
        own = np.array([label.name == term.name and label.stratum is not None for label in table.labels])
        if (own := own & regression.estimated).any():
            weights = inverse(regression.covariance[np.ix_(own, own)]).sum(axis=0)
            value = weights @ regression.beta[own] / weights.sum()
            combined.append(wald_coefficient(term.name, value, weights.sum() ** -0.5, level, "combined"))
    return tuple(combined)


def _process(table: Table, regression: Regression, options: FitOptions) -> PiecewiseProcess:
    likelihood, rows, strata = regression.likelihood, table.rows, table.strata
    sets, last_order = likelihood.sets, None
    if table.layout.numbered:
        last_order = None if strata.orders == options.max_events else strata.orders - 1
        from_here_on = np.cumsum(np.bincount(strata.order[sets.stratum], sets.counts)[::-1])[::-1]
        orders = max(int(np.sum(from_here_on >= _TAIL_FAILURES)), 1)
        if orders < strata.orders and table.shift is None:
            strata, merged = strata.pooled(orders)
            rows = replace(rows, stratum=merged[rows.stratum])
            sets = RiskSets(rows)
    overlap = Overlap(Pieces.around(rows, sets), rows.stratum, rows.start, rows.stop)
    shared = 0.0
    if regression.influence is not None:
        shared = shared_error(rows.cluster, regression.state.residual, sets.size)
    beta, covariance = regression.beta, regression.covariance
    rates = proportional_rates(overlap, sets, likelihood.x, beta, covariance, shared)
    return PiecewiseProcess(
        table.terms,
        likelihood.centre,
        strata,
        rates,
        restart=table.layout.restart,
        shift=table.shift,
        last_order=last_order,
    )

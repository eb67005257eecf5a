"""A backtest in three steps: choose cutoffs, forecast from each, and score the forecasts."""

from dataclasses import replace

import numpy as np

from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import where
from mendwise.inference.fitting import fit as fit_model
from mendwise.models.catalogue import check_options
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress, no_progress, part_of
from mendwise.planning.backtests import explanation
from mendwise.planning.backtests.cutoffs import Cut, cuts_of, too_short
from mendwise.planning.backtests.options import BacktestOptions
from mendwise.planning.backtests.results import Backtest, Fold
from mendwise.planning.backtests.scores import constant_rate, deviance, own_rates
from mendwise.planning.backtests.windows import Window, window_at
from mendwise.planning.forecasts.failures import failures_of
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.scenarios import scenarios_of

_FOR_WANT_OF_RECORD = ("no_exposure", "no_failures", "no_finite_estimate", "not_converged", "too_many_terms")


def backtest(
    histories: Histories, options: BacktestOptions | None = None, progress: Progress = no_progress
) -> Backtest:
    """Fit on the record before each cutoff, and set its forecast beside what then happened."""
    options = options or BacktestOptions()
    options.check()
    asked = options.fit or FitOptions()
    histories = where(histories, options.where)
    with InvalidInput.under("/fit"):
        check_options(replace(asked, where={}))
        histories = where(histories, asked.where)
    cuts, horizon = cuts_of(histories, options)

    folds, skipped = [], []
    for number, cut in enumerate(cuts):
        window = window_at(histories, cut.at, horizon, asked)
        try:
            folds.append(_fold(cut, window, options, part_of(progress, number, number + 1, len(cuts))))
        except InsufficientData as refusal:
            reason = f"The cutoff {cut.label} cannot be tried. {refusal.detail}"
            skipped.append(Notice("cutoff_skipped", reason))
            if len(skipped) == len(cuts):
                short = refusal.code in _FOR_WANT_OF_RECORD
                raise too_short(reason) if short else InsufficientData(refusal.code, reason) from None
    return Backtest(
        time_unit=histories.time_unit,
        horizon=horizon,
        level=options.level,
        folds=tuple(folds),
        deviance_ratio=explanation.deviance_ratio(folds),
        explanation=explanation.explanation(folds, options.level),
        warnings=(*histories.notices, *skipped, *explanation.notices(folds)),
    )


def _fold(cut: Cut, window: Window, options: BacktestOptions, progress: Progress) -> Fold:
    if not len(devices := np.flatnonzero(window.service > 0)):
        raise InsufficientData("no_exposure", "No device was watched both before and after it.")
    actual, service = window.failures[devices], window.service[devices]
    with InvalidInput.under("/fit"):
        fit = fit_model(
            window.past, replace(options.fit or FitOptions(), where={}), part_of(progress, 0, 0.7)
        )
    failures = failures_of(
        scenarios_of(fit, window.past, PlanningOptions(seed=options.seed)),
        devices,
        service,
        with_downtime=window.with_downtime,
        progress=part_of(progress, 0.7, 1),
    )
    total, record = failures.total.prediction(options.level), (window.past_failures, window.past_service)
    return Fold(
        cutoff=cut.label,
        horizon=float(f"{service.max():.12g}"),
        devices=len(devices),
        later_devices=window.later_devices,
        model=_name(fit),
        actual=int(actual.sum()),
        failures=total,
        covered=bool(total.lower <= actual.sum() <= total.upper),
        deviance=deviance(actual, failures.by_device),
        constant_rate_deviance=deviance(actual, constant_rate(*record) * service),
        own_rate_deviance=deviance(actual, own_rates(*record)[devices] * service),
    )


def _name(fit: Fit) -> str:
    return max(fit.candidates, key=lambda candidate: candidate.weight).label or fit.report.model

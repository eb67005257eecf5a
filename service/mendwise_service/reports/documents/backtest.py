"""A backtest, as the answer to "why believe this?"."""

from mendwise.planning.backtests.results import Backtest
from mendwise.wording import many, percent
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.reports.by_group import ByGroup
from mendwise_service.reports.charts.forecasts import backtest_chart, cutoff_of
from mendwise_service.reports.documents.warnings import warnings_of
from mendwise_service.reports.rendering import Document

_MOST_CHARTS = 24
_SCORES = ("covered", "deviance", "constant_rate_deviance", "own_rate_deviance")


def headline(site: ByGroup[Backtest]) -> str:
    folds = [fold for backtest in site.results.values() for fold in backtest.folds]
    return f"{sum(fold.covered for fold in folds):,} of {many(len(folds), 'past forecast')} held"


def against_simple_rates(backtest: Backtest) -> str:
    """How the model's error on single devices compares with that of the better simple rate."""
    if (ratio := backtest.deviance_ratio) is None or any(
        n.code == "record_too_short" for n in backtest.warnings
    ):
        return "Too few failures to tell"
    if abs(ratio - 1) < 0.05:
        return "About the same error"
    if ratio >= 1.99:
        return f"{ratio:.1f} times the error"
    return f"{percent(abs(ratio - 1))} {'less' if ratio < 1 else 'more'} error"


def backtest_document(site: ByGroup[Backtest]) -> Document:
    shown = list(site.results.items())[:_MOST_CHARTS]
    context = {
        "site": site,
        "first": shown[0][1],
        "headline": headline(site),
        "charts": [backtest_chart(name if site.group_by else "Forecast and outcome", b) for name, b in shown],
        "cutoff_of": cutoff_of,
        "against_simple_rates": against_simple_rates,
        "warnings": warnings_of(site),
        "issues": site.data_quality,
    }
    return Document("backtest", "Backtest", "Why believe the forecasts?", context, lambda: _sheets(site))


def _sheets(site: ByGroup[Backtest]) -> dict[str, Table]:
    rows = (
        (
            *(group, fold.cutoff, fold.horizon, fold.devices, fold.actual),
            *(fold.failures.mean, fold.failures.lower, fold.failures.upper),
            *(getattr(fold, score) for score in _SCORES),
        )
        for group, backtest in site.results.items()
        for fold in backtest.folds
    )
    headers = ("group", "cutoff", "horizon", "devices", "actual", "forecast", "lower", "upper", *_SCORES)
    notes = [*(f"{group}: {each.explanation}" for group, each in site.results.items()), *warnings_of(site)]
    return {"Forecasts": Table(headers, rows), "Notes": Table(("message",), ([note] for note in notes))}

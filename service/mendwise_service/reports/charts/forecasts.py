"""Charts of forecasts, and of how earlier ones turned out."""

from collections.abc import Sequence
from itertools import pairwise

from mendwise.planning.backtests.results import Backtest, Fold
from mendwise.planning.forecasts.results import Period
from mendwise_service.reports import formats
from mendwise_service.reports.charts.axes import linear, rows
from mendwise_service.reports.charts.canvas import Chart


def budget_charts(periods: Sequence[Period], unit: str) -> list[Chart]:
    edges, charts = [0, *(period.until for period in periods)], []
    across = linear(f"Time from the end of the record ({unit})", edges, snug=True)
    for title, up, heights in (
        ("Failures by period", "Expected failures", [period.failures for period in periods]),
        ("Cost by period", "Expected cost of PM and failures", [period.cost or 0 for period in periods]),
    ):
        if any(heights):
            charts.append(chart := Chart(title, across, linear(up, [0, *heights])))
            chart.bars(pairwise(edges), heights)
    return charts


def backtest_chart(title: str, backtest: Backtest) -> Chart:
    folds = backtest.folds
    reach = max(max(fold.failures.upper, fold.actual) for fold in folds)
    across = linear(
        f"Failures in the next {formats.span(backtest.horizon, backtest.time_unit)}",
        [0, 1.02 * reach],
        whole=True,
    )
    chart = Chart(title, across, rows([cutoff_of(fold) for fold in folds]), has_rows=True)
    ranges = ([(fold.failures.lower, n), (fold.failures.upper, n)] for n, fold in enumerate(folds))
    chart.strokes(ranges, "range", f"{backtest.level * 100:g}% range")
    chart.points([fold.failures.mean for fold in folds], range(len(folds)), "ring", "Forecast")
    chart.points([fold.actual for fold in folds], range(len(folds)), "actual", "What happened")
    return chart


def cutoff_of(fold: Fold) -> str:
    return formats.day(fold.cutoff) if isinstance(fold.cutoff, str) else f"Age {formats.number(fold.cutoff)}"

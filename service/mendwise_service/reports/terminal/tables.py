"""Reviews, forecasts and backtests as tables for a terminal."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import Group, RenderableType
from rich.table import Table

from mendwise.planning.availability.results import Prediction
from mendwise.planning.backtests.results import Backtest
from mendwise.planning.forecasts.results import Forecast
from mendwise.planning.reviews.results import Review
from mendwise.wording import duration, listed
from mendwise_service.reports.by_group import ByGroup
from mendwise_service.reports.charts.forecasts import cutoff_of
from mendwise_service.reports.documents.backtest import against_simple_rates
from mendwise_service.reports.documents.forecast import by_risk
from mendwise_service.reports.documents.review import lines_of
from mendwise_service.reports.formats import hundredths, money, number, percent
from mendwise_service.reports.terminal.printing import message, plain

_MOST_ROWS, _MOST_DEVICES = 60, 10


def of_review(review: Review) -> Iterator[RenderableType]:
    lines, unit = lines_of(review), review.time_unit
    yield message(review.explanation)
    yield from _table(
        ("Group", "Task", "Advice", ">Now", ">Advised", ">Saving a year", ">How sure"),
        ((x.group, x.task, x.verdict, x.now, x.advised, x.saving, x.chance) for x in lines),
    )
    yield from _table(
        ("Trial", ">Every", "On", ">Review after"),
        (
            (
                f"{x.group}: {x.task}",
                duration(t.interval, unit),
                listed(t.devices),
                duration(t.review_after, unit),
            )
            for x in lines
            if (t := x.row.trial)
        ),
    )
    yield from _table(
        ("Bad actor", "Group", ">Failures", ">Extra cost a year", ">How sure"),
        (
            (a.device, a.group, number(a.failures), money(a.excess_cost_per_year), percent(a.probability))
            for a in review.bad_actors[:_MOST_DEVICES]
        ),
    )
    if any(row.verdict in ("extend", "drop") for row in review.tasks):
        yield ""
        yield "Check for legal, warranty or safety reasons before you do a task less often."


def of_forecast(site: ByGroup[Forecast]) -> Iterator[RenderableType]:
    yield from _sole_explanation(site)
    yield from _table(
        ("Group", ">Failures (range)", ">Stock", ">PMs", ">Cost"),
        (
            (name, _with_range(each.failures), number(each.stock), number(round(each.pms)), money(each.cost))
            for name, each in site.results.items()
        ),
    )
    yield from _table(
        ("Group", "Failure mode", ">Failures (range)", ">Stock"),
        (
            (name, mode.mode, _with_range(mode.failures), number(mode.stock))
            for name, each in site.results.items()
            for mode in each.modes
        ),
    )
    yield from _table(
        ("Riskiest devices", "Group", ">Expected failures", ">Chance of any"),
        (
            (
                r.device.id,
                r.group,
                hundredths(r.device.expected_failures),
                percent(r.device.failure_probability),
            )
            for r in by_risk(site)[:_MOST_DEVICES]
        ),
    )


def of_backtest(site: ByGroup[Backtest]) -> Iterator[RenderableType]:
    yield from _sole_explanation(site)
    yield from _table(
        ("Group", "Cut at", ">Forecast (range)", ">Actual", "Held?"),
        (
            (name, cutoff_of(f), _with_range(f.failures), number(f.actual), "Yes" if f.covered else "No")
            for name, each in site.results.items()
            for f in each.folds
        ),
    )
    yield from _table(
        ("Group", "Against the better simple rate"),
        ((name, against_simple_rates(each)) for name, each in site.results.items()),
    )


def _sole_explanation(site: ByGroup[Forecast] | ByGroup[Backtest]) -> list[RenderableType]:
    return [message(each.explanation) for each in site.results.values() if len(site.results) == 1]


def _with_range(prediction: Prediction) -> str:
    return f"{number(prediction.mean)} ({number(prediction.lower)} to {number(prediction.upper)})"


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[RenderableType]:
    """Nothing if it has no rows. Headers that start with > head a column of numbers."""
    table, every = Table(box=None, pad_edge=False), list(rows)
    for header in headers:
        table.add_column(header.lstrip(">"), justify="right" if header[0] == ">" else "left", overflow="fold")
    for row in every[:_MOST_ROWS]:
        table.add_row(*map(plain, row))
    if every:
        yield Group("", table)
    if rest := every[_MOST_ROWS:]:
        yield f"There are {len(rest):,} more rows. --xlsx writes them all."

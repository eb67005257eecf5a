"""Charts of what a row of a review rests on."""

import math

from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning.reviews.results import TaskRow
from mendwise_service.reports import formats
from mendwise_service.reports.charts.axes import linear, logarithmic
from mendwise_service.reports.charts.canvas import Chart

_HEADROOM = 2
"""Costs beyond this multiple of the present one run off the chart, so that the minimum can be seen."""


def evidence_charts(row: TaskRow, unit: str) -> list[Chart]:
    return [chart for chart in (_failure_chart(row, unit), _cost_chart(row, unit)) if chart]


def _failure_chart(row: TaskRow, unit: str) -> Chart | None:
    if not (bands := [band for band in row.evidence.failures if band.exposure > 0]):
        return None
    if unit in HOURS_PER_UNIT:
        length, per = HOURS_PER_UNIT["years"] / HOURS_PER_UNIT[unit], "year"
    else:
        per = formats.span(length := 10.0 ** math.ceil(math.log10(bands[-1].end)), unit)
    observed = [band.observed / band.exposure * length for band in bands]
    fitted = [None if band.fitted is None else band.fitted / band.exposure * length for band in bands]
    chart = Chart(
        "Failures against time since the task",
        linear(f"Time since it was done ({unit})", [0, bands[-1].end], snug=True),
        linear(f"Failures per device and {per}", [0, *observed, *fitted]),
    )
    chart.bars([(band.start, band.end) for band in bands], observed, "count", "Observed")
    middles = [(band.start + band.end) / 2 for band in bands]
    chart.line(middles, fitted, label="Fitted")
    counts = ", ".join(formats.number(round(band.observed)) for band in bands)
    chart.caption = f"The bars hold {counts} failures, of every mode."
    return chart


def _cost_chart(row: TaskRow, unit: str) -> Chart | None:
    points = {point.interval: point for point in row.evidence.costs if point.interval}
    if len(points) < 2 or not row.in_service:
        return None

    def cost_at(interval: float | None) -> float | None:
        nearest = interval and min(points, key=lambda at: abs(math.log(at / interval)))
        return points[nearest].cost_per_year if nearest else None

    x, y = list(points), [point.cost_per_year for point in points.values()]
    lower, upper = ([getattr(point, end) for point in points.values()] for end in ("lower", "upper"))
    ceiling = _HEADROOM * max(cost_at(row.current_interval) or 0, cost_at(row.interval) or 0)
    chart = Chart(
        "Cost against interval",
        logarithmic(f"Interval ({unit}, log scale)", x),
        linear("Yearly cost of the task and of failures", [0, min(max(upper), ceiling)]),
    )
    chart.band(x, lower, upper, label="90% range")
    chart.line_within_record(x, y, row.evidence.supported_until)
    if (bands := row.evidence.failures) and x[0] < bands[-1].end < x[-1]:
        chart.vertical(bands[-1].end, "guide", "Longest usual gap on record")
    chart.points([row.current_interval], [cost_at(row.current_interval)], "ring", "Now")
    if row.verdict in ("shorten", "extend"):
        chart.points([row.interval], [cost_at(row.interval)], "dot", "Advised")
    if row.trial:
        chart.trial(
            row.trial.interval, (cost_at(row.trial.interval) or 0) > (cost_at(row.interval) or math.inf)
        )
    return chart

"""Charts of what happened, and of how closely the model follows it."""

import math
from collections.abc import Iterator
from itertools import accumulate

from mendwise.inference.checks.results import PeriodCount
from mendwise.wording import listed
from mendwise_service.reports import formats
from mendwise_service.reports.charts.axes import Axis, linear, logarithmic, rows
from mendwise_service.reports.charts.canvas import Chart
from mendwise_service.reports.content import Lives, Report, Timeline

_MOST_MODES = 6
_SHARES_FAILED = (1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.03, 0.1, 0.3, 0.63, 0.99)


def timeline_chart(report: Report, timeline: Timeline) -> Chart:
    """A failure stands above its device's line and a PM hangs below, so that colour is not needed."""
    lanes, devices = timeline.lanes, report.fit.device_count
    across = linear(f"Operating age ({report.fit.time_unit})", [0, *(lane.exit for lane in lanes)], snug=True)
    chart = Chart("Event timeline", across, rows([lane.device for lane in lanes]), has_rows=True)
    chart.strokes(([(lane.entry, n), (lane.exit, n)] for n, lane in enumerate(lanes)), "lane", "Observed")
    for events, top, bottom, style, label in (
        ("failures", -0.38, 0, "failure", "Failure (above the line)"),
        ("pms", 0, 0.3, "pm", "PM (below)"),
        ("renewals", -0.42, 0.42, "renewal", "Overhaul or replacement"),
    ):
        marks = ((at, n) for n, lane in enumerate(lanes) for at in getattr(lane, events))
        chart.strokes(([(at, n + top), (at, n + bottom)] for at, n in marks), style, label)
    if len(lanes) < devices:
        which = "are at most risk" if report.risks else "failed most often"
        chart.caption = f"The {len(lanes)} of {devices:,} devices that {which}."
    return chart


def cumulative_charts(report: Report, timeline: Timeline) -> Iterator[Chart]:
    """One chart, or one for each failure mode."""
    by_mode: dict[str | None, list[PeriodCount]] = {}
    for period in report.checks.over_time if report.checks else ():
        by_mode.setdefault(period.stratum, []).append(period)
    for mode, periods in list(by_mode.items())[:_MOST_MODES] or [(None, [])]:
        edges = [period.start for period in periods[:1]] + [period.end for period in periods]
        fitted = list(accumulate((period.expected for period in periods), initial=0.0))
        seen = list(accumulate((period.observed for period in periods), initial=0))
        ages, counts = [0, *timeline.failure_ages], [0, *timeline.failures_so_far]
        is_all_failures = not periods or seen[-1] == counts[-1]
        chart = Chart(
            "Observed and fitted failures" + (f": {mode}" if mode else ""),
            linear(f"Operating age ({report.fit.time_unit})", [*ages, *edges], snug=True),
            linear("Failures so far, all devices (count)", [*fitted, *(counts if is_all_failures else seen)]),
        )
        if is_all_failures:
            chart.steps([*ages, chart.x.high], [*counts, counts[-1]], "observed", "Observed")
        else:
            chart.line(edges, seen, "observed", "Observed")
        if periods:
            chart.line(edges, fitted, label="Fitted")
            chart.caption = "The fitted count follows each device's actual repairs and PMs."
        else:
            chart.caption = "This fit gives no expected count to set beside the observed one."
        yield chart


def weibull_chart(lives: Lives, unit: str) -> Chart:
    times, line_ends = ([math.exp(x) for x in curve.x] for curve in (lives.points, lives.line))
    heights = [height for height in lives.points.y if height is not None]
    low, high = min(*heights, -2.5) - 0.2, max(*heights, 0) + 0.2
    marks = ((math.log(-math.log1p(-share)), f"{100 * share:g}%") for share in _SHARES_FAILED)
    up = Axis("Share failed (Weibull scale)", low, high, tuple(m for m in marks if low <= m[0] <= high))
    chart = Chart("Weibull probability plot", logarithmic(f"Life ({unit}, log scale)", times), up)
    chart.line(line_ends, lives.line.y, label="Least squares")
    chart.points(times, lives.points.y, "speck", "Failures")
    starts = listed([name.replace("pm", "PM") for name in lives.renewed_by], "or")
    chart.caption = (
        f"Shape {formats.number(lives.shape)} and scale {formats.span(lives.scale, unit)}, from new or from "
        f"each {starts} to the first failure of any mode. {lives.failed:,} lives failed and "
        f"{lives.survived:,} were cut short."
    )
    return chart

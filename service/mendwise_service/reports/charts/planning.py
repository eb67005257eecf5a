"""Charts of what to expect: cost, availability and risk."""

from itertools import pairwise

import numpy as np

from mendwise.planning.availability.results import Availability
from mendwise.planning.risks import Risks
from mendwise.planning.schedules.results import Schedule
from mendwise.wording import many
from mendwise_service.reports import formats
from mendwise_service.reports.charts.axes import linear, logarithmic
from mendwise_service.reports.charts.canvas import Chart

_HEADROOM = 3
"""Costs beyond this multiple of the least run off the chart, so that the minimum can be seen."""


def cost_chart(schedule: Schedule) -> Chart | None:
    by_cost, unit, practice = schedule.objective == "cost", schedule.time_unit, schedule.current_practice
    figure = "cost_rate" if by_cost else "availability"
    points = sorted(
        (p.interval, getattr(p, figure)) for p in schedule.curve if getattr(p, figure) is not None
    )
    if len(points) < 2:
        return None
    x, y = [point[0] for point in points], [point[1] for point in points]
    idle = None if schedule.run_to_failure.extrapolated else getattr(schedule.run_to_failure, figure)
    usual = getattr(practice, figure, None)
    habit = practice.interval if practice else None
    if by_cost:
        ceiling = max(_HEADROOM * min(y), 1.1 * (usual or 0), 1.1 * (schedule.cost_rate or 0))
        shown = [0, min(max(y), ceiling), usual, idle if idle is not None and idle <= ceiling else None]
        up = linear(f"Cost per device and operating {formats.singular(unit)}", shown)
    else:
        up = linear("Availability (%)", [*y, usual, idle], percent=True)
    seen = [at for at, value in points if up.share(value) <= 1] or x
    trial = schedule.trial
    beyond = [at for at in x if at > seen[-1]][:1]
    across = logarithmic(
        f"PM interval ({unit}, log scale)", [*seen, *beyond, habit, trial.interval if trial else None]
    )
    chart = Chart(f"{'Cost' if by_cost else 'Availability'} against PM interval", across, up)
    if ends := schedule.interval_range:
        chart.band(ends, [up.low] * 2, [up.high] * 2, label="Within 2% of the best")
    if idle is not None and up.share(idle) <= 1:
        chart.horizontal(idle, label="No PM")
    elif idle is not None:
        chart.caption = f"With no PM the cost is {formats.number(idle)}, which is off the chart."
    supported = [point.interval for point in schedule.curve if not point.extrapolated]
    chart.line_within_record(
        x, y, max(supported, default=x[0]) if len(supported) < len(schedule.curve) else None
    )
    if trial:
        tried, advised = np.interp([trial.interval, schedule.interval or trial.interval], x, y)
        chart.trial(trial.interval, tried > advised if by_cost else tried < advised)
    chart.points([habit], [usual], "ring", "Present practice")
    chart.points([schedule.interval], [getattr(schedule, figure)], "dot", "Recommended")
    return chart


def availability_chart(forecast: Availability) -> Chart:
    unit, shown = forecast.time_unit, _between_stops(forecast)
    time, expected, lower, upper = (
        [curve[point] for point in shown]
        for curve in (forecast.time, forecast.availability, forecast.lower, forecast.upper)
    )
    across = linear(f"Time from the start ({unit})", forecast.time, snug=True)
    up = linear("Chance that the device is running (%)", [*lower, 1], percent=True)
    chart = Chart("Availability A(t)", across, up)
    chart.band(time, lower, upper, label=f"{forecast.level * 100:g}% band")
    chart.line(time, expected, label="Expected")
    who = many(len(forecast.devices), "given device") if forecast.devices else "A new device"
    pm = f"a PM every {formats.span(forecast.pm_interval, unit)}" if forecast.pm_interval else "no PM"
    mean, failures = (forecast.mean_availability_lower, forecast.mean_availability_upper), forecast.failures
    chart.caption = (
        f"{who} with {pm}. Over these {formats.span(forecast.time[-1], unit)} the mean is "
        f"{formats.uptime(forecast.mean_availability)} "
        f"({' to '.join(map(formats.uptime, mean))}), with {formats.number(failures.mean)} failures "
        f"({formats.number(failures.lower)} to {formats.number(failures.upper)})."
    )
    if forecast.pm_interval and forecast.method == "simulation":
        chart.caption += (
            " Stops for PM count in the mean. In the curve they are sharp dips, or too short to see."
        )
    return chart


def _between_stops(forecast: Availability) -> list[int]:
    """A few points happen to fall within a PM. They lie far below the rest, and would flatten them."""
    usual = 1 - sorted(forecast.lower)[len(forecast.time) // 8]
    floor = 1 - 2 * usual - 1e-12 if forecast.pm_interval else 0
    return [point for point, best in enumerate(forecast.upper) if best >= floor]


def risk_chart(risks: Risks, unit: str) -> Chart:
    counts = risks.histogram
    edges = [step / len(counts) for step in range(len(counts) + 1)]
    across = linear(f"Chance of a failure within {formats.span(risks.window, unit)} (%)", edges, percent=True)
    chart = Chart("Risk across the fleet", across, linear("Devices (count)", [0, *counts], whole=True))
    chart.bars(pairwise(edges), counts)
    return chart

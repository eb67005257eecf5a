"""How much work a schedule comes to."""

from mendwise.planning.scenarios.record import Record
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.work import limit_seconds

_SECONDS_AN_EVENT = 0.015
"""Of the search for one policy, for each failure or PM in the horizon."""
_SEARCHES = {
    "best": 16,
    "sequential": 3,
    "overhaul": 4,
    "replacement": 4,
    "failure_limit": 4,
    "risk_limit": 3,
}
_SECONDS_A_DEVICE_EVENT = 8e-4
_USUAL_EVENTS = 20


def seconds_for(options: ScheduleOptions, devices: int, record: Record) -> float:
    # Devices are searched at intervals well under the usual one.
    rate = 1 / record.mtbf + 1 / min(record.pm_interval or record.mtbf, record.mtbf)
    events = max((options.horizon or record.default_horizon) * rate, _USUAL_EVENTS)
    return events * (_SEARCHES.get(options.policy, 1) * _SECONDS_AN_EVENT + devices * _SECONDS_A_DEVICE_EVENT)


def limit_schedule(options: ScheduleOptions, devices: int, record: Record) -> None:
    fewer = "List fewer `devices`" if devices else "Name one `policy`"
    limit_seconds(seconds_for(options, devices, record), "schedule", f"{fewer}, or give a shorter `horizon`.")

"""How much work a schedule comes to."""

from mendwise.planning.scenarios.scenarios import Scenarios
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


def limit_schedule(options: ScheduleOptions, devices: int, scenarios: Scenarios) -> None:
    record = scenarios.record
    rate = 1 / record.mtbf + 1 / min(record.pm_interval or record.mtbf, record.mtbf)
    events = max((options.horizon or record.default_horizon) * rate, _USUAL_EVENTS)
    # Each model is simulated on its own, but advice on periodic PM needs no search.
    searches = _SEARCHES.get(options.policy, 1) * (
        1 if options.policy == "periodic" else len(scenarios.candidates)
    )
    seconds = events * (searches * _SECONDS_AN_EVENT + devices * _SECONDS_A_DEVICE_EVENT)
    fewer = "List fewer `devices`" if devices else "Ask for `periodic`"
    limit_seconds(seconds, "schedule", f"{fewer}, or give a shorter `horizon`.")

"""The figures that a person can give an analysis, under the names that they have in each place."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class Assumption:
    path: str
    """In a request, and so in the library's messages."""
    flag: str
    label: str
    help: str

    def value_in(self, request: Mapping[str, Any]) -> Any:
        group, _, name = self.path.rpartition(".")
        value = (request.get(group, {}) if group else request).get(name)
        return 0.0 if value == "perfect" else value


Assumptions = tuple[Assumption, ...]

_COSTS = (
    Assumption(
        "costs.repair", "--repair-cost", "Cost of a repair", "After a failure, with the damage it does."
    ),
    Assumption("costs.pm", "--pm-cost", "Cost of a PM", "One preventive job."),
    Assumption(
        "costs.downtime_hour",
        "--downtime-cost",
        "Cost of an hour's downtime",
        "Lost output, added to each job.",
    ),
)
_HORIZON = Assumption(
    "horizon", "--horizon", "Planning horizon", "How long a device will serve, in the time unit."
)
_LOOK_AHEAD = Assumption("horizon", "--horizon", "Look ahead", "How far to forecast, in the time unit.")
_DOWNTIMES = (
    Assumption("repair_hours", "--repair-hours", "Hours down for a repair", "In place of the recorded ones."),
    Assumption("pm_hours", "--pm-hours", "Hours down for a PM", "In place of the recorded ones."),
)
_USAGE = Assumption("usage_per_day", "--usage-per-day", "Usage per day", "Where age is in a unit such as km.")

FOR_SCHEDULES = (
    *_COSTS,
    _HORIZON,
    Assumption(
        "assume_pm",
        "--assume-pm",
        "Share of age a PM leaves",
        "For a record without PM: 0 is as good as new, 1 is no effect.",
    ),
    Assumption("min_availability", "--min-availability", "Least availability", "As a share, such as 0.98."),
    *_DOWNTIMES,
    _USAGE,
)
FOR_REVIEWS = (
    _COSTS[0],
    replace(_COSTS[1], help="One price for every task, in place of their own."),
    _COSTS[2],
    Assumption(
        "costs.replacement", "--replacement-cost", "Cost of a new device", "To find those worth replacing."
    ),
    Assumption(
        "visit_cost", "--visit-cost", "Cost of a visit", "Paid once a stop, so that tasks share stops."
    ),
    Assumption("discount_rate", "--discount-rate", "Discount rate", "Yearly, such as 0.08."),
    _HORIZON,
    *_DOWNTIMES,
    _USAGE,
)
FOR_FORECASTS = (
    _LOOK_AHEAD,
    Assumption(
        "service_level", "--service-level", "Chance that the stock suffices", "As a share; by default 0.95."
    ),
    *_COSTS,
)
FOR_BACKTESTS = (_LOOK_AHEAD,)
FOR_CALENDARS = (
    Assumption("crew_hours_per_week", "", "Crew hours a week", "For PM. If empty, there is no limit."),
    Assumption("days", "", "Days to plan", "By default 365."),
    Assumption("pm_labor_hours", "", "Crew hours for one PM", "In place of the recorded ones."),
    Assumption("crew_hours_per_day", "", "Crew hours a day", "For PM, on a working day."),
    _USAGE,
)
BY_PATH = {each.path: each for each in (*FOR_CALENDARS, *FOR_FORECASTS, *FOR_REVIEWS, *FOR_SCHEDULES)}


def with_assumptions(request: Mapping[str, Any], values: Mapping[str, object]) -> dict[str, Any]:
    """A request with these values, by path, in place of its own. None takes one out."""
    changed = {name: dict(value) if name == "costs" else value for name, value in request.items()}
    for path, value in values.items():
        group, _, name = path.rpartition(".")
        target = changed.setdefault(group, {}) if group else changed
        if value is None:
            target.pop(name, None)
        else:
            target[name] = value
    return changed

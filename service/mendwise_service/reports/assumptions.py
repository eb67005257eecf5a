"""The figures that a person can give a schedule, under the names that they have in each place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Assumption:
    path: str
    """In a schedule request, and so in the library's messages."""
    flag: str
    label: str
    help: str

    def value_in(self, schedule: Mapping[str, Any]) -> Any:
        group, _, name = self.path.rpartition(".")
        value = (schedule.get(group, {}) if group else schedule).get(name)
        return 0.0 if value == "perfect" else value


ASSUMPTIONS = (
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
    Assumption("horizon", "--horizon", "Planning horizon", "How long a device will serve, in the time unit."),
    Assumption(
        "assume_pm",
        "--assume-pm",
        "Share of age a PM leaves",
        "For a record without PM: 0 is as good as new, 1 is no effect.",
    ),
    Assumption("min_availability", "--min-availability", "Least availability", "As a share, such as 0.98."),
    Assumption("repair_hours", "--repair-hours", "Hours down for a repair", "In place of the recorded ones."),
    Assumption("pm_hours", "--pm-hours", "Hours down for a PM", "In place of the recorded ones."),
    Assumption("usage_per_day", "--usage-per-day", "Usage per day", "Where age is in a unit such as km."),
)


def with_assumptions(schedule: Mapping[str, Any], values: Mapping[str, float | None]) -> dict[str, Any]:
    """A schedule request with these values, by path, in place of its own. None takes one out."""
    changed = {**schedule, "costs": dict(schedule.get("costs", {}))}
    for path, value in values.items():
        group, _, name = path.rpartition(".")
        target = changed[group] if group else changed
        if value is None:
            target.pop(name, None)
        else:
            target[name] = value
    return changed

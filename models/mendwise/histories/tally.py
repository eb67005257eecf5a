"""What a device's past adds up to: the derived covariates, and the ages that they are made from.

A tally changes only at actions (repairs, PMs and overhauls) and starts from zero with each life.
`RecordedTally` reads it off a history; `record_action` carries it forward in a simulation.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, latest, pick, previous, running_total
from mendwise.histories.records import Kind
from mendwise.histories.spells import Spells

DERIVED_COVARIATES = (
    "repair_count",
    "pm_count",
    "overhaul_count",
    "pm_downtime",
    "pm_labor",
    "age",
    "mean_pm_interval",
    "since_repair",
    "since_pm",
    "last_labor",
    "last_cost",
    "last_downtime",
)
LANDMARKS = ("last_repair_age", "last_pm_age", "first_pm_age", "last_was_pm")
"""Entries that models may build on, but that callers cannot name as covariates."""

SOURCE_FIELD = {
    "pm_downtime": "downtime_hours",
    "pm_labor": "labor_hours",
    "last_labor": "labor_hours",
    "last_cost": "cost",
    "last_downtime": "downtime_hours",
}
"""The event field that a derived covariate cannot do without."""

_COUNTED = {"repair_count": Kind.REPAIR, "pm_count": Kind.PM, "overhaul_count": Kind.OVERHAUL}
_NEEDS = {
    "mean_pm_interval": ("pm_count", "first_pm_age", "last_pm_age"),
    "since_repair": ("repair_count", "last_repair_age"),
    "since_pm": ("pm_count", "last_pm_age"),
    "first_pm_age": ("pm_count",),
}


class RecordedTally(dict[str, Floats]):
    """Each entry's value over each spell, worked out when first asked for."""

    def __init__(self, spells: Spells, kind: Ints, downtime: Floats, labor: Floats, cost: Floats) -> None:
        self.spells, self._kind = spells, kind
        self._amounts = {"downtime_hours": downtime, "labor_hours": labor, "cost": cost}

    def __missing__(self, name: str) -> Floats:
        self[name] = self._work_out(name)
        return self[name]

    def _work_out(self, name: str) -> Floats:
        spells, kind = self.spells, self._kind
        if name in _COUNTED:
            return running_total(spells.opened_by(_COUNTED[name]), spells.new_life)
        match name:
            case "pm_downtime" | "pm_labor":
                amounts = self._amounts[SOURCE_FIELD[name]][kind == Kind.PM]
                at_start = np.bincount(spells.event_spell[kind == Kind.PM], amounts, len(spells))
                total = running_total(np.nan_to_num(at_start), spells.new_life)
                return np.where(latest(np.isnan(at_start), spells.new_life) >= 0, np.nan, total)
            case "last_labor" | "last_cost" | "last_downtime":
                return self._of_last(kind <= Kind.OVERHAUL, self._amounts[SOURCE_FIELD[name]])
            case "last_was_pm":
                return self._of_last(kind <= Kind.OVERHAUL, (kind != Kind.REPAIR).astype(float))
            case "age":
                return self._of_last(kind <= Kind.OVERHAUL, spells.start[spells.event_spell])
            case "last_repair_age":
                return self._of_last(kind == Kind.REPAIR, spells.start[spells.event_spell])
            case "last_pm_age":
                return self._of_last(kind == Kind.PM, spells.start[spells.event_spell])
            case "first_pm_age":
                first = (previous(self["pm_count"], spells.new_life) == 0) & (self["pm_count"] > 0)
                return pick(spells.start, latest(first, spells.new_life), 0.0)
            case "mean_pm_interval":
                return _mean_pm_interval(self)
            case "since_repair":
                return self._since(Kind.REPAIR)
            case "since_pm":
                return self._since(Kind.PM)
        raise KeyError(name)

    def _of_last(self, chosen: Flags, values: Floats) -> Floats:
        return pick(values, self.spells.last_event(chosen, self.spells.new_life), 0.0)

    def _since(self, kind: Kind) -> Floats:
        spells = self.spells
        age = spells.start[spells.event_spell]
        first_of_life = np.diff(np.cumsum(spells.new_life)[spells.event_spell], prepend=0) > 0
        earlier = previous(latest(self._kind == kind, first_of_life), first_of_life, -1)
        return self._of_last(self._kind <= Kind.OVERHAUL, np.where(earlier >= 0, age - age[earlier], 0.0))


def _mean_pm_interval(tally: dict[str, Floats]) -> Floats:
    return (tally["last_pm_age"] - tally["first_pm_age"]) / np.maximum(tally["pm_count"] - 1, 1)


def with_sources(names: tuple[str, ...]) -> tuple[str, ...]:
    """These entries and those that `record_action` needs to keep them up."""
    return tuple(dict.fromkeys([*(needed for name in names for needed in _NEEDS.get(name, ())), *names]))


def record_action(
    tally: dict[str, Floats], age: Floats, kind: Ints, amount: Callable[[str], Floats]
) -> dict[str, Floats]:
    """The tally after one event on each path. `amount` gives an event field such as `labor_hours`."""
    acted, repair, pm = kind <= Kind.OVERHAUL, kind == Kind.REPAIR, kind == Kind.PM

    def after(name: str) -> Any:
        now = tally[name]
        if name in _COUNTED:
            return now + (kind == _COUNTED[name])
        match name:
            case "pm_downtime" | "pm_labor":
                return np.where(pm, now + amount(SOURCE_FIELD[name]), now)
            case "last_labor" | "last_cost" | "last_downtime":
                return np.where(acted, amount(SOURCE_FIELD[name]), now)
            case "last_was_pm":
                return np.where(acted, ~repair, now)
            case "age":
                return np.where(acted, age, now)
            case "last_repair_age":
                return np.where(repair, age, now)
            case "last_pm_age":
                return np.where(pm, age, now)
            case "first_pm_age":
                return np.where(pm & (tally["pm_count"] == 0), age, now)
            case "since_repair":
                return np.where(acted & (tally["repair_count"] > 0), age - tally["last_repair_age"], now)
            case "since_pm":
                return np.where(acted & (tally["pm_count"] > 0), age - tally["last_pm_age"], now)
        return now

    updated = {name: after(name) for name in tally}
    if "mean_pm_interval" in updated:
        updated["mean_pm_interval"] = _mean_pm_interval(updated)
    return updated

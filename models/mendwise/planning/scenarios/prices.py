"""What each kind of maintenance job costs and how long it stops the device. Nothing is ever made up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import InsufficientData, InvalidInput
from mendwise.histories import Histories, Kind
from mendwise.models.durations import JobTime, job_time
from mendwise.planning.options import PlanningOptions

ACTIONS = (Kind.REPAIR, Kind.PM, Kind.OVERHAUL, Kind.REPLACEMENT)
WORDS = dict(zip(ACTIONS, ("repair", "PM", "overhaul", "replacement"), strict=True))


@dataclass(frozen=True, eq=False)
class Jobs:
    """Arrays have one entry for each of `ACTIONS`, NaN where it is unknown."""

    histories: Histories
    times: Mapping[Kind, JobTime | None]
    direct_costs: Floats
    downtime_hour: float
    hours_per_unit: float | None

    @cached_property
    def hours(self) -> Floats:
        return np.array([time.mean_hours if (time := self.times[kind]) else np.nan for kind in ACTIONS])

    @cached_property
    def downtimes(self) -> Floats:
        """In the fleet's unit."""
        return self.hours / (self.hours_per_unit or np.nan)

    @cached_property
    def costs(self) -> Floats:
        """With the cost of downtime."""
        return self.direct_costs + (self.downtime_hour * self.hours if self.downtime_hour else 0.0)

    def need_hours(self, kinds: Iterable[Kind], purpose: str) -> None:
        if missing := [kind for kind in kinds if self.times[kind] is None]:
            fields = " and ".join(f"`{kind.name.lower()}_hours`" for kind in missing)
            raise InsufficientData(
                "downtime_missing",
                f"{purpose} needs downtimes, and no {' or '.join(WORDS[kind] for kind in missing)} records "
                f"one. Give {fields}, or `downtime_hours` on the events.",
            )

    def need_costs(self, kinds: Iterable[Kind]) -> None:
        kinds = tuple(kinds)
        if missing := [kind for kind in kinds if np.isnan(self.direct_costs[kind])]:
            fields = " and ".join(f"`costs.{kind.name.lower()}`" for kind in missing)
            detail = f"No {' or '.join(WORDS[kind] for kind in missing)} records a cost. Give {fields}."
            raise InsufficientData("costs_missing", detail)
        if self.downtime_hour:
            self.need_hours(kinds, "`costs.downtime_hour`")

    def need_clock(self, purpose: str) -> float:
        """The hours in one unit of age."""
        if self.hours_per_unit is None:
            detail = (
                f"{purpose} needs `usage_per_day`, because this fleet ages in {self.histories.time_unit}."
            )
            raise InsufficientData("usage_rate_missing", detail)
        return self.hours_per_unit

    def sizes(self, field: str, kind: Ints, uniforms: Floats) -> Floats:
        """Draw an event field for simulated jobs. Labour and cost are resampled from the record."""
        drawn = np.zeros(len(kind))
        for action in ACTIONS:
            if not (chosen := kind == action).any():
                continue
            if field == "downtime_hours":
                drawn[chosen] = time.quantile(uniforms[chosen]) if (time := self.times[action]) else 0.0
            elif len(values := self._recorded[field, action]):
                drawn[chosen] = values[(uniforms[chosen] * len(values)).astype(int)]
        return drawn

    @cached_property
    def _recorded(self) -> dict[tuple[str, Kind], Floats]:
        names = ("labor_hours", "cost")
        return {
            (name, kind): np.sort(recorded(self.histories, name, kind)) for name in names for kind in ACTIONS
        }


def recorded(histories: Histories, field: str, kind: Kind) -> Floats:
    values: Floats = getattr(histories.events, field)[histories.events.kind == kind]
    return values[~np.isnan(values)]


def total(counts: Floats, each: Floats) -> Floats:
    """Add up jobs, whose kind is the first axis. An unknown price matters only where that job is done."""
    parts = (np.where(count > 0, count * price, 0.0) for count, price in zip(counts, each, strict=True))
    return sum(parts, np.zeros(counts.shape[1:]))


def jobs_of(histories: Histories, options: PlanningOptions) -> Jobs:
    def time(kind: Kind) -> JobTime | None:
        if (hours := getattr(options, f"{kind.name.lower()}_hours", None)) is None:
            return job_time(histories, kind)
        return JobTime.exponential(hours) if kind == Kind.REPAIR else JobTime.fixed(hours)

    def cost(kind: Kind) -> float:
        if (given := getattr(options.costs, kind.name.lower())) is not None:
            return float(given)
        return float(max(values.mean(), 0.0)) if len(values := recorded(histories, "cost", kind)) else np.nan

    if options.usage_per_day and histories.hours_per_unit:
        detail = f"`usage_per_day` is for a usage unit, and this fleet ages in {histories.time_unit}."
        raise InvalidInput.at("/usage_per_day", detail)
    return Jobs(
        histories,
        {kind: time(kind) for kind in ACTIONS},
        np.array([cost(kind) for kind in ACTIONS]),
        options.costs.downtime_hour or 0.0,
        24 / options.usage_per_day if options.usage_per_day else histories.hours_per_unit,
    )

"""What each maintenance job costs and how long it stops the device. Nothing is ever made up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints, is_given, latest, run_starts
from mendwise.errors import InsufficientData, InvalidInput
from mendwise.histories import Histories, Kind
from mendwise.histories.practice import Task
from mendwise.histories.records import UNSPECIFIED
from mendwise.models.durations import JobTime, job_time
from mendwise.models.process import Cohort
from mendwise.planning.options import PlanningOptions

ACTIONS = (Kind.REPAIR, Kind.PM, Kind.OVERHAUL, Kind.REPLACEMENT)
WORDS = dict(zip(ACTIONS, ("repair", "PM", "overhaul", "replacement"), strict=True))


@dataclass(frozen=True)
class Price:
    """Of one job. NaN where it is unknown."""

    cost: float
    """Without the cost of its downtime, which `Jobs.cost_of` adds."""
    hours: float


@dataclass(frozen=True, eq=False)
class Jobs:
    """Arrays have one entry for each of `ACTIONS`, NaN where it is unknown."""

    histories: Histories
    options: PlanningOptions
    replaces: bool = False
    """Every failure is met with a replacement, and is priced so."""
    task: Task | None = None
    """The task that `Kind.PM` stands for. Its price includes the defects that it finds."""

    @property
    def downtime_hour(self) -> float:
        return self.options.costs.downtime_hour or 0.0

    @property
    def hours_per_unit(self) -> float | None:
        usage = self.options.usage_per_day
        return 24 / usage if usage else self.histories.hours_per_unit

    def cost_of(self, price: Price) -> float:
        """With the cost of downtime."""
        return price.cost + (self.downtime_hour * price.hours if self.downtime_hour else 0.0)

    def of_task(self, task: Task) -> Price:
        """The job alone: the caller's price for its kind, or else the mean of its own records."""
        own = self._price(task.kind, task.events)
        stand_in = self._price(Kind.PM, task.events[:0])
        return Price(*np.where(np.isnan(_pair(own)), _pair(stand_in), _pair(own)).tolist())

    def of_finds(self, task: Task) -> Price:
        """What mending the defects that a task finds has come to, each time it was done."""
        own = self.finds_of(task)
        return Price(*(np.nan_to_num(_pair(self._on_record(own))) * len(own) / len(task.events)).tolist())

    def finds_of(self, task: Task) -> Ints:
        """The events that are defects found by this task."""
        events = self.histories.events
        if not len(found := np.flatnonzero(events.kind == Kind.FOUND)):
            return found
        planned = (events.kind == Kind.PM) | (events.kind == Kind.OVERHAUL)
        follows_it = np.isin(latest(planned, run_starts(events.device))[found], task.events)
        named = events.task[found]
        return found[np.where(is_given(named), named == task.name, follows_it)]

    def of_visit(self, task: Task) -> Price:
        """A task with the defects that it finds."""
        return Price(*(_pair(self.of_task(task)) + _pair(self.of_finds(task))).tolist())

    def cost_error(self, kind: Kind, rows: Ints | None = None) -> float:
        """The standard error of a mean cost on record, as a share of it. Zero for a price that is given."""
        events = self.histories.events
        costs = events.per_job(events.cost)[self._rows(kind) if rows is None else rows]
        costs = costs[~np.isnan(costs)]
        if getattr(self.options.costs, kind.name.lower()) is not None or len(costs) < 2 or costs.mean() <= 0:
            return 0.0
        return float(costs.std(ddof=1) / costs.mean() / np.sqrt(len(costs)))

    @cached_property
    def by_mode(self) -> dict[str, Price]:
        """A failure of each mode on record. Their mean over the breakdowns is the price of a repair."""
        events = self.histories.events
        rows = np.flatnonzero(events.kind == Kind.REPAIR)
        modes = np.where(is_given(events.mode[rows]), events.mode[rows], UNSPECIFIED)
        numbers: dict[str, int] = {}
        mode = np.array([numbers.setdefault(name, len(numbers)) for name in modes.tolist()], dtype=np.intp)
        repair = self._price(Kind.REPAIR, rows)
        costs = repair.cost * _relative_means(events.per_job(events.cost)[rows], mode)
        hours = repair.hours * _relative_means(events.per_job(events.downtime_hours)[rows], mode)
        return {name: self._of_failure(Price(costs[i], hours[i])) for name, i in numbers.items()}

    def relative_to_repair(self, cohort: Cohort, ahead: Floats, expected: Floats) -> Floats | None:
        """What the `expected` failures of the time ahead cost, and stop it for, against the mean repair.

        None where the model does not tell one failure from another.
        """
        priced = cohort.cumulative_by_price(ahead)
        with np.errstate(all="ignore"):
            if priced is None and (modes := cohort.cumulative_by_mode(ahead)):
                repair = self.by_kind[Kind.REPAIR]
                prices = np.array([_pair(self.by_mode.get(mode, repair)) for mode in modes]) / _pair(repair)
                priced = prices.T @ np.array(list(modes.values()))
            return None if priced is None else np.nan_to_num(priced / expected, nan=1.0, posinf=1.0)

    @cached_property
    def by_kind(self) -> dict[Kind, Price]:
        prices = {kind: self._price(kind, self._rows(kind)) for kind in ACTIONS}
        prices[Kind.REPAIR] = self._of_failure(prices[Kind.REPAIR])
        return prices | ({Kind.PM: self.of_visit(self.task)} if self.task else {})

    @cached_property
    def direct_costs(self) -> Floats:
        return np.array([price.cost for price in self.by_kind.values()])

    @cached_property
    def hours(self) -> Floats:
        return np.array([price.hours for price in self.by_kind.values()])

    @cached_property
    def downtimes(self) -> Floats:
        """In the fleet's unit."""
        return self.hours / (self.hours_per_unit or np.nan)

    @cached_property
    def costs(self) -> Floats:
        """With the cost of downtime."""
        return np.array([self.cost_of(price) for price in self.by_kind.values()])

    @cached_property
    def times(self) -> Mapping[Kind, JobTime | None]:
        return {kind: self._time(kind) for kind in ACTIONS}

    def _time(self, kind: Kind) -> JobTime | None:
        """The recorded shape, held to the job's own mean."""
        if np.isnan(hours := float(self.hours[kind])):
            return None
        shape = job_time(self.histories, kind) if self._given_hours(kind) is None else None
        if shape is None or not shape.mean_hours:
            return JobTime.exponential(hours) if kind == Kind.REPAIR else JobTime.fixed(hours)
        return JobTime(shape.family, hours, shape.shape, shape.zero_share, shape.sample_size)

    def _of_failure(self, repair: Price) -> Price:
        if not self.replaces:
            return repair
        replacement = self._price(Kind.REPLACEMENT, self._rows(Kind.REPLACEMENT))
        return Price(*np.fmax(_pair(repair), _pair(replacement)).tolist())

    def _rows(self, kind: Kind) -> Ints:
        return np.flatnonzero(self.histories.events.kind == kind)

    def _given_hours(self, kind: Kind) -> float | None:
        return getattr(self.options, f"{kind.name.lower()}_hours", None)

    def _price(self, kind: Kind, rows: Ints) -> Price:
        cost, hours = getattr(self.options.costs, kind.name.lower()), self._given_hours(kind)
        mean = self._on_record(rows)
        return Price(
            float(mean.cost if cost is None else cost), float(mean.hours if hours is None else hours)
        )

    def _on_record(self, rows: Ints) -> Price:
        events = self.histories.events
        return Price(
            _mean(events.per_job(events.cost)[rows]), _mean(events.per_job(events.downtime_hours)[rows])
        )

    def need_hours(self, kinds: Iterable[Kind], purpose: str) -> None:
        if missing := [kind for kind in kinds if np.isnan(self.hours[kind])]:
            fields = " and ".join(f"`{kind.name.lower()}_hours`" for kind in missing)
            raise InsufficientData(
                "downtime_missing",
                f"{purpose} needs downtimes, and no {self._names(missing)} records one. Give {fields}, or "
                "`downtime_hours` on the events.",
            )

    def need_costs(self, kinds: Iterable[Kind]) -> None:
        kinds = tuple(kinds)
        if missing := [kind for kind in kinds if np.isnan(self.direct_costs[kind])]:
            fields = " and ".join(f"`costs.{kind.name.lower()}`" for kind in missing)
            raise InsufficientData(
                "costs_missing", f"No {self._names(missing)} records a cost. Give {fields}."
            )
        if self.downtime_hour:
            self.need_hours(kinds, "`costs.downtime_hour`")

    def _names(self, kinds: list[Kind]) -> str:
        named = f" of task {self.task.name!r}" if self.task and self.task.name != UNSPECIFIED else ""
        return " or ".join(WORDS[kind] + named * (kind == Kind.PM) for kind in kinds)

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
                time = self.times[Kind.REPAIR if self.replaces and action == Kind.REPLACEMENT else action]
                drawn[chosen] = time.quantile(uniforms[chosen]) if time else 0.0
            elif len(values := self._recorded[field, action]):
                drawn[chosen] = values[(uniforms[chosen] * len(values)).astype(int)]
        return drawn

    @cached_property
    def _recorded(self) -> dict[tuple[str, Kind], Floats]:
        names = ("labor_hours", "cost")
        return {
            (name, kind): np.sort(recorded(self.histories, name, kind)) for name in names for kind in ACTIONS
        }


def _pair(price: Price) -> Floats:
    return np.array([price.cost, price.hours])


def _mean(values: Floats) -> float:
    """Of those that are recorded. Credit notes cannot make a job pay for itself."""
    known = values[~np.isnan(values)]
    return max(float(known.mean()), 0.0) if len(known) else np.nan


def _relative_means(values: Floats, group: Ints) -> Floats:
    """Each group's mean over the mean of all rows. A group that records nothing is taken for average."""
    sizes, known, overall = np.bincount(group), ~np.isnan(values), _mean(values)
    if not overall > 0:
        return np.ones(len(sizes))
    counts, sums = (np.bincount(group[known], weights, len(sizes)) for weights in (None, values[known]))
    means = np.where(counts > 0, np.maximum(sums, 0.0) / np.maximum(counts, 1), overall)
    relative: Floats = means / np.average(means, weights=sizes)
    return relative


def recorded(histories: Histories, field: str, kind: Kind) -> Floats:
    values: Floats = getattr(histories.events, field)[histories.events.kind == kind]
    return values[~np.isnan(values)]


def total(counts: Floats, each: Floats) -> Floats:
    """Add up jobs, whose kind is the first axis. An unknown price matters only where that job is done."""
    parts = (np.where(count > 0, count * price, 0.0) for count, price in zip(counts, each, strict=True))
    return sum(parts, np.zeros(counts.shape[1:]))


def jobs_of(histories: Histories, options: PlanningOptions, replaces: bool = False) -> Jobs:
    if options.usage_per_day and histories.hours_per_unit:
        detail = f"`usage_per_day` is for a usage unit, and this fleet ages in {histories.time_unit}."
        raise InvalidInput.at("/usage_per_day", detail)
    return Jobs(histories, options, replaces)

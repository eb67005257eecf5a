"""Policies that go by the clock or by a count. To add one, define it and list it in `catalogue`."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.models.process import Cohort, Traits
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.simulation.simulator import Paths, Policy

Due = tuple[Floats | float, Ints | Kind]


@dataclass(frozen=True, eq=False)
class Start:
    """How far into its routine a device already is. A new one is nowhere."""

    since_pm: Floats | float = 0.0
    since_action: Floats | float = 0.0
    pms: Floats | float = 0.0
    """Since it was new or overhauled, as is `repairs`."""
    repairs: Floats | float = 0.0
    risk: Floats | float = 0.0
    """The failures that were to be expected since its last action."""


@dataclass(frozen=True, eq=False)
class Rule(Policy):
    """A policy at many settings at once. Each array has one entry a path, or broadcasts to that."""

    interval: Floats
    """The time to a new device's first planned action: the one number that is searched for."""
    variant: Floats | float = 0.0
    limit: Floats | float = np.nan
    start: Start = field(default_factory=Start)

    name: ClassVar[str]
    variants: ClassVar[tuple[float, ...]] = (0.0,)
    """The values of a second setting, each of which is tried."""
    jobs: ClassVar[tuple[Kind, ...]] = (Kind.PM,)
    reacts: ClassVar[bool] = False
    """A failure changes what it does."""
    timed: ClassVar[bool] = True
    """It plans actions ahead, so that its `interval` is searched for."""
    even: ClassVar[bool] = False
    """Its actions are one `interval` apart, whatever happens."""
    counted_from: ClassVar[str | None] = None
    """Set if a maintenance system can store it as a recurrence."""

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        """The events after which both device and policy start afresh, if they are sure to come."""
        return ()

    @property
    def cycle(self) -> Floats:
        """About how long it takes to get there."""
        return self.interval

    def longest_gap(self, horizon: float) -> float:
        """Between two planned actions, at its one setting."""
        return float(self.interval[0, 0])

    def waited(self, paths: Paths) -> Floats:
        """The time since the last planned action."""
        waited: Floats = (
            paths.now - paths.last_planned + at(self.start.since_pm, paths) * (paths.planned == 0)
        )
        return waited

    def calibrated(self, scenarios: Scenarios) -> Self:
        """With whatever follows from its settings filled in."""
        return self

    def watching(self, batch: Batch, scenarios: Scenarios) -> Cohort:
        """The devices, with whatever else the policy must keep track of."""
        return batch.cohort

    def spread(self, shape: tuple[int, ...], paths: int) -> Self:
        """From settings of this shape to one entry for each of so many paths a setting."""

        def each(holder: Any, *skipped: str) -> dict[str, Any]:
            names = (column.name for column in fields(holder) if column.name not in skipped)
            values = {name: getattr(holder, name) for name in names}
            return {n: np.broadcast_to(v, shape).repeat(paths) for n, v in values.items() if np.ndim(v)}

        return replace(self, start=replace(self.start, **each(self.start)), **each(self, "start"))


def at(values: Floats | float, paths: Paths) -> Any:
    return values[paths.number] if isinstance(values, np.ndarray) else values


class Periodic(Rule):
    """A PM every `interval`, whatever fails in between."""

    name = "periodic"
    even = True
    counted_from = "last_pm"

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return (Kind.PM,) if traits.pm == "full" else ()

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        return at(self.interval, paths) - self.waited(paths), Kind.PM


class Age(Rule):
    """A PM once `interval` has passed without a PM or a repair."""

    name = "age"
    reacts = True
    counted_from = "last_action"

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return (Kind.PM, Kind.REPAIR) if traits.pm == traits.repair == "full" else ()

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        waited = at(self.start.since_action, paths) * (paths.planned + paths.failures == 0)
        waited = waited + paths.now - np.maximum(paths.last_planned, paths.last_failure)
        return at(self.interval, paths) - waited, Kind.PM


class Sequential(Rule):
    """Intervals that fill the horizon and change by a constant factor.

    `interval` is their mean, and `variant` the last over the first.
    """

    name = "sequential"
    variants = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 1.3, 1.8)

    def longest_gap(self, horizon: float) -> float:
        gaps = np.geomspace(1, self.variant, max(round(horizon / self.interval[0, 0]), 1))
        return float(horizon * gaps.max() / gaps.sum())

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        count = np.maximum(np.round(paths.horizon / at(self.interval, paths)), 1)
        growth = np.log(at(self.variant, paths)) / np.maximum(count - 1, 1) + 1e-12
        place = np.minimum(at(self.start.pms, paths) + paths.planned, count - 1)
        gap = paths.horizon * np.exp(growth * place) * np.expm1(growth) / np.expm1(growth * count)
        return gap - self.waited(paths), Kind.PM


class Overhaul(Periodic):
    """Periodic PM, where the action after each `variant` PMs is an overhaul."""

    name = "overhaul"
    variants: ClassVar[tuple[float, ...]] = (*range(13), 15, 19, 24, 32)
    jobs: ClassVar[tuple[Kind, ...]] = (Kind.PM, Kind.OVERHAUL)

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return cls.jobs[1:] if traits.of(cls.jobs[1]) == "full" else ()

    @property
    def cycle(self) -> Floats:
        return self.interval * (self.variant + 1)

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        pms = at(self.variant, paths)
        turn = (np.minimum(at(self.start.pms, paths), pms) + paths.planned) % (pms + 1)
        return super().next_action(paths, cohort)[0], np.where(turn == pms, self.jobs[1], Kind.PM)


class Replacement(Overhaul):
    """The same with a replacement."""

    name = "replacement"
    jobs = (Kind.PM, Kind.REPLACEMENT)


class RepairLimit(Rule):
    """No PM. After `variant` repairs, the next failure is met with a replacement."""

    name = "repair_limit"
    variants = (*range(21), 23, 26, 30, 35, 40, 50)
    jobs = (Kind.REPLACEMENT,)
    reacts = True
    timed = False

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return (Kind.REPLACEMENT,)

    @property
    def cycle(self) -> Floats:
        """`interval` plays no part in this policy, but to stand for the time between failures."""
        return self.interval * (self.variant + 1)

    def after_failure(self, paths: Paths) -> Ints:
        repairs = at(self.variant, paths)
        turn = (np.minimum(at(self.start.repairs, paths), repairs) + paths.failures) % (repairs + 1)
        return np.where(turn == repairs, Kind.REPLACEMENT, Kind.REPAIR)


class RunToFailure(Rule):
    name = "run_to_failure"
    jobs = ()
    timed = False

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return (Kind.REPAIR,) if traits.repair == "full" else ()

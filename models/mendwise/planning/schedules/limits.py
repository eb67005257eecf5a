"""Policies that act when a device's estimated condition reaches a limit.

Nobody can read a device's true intensity. So each path carries a twin under the estimates, which meets the
same events, and the policy reads the twin. A policy that read the truth would look better than it can be.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Kind
from mendwise.histories.practice import Task
from mendwise.models.process import Amounts, Cohort, Traits
from mendwise.planning.scenarios.assumed import Wrapper
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.policies import Age, Due, Rule, at
from mendwise.simulation.simulator import Paths

CLOSEST = 0.1
"""No PM follows another sooner than this share of a new device's first interval."""

_SCAN = (0.25, 0.6, 1.001, 1.6, 3.0, 8.0, 30.0, 200.0)


class _Watched(Wrapper):
    def __init__(self, inner: Cohort, twin: Cohort) -> None:
        super().__init__(inner)
        self.twin = twin

    def run(self, elapsed: Floats) -> None:
        super().run(elapsed)
        self.twin.run(elapsed)

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        super().act(kind, amounts, uniforms)
        self.twin.act(kind, amounts, uniforms)

    def serve(self, task: Task, chosen: Flags, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        super().serve(task, chosen, amounts, uniforms)
        self.twin.serve(task, chosen, amounts, uniforms)


def _twins(batch: Batch, scenarios: Scenarios) -> Cohort:
    size, estimated = len(batch.cohort), scenarios.at_estimates
    origin = replace(
        batch.origin,
        parameters=estimated.draws[0],
        draw=np.zeros(size, dtype=int),
        uniforms=np.full(size, 0.5),
    )
    return estimated.candidates[0].process.cohort(origin)


def on_new_device(scenarios: Scenarios, reading: str, ages: Floats) -> Floats:
    """The twin's `intensity` or `cumulative` at these ages, averaged over the fleet's conditions."""
    twins = _twins(
        next(scenarios.at_estimates.batches(None, 64 if scenarios.open_conditions else 1)), scenarios
    )
    many = twins.take(np.tile(np.arange(len(twins)), ages.size))
    values: Floats = getattr(many, reading)(ages.repeat(len(twins))).reshape(*ages.shape, -1).mean(axis=-1)
    return values


class _Limit(Rule):
    reacts = True
    reading: ClassVar[str]

    def calibrated(self, scenarios: Scenarios) -> Self:
        if not np.isnan(self.limit).any():
            return self
        return replace(self, limit=on_new_device(scenarios, self.reading, self.interval))

    def watching(self, batch: Batch, scenarios: Scenarios) -> Cohort:
        return _Watched(batch.cohort, _twins(batch, scenarios))

    def soonest(self, paths: Paths) -> Floats:
        soonest: Floats = np.maximum(CLOSEST * at(self.interval, paths) - self.waited(paths), 0.0)
        return soonest


class RiskLimit(_Limit):
    """A PM when the chance of having failed since the last PM or repair reaches a limit."""

    name = "risk_limit"
    reading = "cumulative"

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return Age.renewed_by(traits)

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        assert isinstance(cohort, _Watched)
        used = at(self.start.risk, paths) * (paths.planned + paths.failures == 0)
        left = np.maximum(at(self.limit, paths) - used, 1e-300)
        return np.maximum(cohort.twin.wait(left, paths.horizon - paths.now), self.soonest(paths)), Kind.PM


class FailureLimit(_Limit):
    """A PM when the intensity reaches a limit."""

    name = "failure_limit"
    reading = "intensity"

    @classmethod
    def renewed_by(cls, traits: Traits) -> tuple[Kind, ...]:
        return (Kind.PM,) if (traits.pm, traits.repair) == ("full", "none") else Age.renewed_by(traits)

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        assert isinstance(cohort, _Watched)
        limit, scale = at(self.limit, paths) * (1 + 1e-12), at(self.interval, paths)
        return time_to_reach(cohort.twin.intensity, limit, self.soonest(paths), scale), Kind.PM


class AvailabilityThreshold(FailureLimit):
    """Jung's rule: a PM when mu / (intensity + mu) falls to a limit; an overhaul once PM cannot lift it."""

    name = "availability_threshold"
    jobs = (Kind.PM, Kind.OVERHAUL)

    def next_action(self, paths: Paths, cohort: Cohort) -> Due:
        assert isinstance(cohort, _Watched)
        due, size = super().next_action(paths, cohort)[0], len(cohort)
        trial = cohort.twin.take(np.arange(size))
        trial.run(np.minimum(due, paths.horizon))
        trial.act(np.full(size, Kind.PM), lambda _: np.zeros(size), lambda: np.full(size, 0.5))
        restored = trial.intensity(CLOSEST * at(self.interval, paths)) < at(self.limit, paths)
        return due, np.where(restored, Kind.PM, Kind.OVERHAUL)


def time_to_reach(rate: Callable[[Floats], Floats], limit: Floats, soonest: Floats, scale: Floats) -> Floats:
    """The first time from `soonest` on at which `rate` is over `limit`: a scan, then false position."""
    low, under = soonest, rate(soonest) - limit
    high, over = np.where(under > 0, low, np.inf), np.ones(len(low))
    for multiple in _SCAN:
        if not (searching := np.isinf(high)).any():
            break
        trial = soonest + multiple * scale
        excess = np.minimum(rate(trial) - limit, 1e3 * limit)
        found, short = searching & (excess > 0), searching & ~(excess > 0)
        high, over = np.where(found, trial, high), np.where(found, excess, over)
        low, under = np.where(short, trial, low), np.where(short, excess, under)
    never = np.isinf(high)
    high, under = np.where(never, low, high), np.fmin(under, 0.0)
    for _ in range(3):
        trial = low + (high - low) * under / (under - over)
        excess = np.minimum(rate(trial) - limit, 1e3 * limit)
        above = excess > 0
        high, over = np.where(above, trial, high), np.where(above, excess, over)
        low, under = np.where(above, low, trial), np.where(above, under, np.fmin(excess, 0.0))
    return np.where(never, np.inf, low + (high - low) * under / (under - over))

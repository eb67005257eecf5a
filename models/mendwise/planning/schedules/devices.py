"""Each device's own schedule, from the state in which its record leaves it.

No device gets PM unless the fleet's verdict is for it. Under advice, a device keeps to the fleet's interval
unless the same rule gives it another. Under a named model, periodic PM is searched afresh for each device.
Under any other policy a device follows the fleet's rule from where it stands.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Kind
from mendwise.models.options import Progress
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.record import since_last
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.advising import terms_of
from mendwise.planning.schedules.evaluation import Basis, Rates, evaluate
from mendwise.planning.schedules.goal import Goal, Scores
from mendwise.planning.schedules.limits import AvailabilityThreshold
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.outcomes import Plan
from mendwise.planning.schedules.policies import Periodic, Rule, RunToFailure, Start
from mendwise.planning.schedules.recurrences import allowed_near
from mendwise.planning.schedules.search import MOST_PMS

_PATHS_AT_ONCE = 4096
_NEAR_CYCLES = 5
"""The wait for the next PM is judged over this many intervals. Later ones would add only noise."""


@dataclass(frozen=True, eq=False)
class DevicePlans:
    """One row a device."""

    rule: Rule
    scores: Scores
    idle: Scores
    follow: Flags
    undetermined: Flags


@dataclass(frozen=True, eq=False)
class DeviceSet:
    """Some devices that are simulated together."""

    goal: Goal
    basis: Basis
    devices: Ints
    start: Start
    repeats: int

    @cached_property
    def batches(self) -> list[Batch]:
        return list(self.goal.scenarios.batches(self.devices, self.repeats))

    @cached_property
    def more_batches(self) -> list[Batch]:
        return list(self.goal.scenarios.batches(self.devices, 2 * self.repeats))

    def rates(self, rule: Rule, basis: Basis | None = None, batches: list[Batch] | None = None) -> Rates:
        return evaluate(rule, basis or self.basis, batches or self.batches, self.goal.scenarios)

    def scores(self, rule: Rule, basis: Basis | None = None, batches: list[Batch] | None = None) -> Scores:
        return self.goal.scores(self.rates(rule, basis, batches))

    def column(self, value: float) -> Floats:
        return np.full((len(self.devices), 1), value)

    def periodic(self, interval: Floats, wait: Floats | None = None) -> Rule:
        """Without a `wait`, the next PM comes one interval after the last."""
        if wait is None:
            return Periodic(interval, start=self.start)
        interval, wait = np.broadcast_arrays(interval, wait)
        return Periodic(interval, start=Start(since_pm=interval - wait))

    @property
    def smooth(self) -> Basis:
        return replace(self.basis, kind="open")

    def near_term(self, interval: Floats, waits: Floats) -> tuple[Scores, Floats]:
        """The scores of these waits, and the time that they are counted over."""
        horizon = np.minimum(_NEAR_CYCLES * interval, self.basis.horizon)
        horizon = np.maximum(horizon, waits.max(axis=1, keepdims=True))
        return self.scores(self.periodic(interval, waits), Basis("open", horizon), self.more_batches), horizon

    def plans(self, plan: Plan | None, options: ScheduleOptions) -> DevicePlans:
        """What the fleet's plan means for these devices."""
        if plan is None or not plan.follow:
            idle, nobody = (
                self.scores(RunToFailure(self.column(np.inf))),
                np.zeros(len(self.devices), dtype=bool),
            )
            unknown = plan is None or plan.verdict == "undetermined"
            return DevicePlans(
                self.periodic(self.column(self.basis.horizon)), idle, idle, nobody, nobody | unknown
            )
        rule, advised = plan.best.rule, self.goal.scenarios.advised
        if type(rule) is not Periodic or plan.verdict == "infeasible":
            return self._following(
                rule, self.column(plan.best.interval), advised or type(rule) is AvailabilityThreshold
            )
        if not advised:
            return self._best_periodic(plan.best.interval, options)
        return self._following(rule, self._advised_intervals(plan, options), always=True)

    def _following(self, rule: Rule, interval: Floats, always: bool) -> DevicePlans:
        own = replace(rule, interval=interval, start=self.start)
        scores, idle = self.scores(own), self.scores(RunToFailure(self.column(np.inf)))
        follow = self.goal.beats(scores, idle)[:, 0] | always
        return DevicePlans(own, scores, idle, follow, follow & False)

    def _advised_intervals(self, plan: Plan, options: ScheduleOptions) -> Floats:
        scenarios, interval = self.goal.scenarios, plan.best.interval
        differ = scenarios.histories.device_count > 1 and (
            scenarios.open_conditions or scenarios.traits.frailty
        )
        if not differ or plan.task_advice is None:
            return self.column(interval)
        new = scenarios.batches(None, scenarios.repeats_for(_PATHS_AT_ONCE))
        own, usual = (self._failures_from_new(batches, interval) for batches in (self.more_batches, new))
        terms = terms_of(options)
        return np.array([[plan.task_advice.for_rate(multiple, scenarios, terms)] for multiple in own / usual])

    def _failures_from_new(self, batches: Iterable[Batch], time: float) -> Floats:
        """By device. Made new, it keeps only its conditions and its frailty."""
        by_draw = []
        for batch in batches:
            cohort = batch.cohort.take(np.arange(len(batch.cohort)))
            cohort.rejuvenate(np.zeros(len(cohort)))
            by_draw.append(cohort.cumulative(np.full(len(cohort), time)).reshape(batch.shape).mean(axis=2))
        return np.asarray(np.hstack(by_draw) @ self.goal.scenarios.weights + 1e-300)

    def _best_periodic(self, usual: float, options: ScheduleOptions) -> DevicePlans:
        goal, (interval, idle) = self.goal, self._best_interval(usual)
        wait = (
            np.maximum(interval - self.start.since_pm, 0.0)
            if goal.min_availability
            else self._best_wait(interval)
        )
        endless = (interval[:, 0] < 1.1 * self.basis.horizon / MOST_PMS) & (not options.restricted)
        intervals, waits = self._finalists(interval, wait, options)
        rates = self.rates(self.periodic(intervals, waits))
        scores, idle_scores = goal.scores(rates), goal.scores(idle)
        best = goal.best(scores.loss, scores.downtime)
        interval, wait = (np.take_along_axis(values, best[:, None], 1) for values in (intervals, waits))
        pays = goal.beats(scores.at(best), idle_scores)[:, 0]
        return DevicePlans(
            self.periodic(interval, wait), scores.at(best), idle_scores, pays & ~endless, pays & endless
        )

    def _best_interval(self, usual: float) -> tuple[Floats, Rates]:
        """Also the rates at an endless interval, which is running to failure."""
        goal, high = self.goal, np.log(self.basis.horizon)
        floor = high - np.log(MOST_PMS)
        low = self.column(np.clip(np.log(usual / 2.2), floor, high - 2))
        while True:
            grid = low + (high - low) * np.linspace(0, 1, 7) ** 1.3
            rates = self.rates(self.periodic(np.hstack([np.exp(grid), self.column(np.inf)])), self.smooth)
            scores = goal.scores(rates)
            place = goal.best(scores.loss[:, :-1], scores.downtime[:, :-1])[:, None]
            if not (deeper := (place == 0) & (low > floor)).any():
                break
            low = np.where(deeper, np.maximum(low - 1, floor), low)
        ends = [np.take_along_axis(grid, np.clip(place + side, 0, 6), 1) for side in (-1, 1)]
        grid = ends[0] + (ends[1] - ends[0]) * np.linspace(0, 1, 7)
        best = goal.smooth_best(grid, self.scores(self.periodic(np.exp(grid)), self.smooth))
        return np.exp(best), rates.setting(7)

    def _best_wait(self, interval: Floats) -> Floats:
        waits = np.minimum(1.8 * interval, self.basis.horizon) * np.linspace(0, 1, 7)
        wait = self.goal.smooth_best(waits, self.near_term(interval, waits)[0])
        if self.goal.scenarios.traits.repair == "none":
            # Nothing is left to chance, so a closer look is worth taking.
            waits = np.clip(wait + interval * np.linspace(-0.2, 0.2, 5), 0, self.basis.horizon)
            wait = self.goal.smooth_best(waits, self.near_term(interval, waits)[0])
        return np.where(wait < 0.002 * interval, 0.0, wait)

    def _finalists(self, interval: Floats, wait: Floats, options: ScheduleOptions) -> tuple[Floats, Floats]:
        horizon = self.basis.horizon
        if options.restricted:
            allowed = allowed_near(interval, options, self.goal.scenarios.jobs)
            too_short = allowed * 5 * MOST_PMS < horizon
            return np.where(too_short, horizon, allowed), np.where(too_short, horizon, wait)
        if self.basis.kind == "given":
            # Stretch or shrink every interval alike, until a whole number of them ends on the horizon.
            count = np.maximum(np.floor((horizon - wait) / interval) + np.arange(2), 1)
            since = np.where(wait > 0, self.start.since_pm, 0.0)
            waits = np.maximum(
                (wait + since) * (horizon + since) / (wait + since + count * interval) - since, 0.0
            )
            return (horizon - waits) / count, waits
        intervals = interval * (np.array([1, 0.99, 1.01, 0.95, 1.05]) if self.goal.min_availability else 1)
        return intervals, np.broadcast_to(wait, intervals.shape)

    def failure_probability(self, ahead: Floats) -> Floats:
        def by_draw(batch: Batch) -> Floats:
            exposure = np.nan_to_num(batch.cohort.cumulative(ahead.repeat(batch.streams)), nan=np.inf)
            chance: Floats = -np.expm1(-exposure).reshape(batch.shape).mean(axis=2)
            return chance

        return np.clip(
            np.hstack([by_draw(batch) for batch in self.batches]) @ self.goal.scenarios.weights, 0, 1
        )


def device_sets(goal: Goal, basis: Basis, devices: Ints, progress: Progress) -> Iterator[DeviceSet]:
    """The more devices there are, the fewer paths each gets."""
    paths = float(np.clip(1024 / np.sqrt(len(devices)), 64, 256))
    scenarios = replace(goal.scenarios, draw_count=int(min(goal.scenarios.draw_count, paths / 2)))
    goal, repeats, start = (
        replace(goal, scenarios=scenarios),
        scenarios.repeats_for(paths),
        _starts(scenarios),
    )
    size = max(int(_PATHS_AT_ONCE / paths), 1)
    for first in range(0, len(devices), size):
        progress(first / len(devices))
        some = devices[first : first + size]
        own = Start(*(getattr(start, column.name)[some, None] for column in fields(Start)))
        yield DeviceSet(goal, basis, some, own, repeats)


def _starts(scenarios: Scenarios) -> Start:
    histories, spells = scenarios.histories, scenarios.histories.spells
    actions = (Kind.REPAIR, Kind.PM, Kind.OVERHAUL)
    expected = scenarios.at_estimates.candidates[0].process.compensator(histories).expected
    return Start(
        since_pm=scenarios.since_task(),
        since_action=np.minimum(since_last(histories, spells.length, Kind.REPAIR), scenarios.since_task()),
        pms=since_last(histories, spells.opened_by(Kind.PM).astype(float), Kind.OVERHAUL),
        repairs=since_last(histories, spells.opened_by(Kind.REPAIR).astype(float), Kind.OVERHAUL),
        risk=since_last(histories, expected, *actions),
    )

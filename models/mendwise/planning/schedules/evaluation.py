"""How often each job is needed under a policy, for many devices and settings at once.

Failures are counted by their integrated intensity. All settings meet the same random numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.models.process import Cohort
from mendwise.planning.scenarios.draws import restraint
from mendwise.planning.scenarios.prices import ACTIONS
from mendwise.planning.scenarios.scenarios import Batch, Scenarios
from mendwise.planning.schedules.exact import age_replacement
from mendwise.planning.schedules.policies import Age, Rule, RunToFailure
from mendwise.simulation.simulator import Step, simulate

SETTLED_AFTER, SETTLED_UNTIL = 16, 40
_MOST_FAILURES = 4000
_REPAIR = int(Kind.REPAIR)


@dataclass(frozen=True, eq=False)
class Basis:
    """What a rate is averaged over.

    given    The horizon, on whose end no PM falls.
    open     The horizon, with its last interval counted pro rata, so that it favours no interval.
    renewal  The long run, as one cycle from new to new.
    settled  The long run, as some late PM cycles.
    """

    kind: Literal["given", "open", "renewal", "settled"]
    horizon: Any
    """A number, or one a device. In the long run it only sets a scale."""
    patience: float = 1.0
    """Multiplies the number of failures for which a path is followed."""

    @property
    def long_run(self) -> bool:
        return self.kind in ("renewal", "settled")


@dataclass(frozen=True, eq=False)
class Rates:
    jobs: Floats
    """Per unit of operating time, by kind of job, device, setting, draw and half of the draw's paths."""
    runaway: Floats
    """The share of paths that were given up while failing ever faster, by device and setting."""
    wild: Floats
    """The weight of the draws that were restrained."""
    exact: bool

    def setting(self, index: int) -> "Rates":
        one = slice(index, index + 1)
        return Rates(self.jobs[:, :, one], self.runaway[:, one], self.wild[:, one], self.exact)


def evaluate(rule: Rule, basis: Basis, batches: Sequence[Batch], scenarios: Scenarios) -> Rates:
    """`rule.interval` has a row for each device and a column for each setting."""
    rule = rule.calibrated(scenarios)
    parts = [_evaluate_batch(rule, basis, batch, scenarios) for batch in batches]
    jobs = np.concatenate([rates for rates, _, _ in parts], axis=3)
    runaway = np.concatenate([share for _, share, _ in parts], axis=2)
    ordinary = 1 / scenarios.record.mtbf
    jobs = np.nan_to_num(jobs, nan=np.inf).clip(0, 1e30 * ordinary)
    kept = restraint(jobs[Kind.REPAIR].mean(axis=-1), scenarios.weights, ordinary)
    jobs[Kind.REPAIR] *= kept[..., None]
    weights = scenarios.weights
    return Rates(jobs, runaway @ weights, (kept < 1) @ weights, all(exact for _, _, exact in parts))


def _evaluate_batch(
    rule: Rule, basis: Basis, batch: Batch, scenarios: Scenarios
) -> tuple[Floats, Floats, bool]:
    (devices, draws, repeats), shape = batch.shape, rule.interval.shape
    by_formula = basis.kind == "renewal" and isinstance(rule, Age | RunToFailure)
    failing = not by_formula and (rule.reacts or batch.process.traits.repair != "none")
    exact = batch.alike and not failing
    streams = np.arange(0, batch.streams, repeats if exact else 1)
    index = np.broadcast_to(
        np.arange(devices)[:, None, None] * batch.streams + streams, (*shape, len(streams))
    )
    cohort, each = rule.watching(batch, scenarios).take(index.ravel()), rule.spread(shape, len(streams))
    if by_formula:
        counts, time = age_replacement(cohort, each.interval, scenarios.record.mtbf)
        runaway = np.zeros(len(cohort))
    else:
        horizon = np.broadcast_to(basis.horizon, shape).repeat(len(streams)).astype(float)
        run = _Run(each, basis, horizon, scenarios)
        run.count(cohort, batch, index.ravel() % batch.streams, failing)
        counts, time, runaway = run.counts[: len(ACTIONS)], run.time, run.runaway
        if failing:
            counts[_REPAIR] = _steadied(counts[_REPAIR], run.surprise, draws, repeats)

    def by_half(values: Floats) -> Floats:
        means: Floats = values.reshape(*values.shape[:-1], *shape, draws, 1 if exact else 2, -1).mean(axis=-1)
        return means

    with np.errstate(all="ignore"):
        rates = by_half(counts) / by_half(time).mean(axis=-1, keepdims=True)
    return rates.repeat(2, axis=-1) if exact else rates, by_half(runaway).mean(axis=-1), exact


def _steadied(failures: Floats, surprise: Floats, draws: int, repeats: int) -> Floats:
    """Take out the noise that goes with `surprise`: actual less expected failures, whose mean is zero.

    Where a repair helps, an early failure means fewer later ones, so this control variate removes most of it.
    """
    y, x = (np.nan_to_num(values, posinf=0).reshape(-1, draws, repeats) for values in (failures, surprise))
    # Each draw has an equal say in the slope, however many failures it predicts.
    centred = (x - x.mean(axis=2, keepdims=True)) / np.maximum(y.mean(axis=2, keepdims=True), 1.0)
    slope = (centred * y).sum(axis=(1, 2)) / np.maximum((centred * x).sum(axis=(1, 2)), 1e-300)
    steadied: Floats = failures - (np.clip(slope, -1.5, 1.0)[:, None, None] * x).ravel()
    return steadied


class _Run:
    """One simulation. A cycle runs from one planned action to the next; only some cycles may count."""

    def __init__(self, rule: Rule, basis: Basis, horizon: Floats, scenarios: Scenarios) -> None:
        self.rule, self.scenarios = rule, scenarios
        self.closing: tuple[Kind, ...] = ()
        self.first_cycle, self.last_cycle, self.last_share = (
            0,
            np.full(len(horizon), np.inf),
            np.ones(len(horizon)),
        )
        self.until = self.span = length = horizon
        self.counts = np.zeros((len(Kind), len(horizon)))
        self.time, self.surprise, self.halfway, self.runaway = np.zeros((4, len(horizon)))
        mtbf = scenarios.record.mtbf
        if basis.kind == "renewal":
            self.closing = rule.renewed_by(scenarios.traits)
            self.span = length = rule.cycle
            self.until = 100 * np.maximum(length, mtbf)
        elif basis.kind == "settled":
            self.first_cycle, self.until = SETTLED_AFTER, SETTLED_UNTIL * rule.interval
            self.span, length = (SETTLED_UNTIL - SETTLED_AFTER) * rule.interval, self.until
        elif basis.kind == "open" and rule.even:
            first = np.maximum(rule.interval - rule.start.since_pm, 0.0)
            cycles = np.maximum(horizon - first, 0.0) / rule.interval
            self.last_cycle, self.last_share = np.floor(cycles) + 1, cycles % 1
            self.until = np.where(first < horizon, first + self.last_cycle * rule.interval, horizon)
        allowed = np.minimum(basis.patience * (24 + 2 * length / mtbf), _MOST_FAILURES)
        self.most_failures = (allowed + (0 if rule.timed else rule.variant)).astype(np.intp)

    def _weight(self, cycle: Ints, number: Ints) -> Floats:
        return np.where(cycle == self.last_cycle[number], self.last_share[number], cycle >= self.first_cycle)

    def count(self, cohort: Cohort, batch: Batch, stream: Ints, failing: bool) -> None:
        sizes, most = self.scenarios.jobs.sizes, self.most_failures
        for step in simulate(
            cohort,
            self.rule,
            self.until,
            batch.random,
            stream,
            most_failures=most,
            sizes=sizes,
            failing=failing,
        ):
            paths, number = step.paths, step.paths.number
            weight = self._weight(paths.planned, number)
            self.time[number] += step.length * weight
            # A failure that is met with a replacement needs no repair.
            repairs = step.expected - (step.failed & (step.kind != _REPAIR))
            self.counts[_REPAIR][number] += np.where(weight > 0, repairs, 0.0) * weight
            # Any other action belongs to the cycle that it opens.
            other = (step.kind != _REPAIR).nonzero()[0]
            self.counts[step.kind[other], number[other]] += self._weight(
                paths.planned[other] + 1, number[other]
            )
            if failing:
                self.surprise[number] += (step.failed - step.expected) * weight
                self._abandon(step)
            for kind in self.closing:
                step.ends[step.kind == kind] = True

    def _abandon(self, step: Step) -> None:
        """A path that has had its last allowed failure goes on at its recent pace, unsimulated."""
        paths, half = step.paths, step.paths.most_failures // 2
        marked = (paths.failures == half).nonzero()[0]
        self.halfway[paths.number[marked]] = paths.now[marked]
        if not (lost := (step.ends & step.failed).nonzero()[0]).size:
            return
        path = paths.number[lost]
        taken = np.maximum(paths.now[lost] - self.halfway[path], 1e-12 * self.until[path])
        rest = np.maximum(self.span[path] - self.time[path], 0.0)
        self.counts[_REPAIR, path] += rest * (half[lost] - 1) / taken
        self.counts[Kind.PM, path] += rest / self.rule.interval[path] * (Kind.PM in self.rule.jobs)
        self.time[path] += rest
        self.runaway[path] = (1.5 * taken < self.halfway[path]) & (rest > 0.1 * self.span[path])

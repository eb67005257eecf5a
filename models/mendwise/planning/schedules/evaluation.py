"""How often each job is needed under a policy, for many devices and settings at once.

Failures are counted by their integrated intensity. All settings meet the same luck.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.models.process import Cohort
from mendwise.planning.draws import restraint
from mendwise.planning.jobs import ACTIONS
from mendwise.planning.outlook import Crowd, Outlook
from mendwise.planning.schedules.exact import age_replacement
from mendwise.planning.schedules.policies import Age, Rule, RunToFailure
from mendwise.simulation.simulator import simulate

SETTLED_AFTER, SETTLED_UNTIL = 24, 32
_MOST_FAILURES = 4000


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
    abandoned: Floats
    """The share of paths that were not followed to the end, by device and setting."""
    wild: Floats
    """The weight of the draws that were restrained."""
    exact: bool

    def setting(self, index: int) -> "Rates":
        one = slice(index, index + 1)
        return Rates(self.jobs[:, :, one], self.abandoned[:, one], self.wild[:, one], self.exact)


def evaluate(rule: Rule, basis: Basis, crowds: Sequence[Crowd], outlook: Outlook) -> Rates:
    """`rule.interval` has a row for each device and a column for each setting."""
    rule = rule.calibrated(outlook)
    parts = [_evaluate_crowd(rule, basis, crowd, outlook) for crowd in crowds]
    jobs = np.concatenate([rates for rates, _, _ in parts], axis=3)
    abandoned = np.concatenate([share for _, share, _ in parts], axis=2)
    ordinary = 1 / outlook.record.mtbf
    jobs = np.nan_to_num(jobs, nan=np.inf).clip(max=1e30 * ordinary)
    kept = restraint(jobs[Kind.REPAIR].mean(axis=-1), outlook.weights, ordinary)
    jobs[Kind.REPAIR] *= kept[..., None]
    weights = outlook.weights
    return Rates(jobs, abandoned @ weights, (kept < 1) @ weights, all(exact for _, _, exact in parts))


def _evaluate_crowd(rule: Rule, basis: Basis, crowd: Crowd, outlook: Outlook) -> tuple[Floats, Floats, bool]:
    (devices, draws, repeats), shape = crowd.shape, rule.interval.shape
    by_formula = basis.kind == "renewal" and isinstance(rule, Age | RunToFailure)
    failing = not by_formula and (rule.reacts or crowd.process.traits.repair != "none")
    exact = crowd.alike and not failing
    streams = np.arange(0, crowd.streams, repeats if exact else 1)
    index = np.broadcast_to(
        np.arange(devices)[:, None, None] * crowd.streams + streams, (*shape, len(streams))
    )
    cohort, each = rule.watching(crowd, outlook).take(index.ravel()), rule.spread(shape, len(streams))
    if by_formula:
        counts, time = age_replacement(cohort, each.interval, outlook.record.mtbf)
        abandoned = np.zeros(len(cohort))
    else:
        horizon = np.broadcast_to(basis.horizon, shape).repeat(len(streams)).astype(float)
        run = _Run(each, basis, horizon, outlook)
        counts, time, abandoned = run.count(cohort, crowd, index.ravel() % crowd.streams, failing)

    def by_half(values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], *shape, draws, 1 if exact else 2, -1).mean(axis=-1)

    with np.errstate(all="ignore"):
        rates = by_half(counts) / by_half(time).mean(axis=-1, keepdims=True)
    return rates.repeat(2, axis=-1) if exact else rates, by_half(abandoned).mean(axis=-1), exact


class _Run:
    """One simulation. A cycle runs from one planned action to the next; only some cycles may count."""

    def __init__(self, rule: Rule, basis: Basis, horizon: Floats, outlook: Outlook) -> None:
        self.rule, self.outlook = rule, outlook
        self.closing: tuple[Kind, ...] = ()
        self.first_cycle, self.last_cycle, self.last_share = (
            0,
            np.full(len(horizon), np.inf),
            np.ones(len(horizon)),
        )
        self.until = self.span = length = horizon
        mtbf = outlook.record.mtbf
        if basis.kind == "renewal":
            self.closing = rule.renewed_by(outlook.traits)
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
        allowed = np.minimum(basis.patience * (30 + 3 * length / mtbf), _MOST_FAILURES)
        self.most_failures = allowed.astype(np.intp)

    def _weight(self, cycle: Any, number: Any) -> Floats:
        return np.where(cycle == self.last_cycle[number], self.last_share[number], cycle >= self.first_cycle)

    def count(
        self, cohort: Cohort, crowd: Crowd, stream: Any, failing: bool
    ) -> tuple[Floats, Floats, Floats]:
        """Each path's jobs by kind, the time that they took place in, and whether it was abandoned."""
        size = len(cohort)
        counts, (time, halfway, abandoned) = np.zeros((len(ACTIONS) + 1, size)), np.zeros((3, size))
        for step in simulate(
            cohort,
            self.rule,
            self.until,
            crowd.luck,
            stream,
            most_failures=self.most_failures,
            sizes=self.outlook.jobs.sizes,
            failing=failing,
        ):
            paths, number = step.paths, step.paths.number
            weight = self._weight(paths.planned, number)
            time[number] += step.length * weight
            counts[Kind.REPAIR, number] += np.where(weight > 0, step.expected, 0.0) * weight
            # A planned action belongs to the cycle that it opens.
            if (other := np.flatnonzero(step.kind != Kind.REPAIR)).size:
                opened = self._weight(paths.planned[other] + 1, number[other])
                counts[step.kind[other], number[other]] += opened
                counts[Kind.REPAIR, number[other]] -= step.failed[other]
            if failing:
                marked = np.flatnonzero(paths.failures == paths.most_failures // 2)
                halfway[number[marked]] = paths.now[marked]
                if (lost := np.flatnonzero(step.ends & step.failed)).size:
                    path = number[lost]
                    taken = np.maximum(paths.now[lost] - halfway[path], 1e-12 * self.until[path])
                    rest = np.maximum(self.span[path] - time[path], 0.0)
                    counts[Kind.REPAIR, path] += rest * (paths.most_failures[lost] // 2) / taken
                    counts[Kind.PM, path] += rest / self.rule.interval[path] * (Kind.PM in self.rule.jobs)
                    time[path], abandoned[path] = time[path] + rest, 1.0
            for kind in self.closing:
                step.ends[step.kind == kind] = True
        return counts[: len(ACTIONS)], time, abandoned

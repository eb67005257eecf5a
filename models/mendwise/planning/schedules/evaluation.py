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
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.prices import ACTIONS, Jobs, Price
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.exact import age_replacement
from mendwise.planning.schedules.general_renewal import MOST_PATHS, expected_failures, forgets_earlier_repairs
from mendwise.planning.schedules.policies import Age, Periodic, Rule, RunToFailure
from mendwise.simulation.simulator import Step, simulate

SETTLED_AFTER, SETTLED_UNTIL = 16, 40
_MOST_FAILURES = 4000
_REPAIR = int(Kind.REPAIR)
_REPLACED, _BY_COST, _BY_HOURS = range(len(ACTIONS), len(ACTIONS) + 3)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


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
    """Per unit of operating time, by job, device, setting, draw and half of the draw's paths.

    The jobs are `ACTIONS`, and then the failures among them that are met with a replacement. Where failures
    differ in price, two more rows count them in mean repairs' costs and in their downtimes.
    """

    jobs: Floats
    discounted: Floats
    """The constant rates of equal present value."""
    runaway: Floats
    """The share of paths that were given up while failing ever faster, by device and setting."""
    exact: bool

    def setting(self, index: int) -> "Rates":
        one = slice(index, index + 1)
        return Rates(self.jobs[:, :, one], self.discounted[:, :, one], self.runaway[:, one], self.exact)

    def prices(self, jobs: Jobs) -> Floats:
        """Each job's cost, and its hours."""

        def pair(price: Price) -> Floats:
            return np.array([jobs.cost_of(price), price.hours])

        actions = [pair(price) for price in jobs.by_kind.values()]
        # A failure that is met with a replacement costs the larger of the two prices.
        surcharges = [np.maximum(actions[Kind.REPAIR] - actions[Kind.REPLACEMENT], 0.0)]
        prices = np.array([*actions, *np.nan_to_num(surcharges)])
        if len(self.jobs) > _BY_COST:
            repair, prices[Kind.REPAIR] = jobs.by_kind[Kind.REPAIR], 0.0
            prices = np.vstack([prices, pair(Price(repair.cost, 0.0)), pair(Price(0.0, repair.hours))])
        return prices.T


def evaluate(rule: Rule, basis: Basis, batches: Sequence[Batch], scenarios: Scenarios) -> Rates:
    """`rule.interval` has a row for each device and a column for each setting."""
    rule = rule.calibrated(scenarios)
    priced = any(_tells_failures_apart(batch, scenarios.jobs) for batch in batches)
    parts = [_evaluate_batch(rule, basis, batch, scenarios, priced) for batch in batches]
    jobs = np.concatenate([rates for rates, _, _ in parts], axis=4)
    jobs = np.nan_to_num(jobs, nan=np.inf).clip(0, 1e30 / scenarios.record.mtbf)
    runaway = np.concatenate([share for _, share, _ in parts], axis=2).mean(axis=2)
    return Rates(jobs[0], jobs[-1], runaway, all(exact for _, _, exact in parts))


def _tells_failures_apart(batch: Batch, jobs: Jobs) -> bool:
    one = batch.cohort.take(np.zeros(1, dtype=np.intp))
    return jobs.relative_to_repair(one, np.ones(1), np.ones(1)) is not None


def _evaluate_batch(
    rule: Rule, basis: Basis, batch: Batch, scenarios: Scenarios, priced: bool
) -> tuple[Floats, Floats, bool]:
    """The rates have a first axis of their own: plain, and then discounted if there is a discount."""
    (devices, draws, repeats), shape = batch.shape, rule.interval.shape
    if (rates := _by_renewal_equation(rule, basis, batch, scenarios, priced)) is not None:
        return rates, np.zeros((*shape, draws)), True
    by_formula = basis.kind == "renewal" and isinstance(rule, Age | RunToFailure)
    by_formula = by_formula and not priced and not batch.programme.tasks
    failing = not by_formula and (rule.reacts or batch.traits.repair != "none")
    exact = batch.alike and not failing
    streams = np.arange(0, batch.streams, repeats if exact else 1)
    index = np.broadcast_to(
        np.arange(devices)[:, None, None] * batch.streams + streams, (*shape, len(streams))
    ).ravel()
    cohort, each = rule.watching(batch, scenarios).take(index), rule.spread(shape, len(streams))
    horizon = np.broadcast_to(basis.horizon, shape).repeat(len(streams)).astype(float)
    run = _Run(each, basis, horizon, batch, scenarios, priced)
    if by_formula:
        for counts, time, discount in zip(run.counts, run.time, run.discounts, strict=True):
            counts[:2], time[:] = age_replacement(cohort, each.interval, scenarios.record.mtbf, discount)
    else:
        run.count(cohort, index, failing)
    for counts in run.counts if failing else ():
        for row in run.failure_rows:
            counts[row] = _steadied(counts[row], run.surprise, draws, repeats)

    def by_half(values: Floats) -> Floats:
        means: Floats = values.reshape(*values.shape[:-1], *shape, draws, 1 if exact else 2, -1).mean(axis=-1)
        return means

    with np.errstate(all="ignore"):
        rates = by_half(run.counts) / by_half(run.time).mean(axis=-1, keepdims=True)[:, None]
        if failing and basis.kind == "renewal":
            rates -= _ratio_bias(run.counts, run.time, repeats).reshape(*rates.shape[:-1], 1)
    return rates.repeat(2, axis=-1) if exact else rates, by_half(run.runaway).mean(axis=-1), exact


def _by_renewal_equation(
    rule: Rule, basis: Basis, batch: Batch, scenarios: Scenarios, priced: bool
) -> Floats | None:
    """For one stretch of repairs alone, from PM to PM or over the horizon. None where that does not apply."""
    (devices, draws, repeats), shape = batch.shape, rule.interval.shape
    cycle = type(rule) is Periodic and basis.kind == "renewal"
    stretch = cycle or (type(rule) is RunToFailure and not basis.long_run)
    plain = batch.alike and not (
        priced or scenarios.discount or batch.programme.tasks or batch.programme.replaces
    )
    few = devices == 1 and rule.interval.size * draws <= MOST_PATHS
    if not (stretch and plain and few and batch.traits.repair != "none"):
        return None
    cohort = batch.cohort.take(np.tile(np.arange(draws) * repeats, rule.interval.size))
    time = np.broadcast_to(rule.interval if cycle else basis.horizon, shape).repeat(draws).astype(float)
    if not forgets_earlier_repairs(cohort, time):
        return None
    rates = np.zeros((_BY_COST, len(time)))
    rates[_REPAIR], rates[Kind.PM] = expected_failures(cohort, time) / time, cycle / time
    return rates.reshape(1, _BY_COST, *shape, draws, 1).repeat(2, axis=-1)


def _ratio_bias(counts: Floats, time: Floats, repeats: int) -> Floats:
    """Jobs over time is biased where a draw has few cycles, of random length. This is Tin's correction."""
    jobs, lengths = (values.reshape(*values.shape[:-1], -1, repeats) for values in (counts, time[:, None]))
    mean = lengths.mean(axis=-1, keepdims=True)
    residual = jobs - jobs.mean(axis=-1, keepdims=True) * lengths / mean
    bias: Floats = np.nan_to_num(-(residual * (lengths - mean) / mean**2).mean(axis=-1) / max(repeats - 1, 1))
    return bias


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

    def __init__(
        self,
        rule: Rule,
        basis: Basis,
        horizon: Floats,
        batch: Batch,
        scenarios: Scenarios,
        priced: bool,
    ) -> None:
        self.rule, self.batch, self.scenarios = rule, batch, scenarios
        self.failure_rows = (_REPAIR, _BY_COST, _BY_HOURS) if priced else (_REPAIR,)
        self.discounts = (0.0, scenarios.discount) if scenarios.discount else (0.0,)
        self.closing: tuple[Kind, ...] = ()
        self.first_cycle, self.last_cycle, self.last_share = (
            0,
            np.full(len(horizon), np.inf),
            np.ones(len(horizon)),
        )
        self.until = self.span = length = horizon
        self.counts = np.zeros((len(self.discounts), _BY_COST + 2 * priced, len(horizon)))
        self.time = np.zeros((len(self.discounts), len(horizon)))
        self.surprise, self.halfway, self.runaway = np.zeros((3, len(horizon)))
        mtbf = scenarios.record.mtbf
        if basis.kind == "renewal":
            self.closing = rule.renewed_by(batch.traits)
            self.span = length = rule.cycle
            self.until = 100 * np.where(np.isfinite(length), np.maximum(length, mtbf), 100 * mtbf)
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

    def count(self, cohort: Cohort, paths: Ints, failing: bool) -> None:
        """`paths` are the places in the batch from which the cohort was taken."""
        batch = self.batch
        for step in simulate(
            cohort,
            self.rule,
            self.until,
            batch.random,
            paths % batch.streams,
            most_failures=self.most_failures,
            sizes=self.scenarios.jobs.sizes,
            failing=failing,
            programme=batch.programme_of(paths),
        ):
            weight = self._weight(step.paths.planned, step.paths.number)
            # Where replacement is the practice, the price of a repair already allows for it.
            action = np.where(step.failed, _REPAIR, step.kind) if batch.programme.replaces else step.kind
            for counts, time, discount in zip(self.counts, self.time, self.discounts, strict=True):
                self._add(step, action, weight, counts, time, discount)
            if failing:
                self.surprise[step.paths.number] += (step.failed - step.expected) * weight
                self._abandon(step)
            for kind in self.closing:
                step.ends[action == kind] = True

    def _add(
        self, step: Step, action: Ints, weight: Floats, counts: Floats, time: Floats, discount: float
    ) -> None:
        paths, number = step.paths, step.paths.number
        length, expected, at_end = _discounted(step, discount)
        time[number] += length * weight
        # A failure that is met with a replacement needs no repair.
        repaired = np.equal(self.rule.after_failure(paths), _REPAIR)
        repairs = np.where((weight > 0) & repaired, expected, 0.0) * weight
        counts[_REPAIR][number] += repairs
        if not self.rule.timed:
            counts[_REPLACED][number] += (step.failed & (action != _REPAIR)) * at_end * weight
        if len(self.failure_rows) > 1:
            relative = self.scenarios.jobs.relative_to_repair(step.cohort, step.length, step.expected)
            counts[_BY_COST:, number] += repairs * (1.0 if relative is None else relative)
        # Any other action belongs to the cycle that it opens.
        other = ((action != _REPAIR) & (action < len(ACTIONS))).nonzero()[0]
        opened = self._weight(paths.planned[other] + 1, number[other])
        counts[action[other], number[other]] += opened * at_end[other]

    def _abandon(self, step: Step) -> None:
        """A path that has had its last allowed failure goes on at its recent pace, unsimulated."""
        paths, half = step.paths, step.paths.most_failures // 2
        marked = (paths.failures == half).nonzero()[0]
        self.halfway[paths.number[marked]] = paths.now[marked]
        if not (lost := (step.ends & step.failed).nonzero()[0]).size:
            return
        path = paths.number[lost]
        taken = np.maximum(paths.now[lost] - self.halfway[path], 1e-12 * self.until[path])
        rest = np.maximum(self.span[path] - self.time[0, path], 0.0)
        for counts, time, discount in zip(self.counts, self.time, self.discounts, strict=True):
            length = present_length(paths.now[lost], rest, discount)
            counts[np.array(self.failure_rows)[:, None], path] += length * (half[lost] - 1) / taken
            counts[Kind.PM, path] += length / self.rule.interval[path] * (Kind.PM in self.rule.jobs)
            time[path] += length
        self.runaway[path] = (1.5 * taken < self.halfway[path]) & (rest > 0.1 * self.span[path])


def present_length(start: Floats | float, length: Floats | float, discount: float) -> Floats:
    """The present value of one unit of money for each unit of time in a stretch."""
    if not discount:
        return np.asarray(length)
    return np.asarray(np.exp(-discount * start) * -np.expm1(-discount * length) / discount)


def _discounted(step: Step, discount: float) -> tuple[Floats, Floats, Floats]:
    """The present value of a step's time, of its expected failures, and of a job at its end."""
    if not discount:
        return step.length, step.expected, np.ones(len(step.length))
    now, at_end = step.paths.now, np.exp(-discount * (step.paths.now + step.length))
    length = present_length(now, step.length, discount)
    # By parts, the integral of exp(-rt) dH is exp(-rt) H at the end, plus r times that of exp(-rt) H dt.
    expected = at_end * step.expected
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        ahead = -np.log1p(node * np.expm1(-discount * step.length)) / discount
        expected = expected + discount * length * weight * step.cohort.cumulative(ahead)
    return length, expected, at_end

"""The best setting of one policy for a new device: a wide scan with few paths, then a close one with many."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.schedules.evaluation import SETTLED_UNTIL, Basis, Rates, evaluate
from mendwise.planning.schedules.goal import Goal, Scores
from mendwise.planning.schedules.outcomes import Curve
from mendwise.planning.schedules.policies import Rule, Sequential

MOST_PMS = 400
"""Within a horizon."""

_RATIO = 1.5
_CLOSE_SCAN = np.linspace(-0.6, 0.6, 9)
_STEPS = 40_000
"""Paths times events for one setting of the close scan."""


@dataclass(frozen=True, eq=False)
class Found:
    interval: float
    variant: float
    rates: Rates
    edge: Literal["short", "long"] | None
    """The search could go no further this way, and the loss was still falling."""
    curve: Curve


@dataclass(frozen=True, eq=False)
class Search:
    goal: Goal
    policy: type[Rule]
    basis: Basis
    variants: tuple[float, ...]
    effort: float = 1.0

    @cached_property
    def few(self) -> list[Batch]:
        fewer = self.goal.scenarios.first_look
        return list(fewer.batches(None, fewer.repeats_for(128)))

    def rough(self, intervals: Floats, variants: Floats) -> Scores:
        fewer = self.goal.scenarios.first_look
        rates = evaluate(self.policy(intervals[None], variants), self.basis, self.few, fewer)
        return replace(self.goal, scenarios=fewer).scores(rates)

    def many(self, interval: float, variant: float, effort: float = 1.0) -> list[Batch]:
        """As many paths as the events in each allow."""
        scenarios, cycle = self.goal.scenarios, float(self.policy(np.array(interval), variant).cycle)
        length = {"renewal": cycle, "settled": SETTLED_UNTIL * cycle}.get(self.basis.kind, self.basis.horizon)
        events = 2 + length / scenarios.record.mtbf + length / interval
        paths = self.effort * effort * np.clip(_STEPS / events, 1024 * min(100 / events, 1), 8192)
        return list(scenarios.batches(None, scenarios.repeats_for(paths)))

    def rates(self, intervals: Floats, variants: Floats | float, batches: list[Batch]) -> Rates:
        rule = self.policy(np.asarray(intervals, dtype=float)[None], variants)
        return evaluate(rule, self.basis, batches, self.goal.scenarios)

    @property
    def divides_horizon(self) -> bool:
        """An interval that does not divide the horizon spends a PM on its last scrap."""
        return self.policy is Sequential or (self.policy.even and self.basis.kind == "given")

    def snapped(self, intervals: Floats) -> Floats:
        if not self.divides_horizon:
            return np.unique(intervals)
        parts = np.maximum(np.round(self.basis.horizon / intervals), 1)
        return np.unique(np.nextafter(self.basis.horizon / parts, np.inf))

    def run(self) -> Found:
        if not self.policy.timed:
            return self._by_count()
        (variant, intervals, scores, edge), (shortest, longest) = self._scan(), self._limits
        curve = _points(intervals, scores)
        best = int(self.goal.best(scores.loss, scores.downtime)[0])
        interval = float(intervals[best])
        batches = self.many(interval, variant, effort=0.5 if edge else 1.0)
        if edge:
            return Found(interval, variant, self.rates(intervals[[best]], variant, batches), edge, curve)
        if len(self.variants) > 1:
            variant, interval = self._settle_variant(variant, interval, batches)
        for _ in range(4):
            close = self.snapped(np.clip(interval * np.exp(_CLOSE_SCAN), *self._limits))
            rates = self.rates(close, variant, batches)
            scores = self.goal.scores(rates)
            interval = float(close[self.goal.best(scores.loss, scores.downtime)[0]])
            # The rough scan can miss. Then follow the slope.
            if close[0] < interval < close[-1] or not 1.01 * shortest < interval < 0.99 * longest:
                break
        curve = {t: point for t, point in curve.items() if not close[0] <= t <= close[-1]} | _points(
            close, scores
        )
        interval, rates = self._finish(close, scores, rates.exact, variant, batches)
        curve |= _points(np.array([interval]), self.goal.scores(rates))
        edge = "long" if interval > 0.99 * longest else "short" if interval < 1.01 * shortest else None
        return Found(interval, variant, rates, edge, dict(sorted(curve.items())))

    @property
    def _limits(self) -> tuple[float, float]:
        horizon, mtbf = self.basis.horizon, self.goal.scenarios.record.mtbf
        if self.basis.long_run:
            return 1e-5 * min(mtbf, horizon), max(horizon, 30 * mtbf)
        return horizon / MOST_PMS, horizon

    def _scan(self) -> tuple[float, Floats, Scores, Literal["short", "long"] | None]:
        """Widen a geometric grid until its best point lies inside, or a limit is reached."""
        goal, (shortest, longest) = self.goal, self._limits
        record, prices = goal.scenarios.record, np.nan_to_num(goal.prices)
        on_record = prices[Kind.REPAIR] / record.mtbf + prices[Kind.PM] / (record.pm_interval or np.inf)
        # PM any more often would alone lose more than the fleet does now. And it is slow to simulate.
        low = max(prices[Kind.PM] / max(on_record, 1e-300), 0.0 if self.basis.long_run else longest / 30)
        low = float(np.clip(low, max(shortest, 0.02 * min(longest, record.mtbf)), longest / 6))
        high = min(longest, 40 * low) if self.basis.long_run else longest
        intervals, columns = np.zeros(0), np.zeros((3, len(self.variants), 0))
        while True:
            count = int(np.clip(np.ceil(np.log(high / low) / np.log(_RATIO)), 1, 13)) + 1
            fresh = np.setdiff1d(self.snapped(np.geomspace(low, high, count)), intervals)
            if len(fresh):
                variants = np.repeat(self.variants, len(fresh)).astype(float)
                new = self.rough(np.tile(fresh, len(self.variants)), variants)
                new_columns = np.reshape([new.loss, new.cost, new.downtime], (3, len(self.variants), -1))
                order = np.argsort(intervals := np.append(intervals, fresh))
                intervals, columns = (
                    intervals[order],
                    np.concatenate([columns, new_columns], axis=2)[..., order],
                )
            row, best = divmod(int(goal.best(columns[0].ravel(), columns[2].ravel())), len(intervals))
            scores = Scores(*columns[:, row : row + 1])
            at_top = best == len(intervals) - 1 or not goal.beats(
                scores.at(np.array([best])), scores.at(np.array([len(intervals) - 1])), by=1e-6
            )
            # Under a model that is at odds with the record, the curve can be flat here and dip further down.
            falling = scores.loss[0, 0] < scores.loss[0, 1] or scores.loss[0, best] > 3 * on_record
            room = prices[Kind.PM] / intervals[0] < 0.7 * scores.loss[0, best]
            if intervals[0] > 1.01 * shortest and ((best == 0 and not at_top) or (falling and room)):
                low, high = max(shortest, intervals[0] / 3), intervals[0]
            elif at_top and intervals[-1] < 0.99 * longest:
                low, high = intervals[-1], min(longest, 8 * intervals[-1])
            else:
                edge: Literal["short", "long"] | None = "short" if best == 0 else None
                return self.variants[row], intervals, scores, "long" if at_top else edge

    def _settle_variant(self, variant: float, interval: float, batches: list[Batch]) -> tuple[float, float]:
        """The scan's grid is too coarse to rank neighbouring variants, so give each its own best interval."""
        nearest = sorted(self.variants, key=lambda other: abs(np.log((other + 0.5) / (variant + 0.5))))[:7]
        cycle = self.policy(np.array(interval), variant).cycle
        # A longer cycle of more PMs tends to have shorter intervals.
        centres = [interval * np.sqrt(cycle / self.policy(np.array(interval), v).cycle) for v in nearest]
        grid = np.clip(np.outer(centres, np.exp(np.linspace(-0.4, 0.4, 5))), *self._limits)
        if not self.divides_horizon:
            rough = self.rough(grid.ravel(), np.repeat(nearest, 5).astype(float))
            by_variant = Scores(*(v.reshape(grid.shape) for v in (rough.loss, rough.cost, rough.downtime)))
            grid = np.exp(self.goal.smooth_best(np.log(grid), by_variant))
        pairs = [(t, v) for row, v in zip(grid, nearest, strict=True) for t in self._around(row)]
        intervals, variants = np.array(pairs).T
        many = len(pairs) > 2 * len(nearest)
        scores = (
            self.rough(intervals, variants)
            if many
            else self.goal.scores(self.rates(intervals, variants, batches))
        )
        best = int(self.goal.best(scores.loss, scores.downtime)[0])
        return float(variants[best]), float(intervals[best])

    def _around(self, intervals: Floats) -> Floats:
        if not self.divides_horizon:
            return intervals
        parts = self.basis.horizon / np.array([intervals.max(), intervals.min()])
        return self.snapped(self.basis.horizon / np.linspace(parts[0], parts[1], 12))

    def _finish(
        self, close: Floats, scores: Scores, exact: bool, variant: float, batches: list[Batch]
    ) -> tuple[float, Rates]:
        goal = self.goal
        on_grid = float(close[goal.best(scores.loss, scores.downtime)[0]])
        interval = (
            float(np.exp(goal.smooth_best(np.log(close)[None], scores)[0, 0])) if len(close) > 3 else on_grid
        )
        if self.divides_horizon:
            steps = np.arange(-1, 3) if exact or goal.min_availability else np.arange(2)
            parts = np.floor(self.basis.horizon / interval) + steps
            finalists = self.snapped(np.append(self.basis.horizon / np.maximum(parts, 1), on_grid))
            # Here a near tie moves the answer by a whole step, so it gets more paths.
            batches = batches if exact else self.many(interval, variant, effort=2)
        else:
            for width in (0.06, 0.003) if exact else (0.06,) if goal.min_availability else ():
                zoomed = np.clip(interval * np.exp(np.linspace(-width, width, 7)), *self._limits)
                scores = goal.scores(self.rates(zoomed, variant, batches))
                interval = float(np.exp(goal.smooth_best(np.log(zoomed)[None], scores)[0, 0]))
            nudges = (1 - 1e-5, 1 + 1e-5, 0.997, 1.003, 0.98, 1.02) if goal.min_availability else ()
            finalists = np.array([interval, on_grid, *(interval * nudge for nudge in nudges)])
        rates = self.rates(finalists, variant, batches)
        scores = goal.scores(rates)
        best = goal.best(scores.loss, scores.downtime)
        if not self.divides_horizon and not goal.beats(scores.at(best), scores.at(0 * best), by=0.003):
            best = 0 * best
        return float(finalists[best[0]]), rates.setting(int(best[0]))

    def _by_count(self) -> Found:
        counts, mtbf = np.array(self.variants, dtype=float), self.goal.scenarios.record.mtbf
        rates = self.rates(np.full(len(counts), mtbf), counts, self.many(mtbf, 10.0))
        scores = self.goal.scores(rates)
        best = int(self.goal.best(scores.loss, scores.downtime)[0])
        return Found(mtbf, counts[best], rates.setting(best), "long" if best == len(counts) - 1 else None, {})

    def patient(self) -> "Search":
        return replace(self, basis=replace(self.basis, patience=6 * self.basis.patience))


def _points(intervals: Floats, scores: Scores) -> Curve:
    columns = zip(scores.loss[0].tolist(), scores.cost[0].tolist(), scores.downtime[0].tolist(), strict=True)
    return dict(zip(intervals.tolist(), columns, strict=True))

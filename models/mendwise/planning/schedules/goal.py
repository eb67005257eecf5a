"""What makes one schedule better than another."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.planning.scenarios.prices import total
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.evaluation import Rates

_NOISE = 1e-3
"""A smaller difference between two simulated losses counts as none."""


@dataclass(frozen=True, eq=False)
class Scores:
    """Expected rates, by device and setting. NaN where a price or a downtime is unknown."""

    loss: Floats
    """What is minimised: cost, or hours of downtime."""
    cost: Floats
    downtime: Floats

    def at(self, setting: Ints) -> "Scores":
        """One setting for each device."""
        return Scores(
            *(np.take_along_axis(v, setting[:, None], 1) for v in (self.loss, self.cost, self.downtime))
        )

    def cost_rate(self, device: int = 0, setting: int = 0) -> float | None:
        return _known(self.cost[device, setting])

    def availability(self, device: int = 0, setting: int = 0) -> float | None:
        return _known(1 / (1 + self.downtime[device, setting]))


@dataclass(frozen=True, eq=False)
class Goal:
    scenarios: Scenarios
    by_cost: bool
    min_availability: float | None

    @property
    def prices(self) -> Floats:
        return self.scenarios.jobs.costs if self.by_cost else self.scenarios.jobs.hours

    def scores(self, rates: Rates) -> Scores:
        scenarios, jobs = self.scenarios, self.scenarios.jobs
        plain, discounted = (
            each.mean(axis=-1) @ scenarios.weights for each in (rates.jobs, rates.discounted)
        )
        costs, hours = rates.prices(jobs)
        # An overhaul that a rule calls for may have no price. The rule is judged all the same.
        loss = total(discounted, np.nan_to_num(costs)) if self.by_cost else total(plain, np.nan_to_num(hours))
        return self.whole(loss, total(discounted, costs), total(plain, hours))

    def whole(self, loss: Floats, cost: Floats, hours: Floats) -> Scores:
        """With what the other tasks take."""
        jobs, routine = self.scenarios.jobs, self.scenarios.routine
        return Scores(
            loss + (jobs.cost_of(routine) if self.by_cost else routine.hours),
            cost + jobs.cost_of(routine),
            (hours + routine.hours) / (jobs.hours_per_unit or np.nan),
        )

    def loss_by_draw(self, rates: Rates) -> Floats:
        """By device, setting, draw and half."""
        costs, hours = np.nan_to_num(rates.prices(self.scenarios.jobs))
        return total(rates.discounted, costs) if self.by_cost else total(rates.jobs, hours)

    def met(self, downtime: Floats) -> Flags:
        if self.min_availability is None:
            return np.ones(downtime.shape, dtype=bool)
        # An unpriced overhaul leaves the downtime unknown, which is no proof that it falls short.
        return ~(1 / (1 + downtime) < self.min_availability)

    def best(self, loss: Floats, downtime: Floats) -> Ints:
        """Along the last axis: the least loss that is available enough, else the most available."""
        met = self.met(downtime)
        least: Ints = np.where(met, loss, np.inf).argmin(axis=-1)
        return np.asarray(np.where(met.any(axis=-1), least, downtime.argmin(axis=-1)))

    def beats(self, plan: Scores, other: Scores, by: float = _NOISE) -> Flags:
        ours, theirs = self.met(plan.downtime), self.met(other.downtime)
        closer = np.where(ours, plan.loss < (1 - by) * other.loss, plan.downtime < (1 - by) * other.downtime)
        return np.where(ours == theirs, closer, ours)

    def smooth_best(self, x: Floats, scores: Scores) -> Floats:
        """For each device, the best x on a polynomial through its scores, which irons out noise."""
        place = self.best(scores.loss, scores.downtime)[:, None]
        chosen, log_loss = np.take_along_axis(x, place, 1), np.log(np.maximum(scores.loss, 1e-300))
        # Points far up a steep side would bend the polynomial where it matters.
        weight = 1 / (1 + ((log_loss - np.take_along_axis(log_loss, place, 1)) / 0.15) ** 2)
        low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        scaled, dense = 2 * (x - low) / np.maximum(high - low, 1e-300) - 1, np.linspace(-1, 1, 1001)
        powers = np.arange(min(5, x.shape[1] - 1))
        solver = np.linalg.pinv(scaled[..., None] ** powers * weight[..., None])

        def smoothed(values: Floats) -> Floats:
            logs = np.log(np.maximum(values, 1e-300)) * weight
            fitted: Floats = (solver @ logs[..., None])[..., 0] @ (dense[:, None] ** powers).T
            return np.exp(np.minimum(fitted, 700))

        found = dense[self.best(smoothed(scores.loss), smoothed(scores.downtime))][:, None]
        reach = 2 * (high - low) / (x.shape[1] - 1)
        best: Floats = np.clip(low + (high - low) * (found + 1) / 2, chosen - reach, chosen + reach)
        return best


def _known(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None

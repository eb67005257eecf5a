"""The whole fleet's level moves with the calendar: it wanders, and has good and bad periods.

The log level is a random walk plus independent jolts. The walk is pinned to zero at the record's end, so the
other parameters describe the fleet as it is now. Forecasts start there, and widen as the walk goes on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mendwise.arrays import Floats
from mendwise.models.intensity.component import (
    Components,
    Factor,
    Multiplier,
    Parameter,
    Values,
    coefficient,
    toggled,
)
from mendwise.models.intensity.components.background import Background, pools
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.dating import Steps
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Origin
from mendwise.models.stored import stored
from mendwise.wording import figure

_WANDERS = (0.0, 0.2, 0.5, 1.1)
_JOLTS = (0.0, 0.12, 0.3, 0.7)
_RECORDS_AHEAD = 2


@stored("drift")
@dataclass(frozen=True, eq=False)
class Drift(Factor):
    first_day: float
    last_day: float
    periods: int
    wander: float = 0.0
    """The standard deviation of the walk over the length of the record."""
    jolt: float = 0.0

    @property
    def answers(self) -> str | None:
        return "drifts"

    @property
    def unseen(self) -> int:
        return _RECORDS_AHEAD * self.periods

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(coefficient(f"period {period}", 1.0) for period in range(self.periods))

    @property
    def label(self) -> str:
        return " and ".join(
            ["a drifting level"] * (self.wander > 0) + ["good and bad periods"] * (self.jolt > 0)
        )

    def _steps(self, count: int) -> Steps:
        return Steps(self.first_day, (self.last_day - self.first_day) / self.periods, count)

    def _root(self, count: int) -> Floats:
        """A square root of the covariance of so many periods, counted away from the record's end."""
        distance = (np.arange(count) + 0.5) / self.periods
        walk = self.wander**2 * np.minimum.outer(distance, distance)
        return np.linalg.cholesky(walk + self.jolt**2 * np.eye(count)).astype(float)

    @cached_property
    def _past(self) -> Floats:
        return self._root(self.periods)[::-1].T

    def levels(self, values: Values, timeline: Timeline) -> Floats:
        return self._recorded(values[..., 0])

    def _recorded(self, values: Values) -> Floats:
        return np.asarray(np.exp(values[: self.periods].T @ self._past - self.jolt**2 / 2))

    def cells(self, timeline: Timeline) -> sparse.csr_array:
        steps = self._steps(self.periods)
        return timeline.cached(steps, lambda: steps.shares(*timeline.days))

    def multiplier(self, values: Values, origin: Origin) -> Multiplier:
        if origin.new:
            return np.ones(len(origin.spell))
        root, normals = self._root(self.unseen), values[self.periods :]
        # The level to expect stays where it is, and does so at the estimates too, whose normals are zero.
        future = np.exp(normals.T @ root.T - np.outer(normals.any(axis=0), (root**2).sum(axis=1) / 2))
        return self._steps(self.periods + self.unseen).multiplier(np.hstack([self._recorded(values), future]))

    def reported(self, values: Values) -> dict[str, Floats]:
        return {"level_now": 1 / self._recorded(values).mean(axis=1)}

    def effect(self, values: Values, time_unit: str) -> str:
        levels = np.median(self._recorded(values), axis=0)
        swing, now = (
            figure(round(float(ratio), 1)) for ratio in (levels.max() / levels.min(), 1 / levels.mean())
        )
        return f"The worst period had {swing} times the rate of the best. It is now {now} times its mean."

    def prior_odds(self, context: Context) -> float:
        return (0.3 if self.wander else 1.0) * (0.15 if not self.wander else 0.4 if self.jolt else 1.0)

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        if context.calendar is None or context.failures < 20:
            return
        general = pools(model)[0]
        if present := cls.among(model):
            steady = toggled(model, present[0])
            yield steady
            yield from [
                steady - {Background(general, context.rate)} | {Wear.plain(general, context)}
            ] * context.all_one_age
            return
        if context.all_one_age:
            model = frozenset(
                Background(c.modes, context.rate) if isinstance(c, Wear) and c.only_ages else c for c in model
            )
        still = cls(*context.calendar, int(np.clip(context.failures // 15, 5, 20)))
        yield from (model | {replace(still, wander=wander)} for wander in _WANDERS[1:3])
        yield model | {replace(still, jolt=_JOLTS[2])}

    @classmethod
    def confounded(cls, model: Components, context: Context) -> bool:
        """Where all devices are one age, ageing cannot be told from a moving level. No model has both."""
        return bool(cls.among(model)) and context.all_one_age and any(w.only_ages for w in Wear.among(model))

    def refinements(self, context: Context) -> Iterator["Drift"]:
        near = [replace(self, wander=wander) for wander in _beside(self.wander, _WANDERS)]
        near += [replace(self, jolt=jolt) for jolt in _beside(self.jolt, _JOLTS)]
        return (other for other in near if other.wander or other.jolt)


def _beside(size: float, sizes: tuple[float, ...]) -> list[float]:
    return [other for other in sizes if abs(sizes.index(other) - sizes.index(size)) in (1, 2)]

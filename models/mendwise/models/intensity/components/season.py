"""The failure rate rises and falls with the time of year."""

import calendar
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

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
from mendwise.models.intensity.components.background import parts
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.dating import DAYS_A_YEAR, Steps, in_step_with_year
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Origin
from mendwise.models.stored import stored
from mendwise.wording import figure

_MONTHS = Steps(0.0, DAYS_A_YEAR / 12, 12, cyclic=True)
_ANGLES = 2 * np.pi * (np.arange(12) + 0.5) / 12
_WAVES = np.array([wave(turns * _ANGLES) for turns in (1, 2) for wave in (np.cos, np.sin)])


@stored("season")
@dataclass(frozen=True, eq=False)
class Season(Factor):
    """The log of the factor is a yearly wave and a smaller half-yearly one. Over a year it averages one."""

    @property
    def answers(self) -> str | None:
        return "seasonal"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(coefficient(f"wave {n}", spread) for n, spread in enumerate((0.45, 0.45, 0.15, 0.15)))

    @property
    def label(self) -> str:
        return "a season"

    def levels(self, values: Values, timeline: Timeline) -> Floats:
        return _by_month(values[..., 0])

    def cells(self, timeline: Timeline) -> sparse.csr_array:
        return _MONTHS.shares(*timeline.days)

    def multiplier(self, values: Values, origin: Origin) -> Multiplier:
        return np.ones(len(origin.spell)) if origin.new else _MONTHS.multiplier(_by_month(values))

    def reported(self, values: Values) -> dict[str, Floats]:
        months = _by_month(values)
        return {"season_ratio": months.max(axis=1) / months.min(axis=1)}

    def effect(self, values: Values, time_unit: str) -> str:
        months = _by_month(values).mean(axis=0)
        worst, best = (calendar.month_name[int(month) + 1] for month in (months.argmax(), months.argmin()))
        ratio = figure(round(months.max() / months.min(), 1))
        return f"Failures are about {ratio} times as common in {worst} as in {best}."

    def prior_odds(self, context: Context) -> float:
        # A plant that keeps a task to one time of year is apt to know of a season.
        return 0.2 + 2 * _in_step(context.tasks, context)

    def odds_beside(self, model: Components, context: Context) -> float:
        """Wear that such a task renews can pass for a season, so one of the two is likely to be spare."""
        return float(0.1 ** _in_step([name for part in parts(model) for name in part.after_tasks], context))

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        if context.calendar and context.calendar[1] - context.calendar[0] > 1.2 * DAYS_A_YEAR:
            yield toggled(model, cls())


def _in_step(tasks: Iterable[str], context: Context) -> float:
    each = context.cached(Season, lambda: {name: in_step_with_year(t) for name, t in context.tasks.items()})
    return max((each[name] for name in tasks), default=0.0)


def _by_month(values: Values) -> Floats:
    levels = np.exp(values.T @ _WAVES)
    return np.asarray(levels / levels.mean(axis=1, keepdims=True))

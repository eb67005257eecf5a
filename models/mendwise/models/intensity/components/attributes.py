"""A device attribute that multiplies the failure rate, such as duty, material or length."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mendwise.arrays import Column, Floats, is_given
from mendwise.histories import Histories
from mendwise.histories.reading import level_name
from mendwise.models.intensity.component import (
    Components,
    Factor,
    Multiplier,
    Parameter,
    Values,
    coefficient,
    one_cell_each,
    toggled,
)
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Origin
from mendwise.models.stored import stored

_MOST_ATTRIBUTES, _MOST_LEVELS = 30, 24
_FEWEST_ALIKE = 2
_SKEWED = 10.0
"""A positive number that spans this factor acts through its logarithm."""


@stored("attribute")
@dataclass(frozen=True, eq=False)
class Attribute(Factor):
    """A blank or unseen value has no effect, and a number has none beyond the range on record."""

    name: str
    categories: tuple[str, ...] = ()
    logged: bool = False
    limits: tuple[float, float] = (0.0, 0.0)
    centre: float = 0.0
    spread: float = 1.0

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        by_category = tuple(coefficient(f"{self.name}={category}", 0.5) for category in self.categories)
        return by_category or (
            coefficient(f"log({self.name})" if self.logged else self.name, 0.5 / self.spread),
        )

    @property
    def label(self) -> str:
        return f"{self.name} matters"

    @property
    def covariates(self) -> tuple[str, ...]:
        return (self.name,)

    def _columns(self, given: Column) -> Floats:
        """A row for each parameter."""
        if self.categories:
            names = np.array([None if value is None else level_name(value) for value in given], dtype=object)
            return np.array([names == category for category in self.categories], dtype=float)
        numbers = np.clip(given if given.dtype != object else np.full(len(given), np.nan), *self.limits)
        return np.array([np.nan_to_num((np.log(numbers) if self.logged else numbers) - self.centre)])

    def _of_devices(self, histories: Histories) -> Floats:
        return self._columns(histories.attributes.get(self.name, np.full(histories.device_count, np.nan)))

    def _distinct(self, timeline: Timeline) -> tuple[Floats, sparse.csr_array]:
        def work_out() -> tuple[Floats, sparse.csr_array]:
            columns, cell = np.unique(self._of_devices(timeline.histories), axis=1, return_inverse=True)
            return columns, one_cell_each(cell.ravel()[timeline.device], columns.shape[1])

        return timeline.cached((self, "distinct"), work_out)

    def levels(self, values: Values, timeline: Timeline) -> Floats:
        return np.asarray(np.exp(values[..., 0].T @ self._distinct(timeline)[0]))

    def cells(self, timeline: Timeline) -> sparse.csr_array:
        return self._distinct(timeline)[1]

    def multiplier(self, values: Values, origin: Origin) -> Multiplier:
        if (value := origin.conditions.get(self.name)) is not None:
            columns = self._columns(np.array([value], dtype=object if isinstance(value, str) else float))
            return np.asarray(np.exp(values.T @ columns)[origin.draw, 0])
        columns, cell = np.unique(self._of_devices(origin.histories), axis=1, return_inverse=True)
        return np.asarray(
            np.exp(values.T @ columns)[
                origin.draw, cell.ravel()[origin.histories.spells.device[origin.spell]]
            ]
        )

    def reported(self, values: Values) -> dict[str, Floats]:
        named = super().reported(values)
        return (
            {name: value - values[0] for name, value in list(named.items())[1:]} if self.categories else named
        )

    def prior_odds(self, context: Context) -> float:
        return 0.4 / math.sqrt(len(context.histories.attributes))

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        if context.options.covariates is None:
            yield from (
                toggled(model, found) for found in context.cached(cls, lambda: cls._worth_trying(context))
            )

    @classmethod
    def _worth_trying(cls, context: Context) -> list["Attribute"]:
        histories, found = context.histories, list[Attribute]()
        watched = histories.exit > histories.entry
        for name, column in histories.attributes.items():
            given = column[watched & is_given(column)]
            if column.dtype != object and len(np.unique(given)) > 1 and len(given) > 2 * _FEWEST_ALIKE - 1:
                logged = bool(0 < given.min() < given.max() / _SKEWED)
                numbers, limits = np.log(given) if logged else given, (float(given.min()), float(given.max()))
                found.append(cls(name, (), logged, limits, float(numbers.mean()), float(numbers.std())))
            elif column.dtype == object:
                # A name or serial number, which no two devices share, says nothing that frailty does not.
                common = [
                    v
                    for v, count in Counter(given.tolist()).most_common(_MOST_LEVELS)
                    if count >= _FEWEST_ALIKE
                ]
                if common and np.isin(column[watched], common[:1]).mean() < 1:
                    found.append(cls(name, tuple(sorted(common))))
        return found[:_MOST_ATTRIBUTES]

"""Strata: the groups that each have a baseline of their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Column, Floats, Ints
from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.histories.covariates import covariate_values
from mendwise.histories.reading import level_name
from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise.models.stored import stored


@stored("stratum_factor")
@dataclass(frozen=True)
class Factor:
    """A covariate whose values divide the data."""

    covariate: str
    levels: tuple[str, ...]

    @property
    def is_derived(self) -> bool:
        return self.covariate in DERIVED_COVARIATES

    def encode(self, values: Column) -> Floats:
        """Each value's place among the levels. A derived value that was never seen takes the nearest."""
        if self.is_derived and values.dtype != object:
            return nearest(np.array(self.levels, dtype=float), values).astype(float)
        names, index = _distinct(values)
        places = {level: place for place, level in enumerate(self.levels)}
        if unknown := [name for name in names if name not in places]:
            detail = (
                f"The fit has no stratum {self.covariate}={unknown[0]}. Use one that it saw, or fit again."
            )
            raise InsufficientData("unknown_level", detail)
        return np.array([places[name] for name in names], dtype=float)[index]


@stored("strata")
@dataclass(frozen=True, eq=False)
class Strata:
    """The combinations of the factors' levels, and of the failure's number, that the data hold."""

    factors: tuple[Factor, ...]
    orders: int
    """Failures from this number on share a stratum; 1 where the number plays no part."""
    keys: Floats

    @staticmethod
    def found(
        histories: Histories, names: Sequence[str], spells: Ints, order: Ints | None
    ) -> tuple["Strata", Ints]:
        """The strata of these spells, and which each is in. `order` counts from 0."""
        if not names and order is None:
            return Strata((), 1, np.zeros(1)), np.zeros(len(spells), dtype=np.intp)
        values = [covariate_values(histories, name)[spells] for name in names]
        factors = tuple(
            Factor(name, tuple(dict.fromkeys(_distinct(column)[0])))
            for name, column in zip(names, values, strict=True)
        )
        if math.prod(2 * len(factor.levels) for factor in factors) > 1e9:
            raise InsufficientData("too_many_strata", "These strata are too many. Group their values.")
        orders = 1 if order is None else int(order.max()) + 1
        codes = [factor.encode(column) for factor, column in zip(factors, values, strict=True)]
        key = Strata(factors, orders, np.zeros(0)).key(
            codes, np.zeros(len(spells)) if order is None else order
        )
        keys = np.unique(key)
        return Strata(factors, orders, keys), np.searchsorted(keys, key)

    def __len__(self) -> int:
        return len(self.keys)

    def key(self, codes: Sequence[Floats], order: Floats | Ints) -> Floats:
        """A number for each combination, spaced so that the nearest other one differs only in its end."""
        key = np.zeros(len(order))
        for factor, code in zip(self.factors, codes, strict=True):
            key = key * 2 * len(factor.levels) + code
        return key * 2 * self.orders + np.minimum(order, self.orders - 1)

    @property
    def order(self) -> Ints:
        """Each stratum's failure number, from 0."""
        return (self.keys % (2 * self.orders)).astype(np.intp)

    def pooled(self, orders: int) -> tuple["Strata", Ints]:
        """Fewer failure numbers, and the stratum that each of the present ones joins."""
        key = self.keys // (2 * self.orders) * 2 * orders + np.minimum(self.order, orders - 1)
        keys, merged = np.unique(key, return_inverse=True)
        return Strata(self.factors, orders, keys), merged

    def names(self, numbered: bool) -> list[str | None]:
        """Such as `site=north`, `2` or `site=north, 2`."""
        names: list[str | None] = []
        for key in self.keys.astype(np.int64).tolist():
            rest, order = divmod(key, 2 * self.orders)
            parts = [str(order + 1)] if numbered else []
            for factor in reversed(self.factors):
                rest, code = divmod(rest, 2 * len(factor.levels))
                parts.insert(0, f"{factor.covariate}={factor.levels[code]}")
            names.append(", ".join(parts) or None)
        return names


def nearest(known: Floats, values: Floats) -> Ints:
    """The position in the sorted `known` that is closest to each value."""
    return np.searchsorted((known[1:] + known[:-1]) / 2, values)


def _distinct(values: Column) -> tuple[list[str], Ints]:
    """The names of the distinct values in order, and which of them each value is."""
    if values.dtype != object:
        numbers, index = np.unique(values, return_inverse=True)
        # Twelve digits, so that ages which differ only by rounding share a stratum.
        return [level_name(n if n.is_integer() else float(f"{n:.12g}")) for n in numbers.tolist()], index
    places = {name: place for place, name in enumerate(sorted(set(values.tolist())))}
    return list(places), np.array([places[name] for name in values.tolist()], dtype=np.intp)

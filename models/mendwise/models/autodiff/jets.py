"""Numbers that carry their exact first and second derivatives.

A baseline or clock is written once, in plain NumPy. Given arrays it simulates; given jets, the chain
rule turns the same lines into the gradient and Hessian of the likelihood. Only derivatives that
are not zero are kept.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from mendwise import arrays

Number: TypeAlias = Any
"""A float, an array or a `Jet`."""
Pair: TypeAlias = tuple[int, int]

_ONE = 1.0
"""A variable's own slope. Multiplying by it is skipped, which saves a pass over the rows."""


class Jet:
    """`first[i]` and `second[i, j]`, with i <= j, are derivatives by the variables i and j."""

    __slots__ = ("first", "second", "value")
    __array_ufunc__ = None  # so that `array * jet` comes here, not to NumPy

    def __init__(self, value: Any, first: dict[int, Any], second: dict[Pair, Any]) -> None:
        self.value, self.first, self.second = value, first, second

    @staticmethod
    def variable(value: Any, index: int) -> "Jet":
        return Jet(value, {index: _ONE}, {})

    def map(self, linear: Callable[[Any], Any]) -> "Jet":
        """Apply a linear function, which treats derivatives as it treats values."""
        first = {i: linear(slope) for i, slope in self.first.items()}
        return Jet(linear(self.value), first, {pair: linear(bend) for pair, bend in self.second.items()})

    def chain(self, value: Any, slope: Any, bend: Any) -> "Jet":
        """f(self), given f and its two derivatives at `self.value`."""
        second = {pair: slope * entry for pair, entry in self.second.items()}
        for i, by_i in self.first.items():
            bent = _times(bend, by_i)
            for j, by_j in self.first.items():
                if i <= j:
                    _accumulate(second, (i, j), _times(bent, by_j))
        return Jet(value, {i: _times(slope, entry) for i, entry in self.first.items()}, second)

    def __add__(self, other: Number) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value + other, self.first, self.second)
        return Jet(self.value + other.value, _sum(self.first, other.first), _sum(self.second, other.second))

    def __mul__(self, other: Number) -> "Jet":
        if not isinstance(other, Jet):
            return self.map(lambda entry: _times(other, entry))
        first = {i: entry * other.value for i, entry in self.first.items()}
        second = {pair: entry * other.value for pair, entry in self.second.items()}
        # The derivatives of exp(variable) are its value itself, so one product serves them all.
        product = self.value * other.value
        for i, entry in other.first.items():
            _accumulate(first, i, product if entry is other.value else entry * self.value)
        for pair, entry in other.second.items():
            _accumulate(second, pair, product if entry is other.value else entry * self.value)
        _add_products(second, self.first, other.first)
        return Jet(product, first, second)

    def __neg__(self) -> "Jet":
        return self.map(np.negative)

    def __sub__(self, other: Number) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(self.value - other, self.first, self.second)
        first, second = _difference(self.first, other.first), _difference(self.second, other.second)
        return Jet(self.value - other.value, first, second)

    def __rsub__(self, other: Number) -> Number:
        return -self + other

    def __truediv__(self, other: Number) -> Number:
        return self * (1 / other)

    def __rtruediv__(self, other: Number) -> Number:
        inverse = np.divide(1.0, self.value)
        return self.chain(inverse, -inverse * inverse, 2 * inverse**3) * other

    __radd__ = __add__
    __rmul__ = __mul__


def _times(factor: Any, slope: Any) -> Any:
    return factor if slope is _ONE else factor * slope


def _accumulate(entries: dict[Any, Any], key: Any, amount: Any) -> None:
    entries[key] = entries[key] + amount if key in entries else amount


def _sum(left: dict[Any, Any], right: dict[Any, Any]) -> dict[Any, Any]:
    return left | {key: left[key] + entry if key in left else entry for key, entry in right.items()}


def _difference(left: dict[Any, Any], right: dict[Any, Any]) -> dict[Any, Any]:
    return left | {key: left[key] - entry if key in left else -entry for key, entry in right.items()}


def _add_products(second: dict[Pair, Any], left: dict[int, Any], right: dict[int, Any]) -> None:
    """The cross terms of the product rule."""
    for i, by_i in left.items():
        for j, by_j in right.items():
            _accumulate(second, (i, j) if i <= j else (j, i), 2 * by_i * by_j if i == j else by_i * by_j)


def value_of(number: Number) -> Any:
    return number.value if isinstance(number, Jet) else number


def linear_map(number: Number, linear: Callable[[Any], Any]) -> Number:
    """Apply a linear function that needs whole arrays, such as a sum along an axis."""
    if not isinstance(number, Jet):
        return linear(number)
    return number.map(lambda entry: linear(np.broadcast_to(entry, np.shape(number.value))))


def take(number: Number, index: arrays.Ints) -> Number:
    """Select along the last axis. What is the same on every row stays a scalar."""
    if isinstance(number, Jet):
        return number.map(lambda entry: take(entry, index))
    return number.take(index, axis=-1) if isinstance(number, np.ndarray) else number


def exp(x: Number) -> Number:
    if not isinstance(x, Jet):
        return np.exp(x)
    value = np.exp(x.value)
    first = {i: _times(value, entry) for i, entry in x.first.items()}
    second = {(i, j): _times(first[i], by_j) for i in first for j, by_j in x.first.items() if i <= j}
    return Jet(value, first, _sum(second, {pair: value * entry for pair, entry in x.second.items()}))


def log(x: Number) -> Number:
    if not isinstance(x, Jet):
        return np.log(x)
    inverse = np.divide(1.0, x.value)
    return x.chain(np.log(x.value), inverse, -inverse * inverse)


def power(base: Number, exponent: arrays.Ints) -> Number:
    """Small whole powers. Those of a scalar are looked up in a table."""
    if isinstance(base, np.ndarray) and base.ndim:
        return base**exponent
    orders = np.arange(exponent.max(initial=0) + 1)

    def derivative(times: int) -> Any:
        factor = np.prod([orders - step for step in range(times)], axis=0)
        return (factor * value_of(base) ** np.maximum(orders - times, 0))[exponent]

    return base.chain(*map(derivative, range(3))) if isinstance(base, Jet) else derivative(0)


def recurrence(carry: Number, add: Number) -> Number:
    """y[i] = carry[i] * y[i - 1] + add[i]. Each derivative of y obeys a recurrence of the same form."""
    kept = value_of(carry)

    def solve(source: Any) -> Any:
        return arrays.recurrence(kept, np.broadcast_to(source, kept.shape))

    value = solve(value_of(add))
    if not isinstance(carry, Jet):
        return linear_map(add, solve) if isinstance(add, Jet) else value
    source = carry * np.roll(value, 1) + add
    first = {i: solve(entry) for i, entry in source.first.items()}
    second = dict(source.second)
    _add_products(second, carry.first, {i: np.roll(entry, 1) for i, entry in first.items()})
    return Jet(value, first, {pair: solve(entry) for pair, entry in second.items()})

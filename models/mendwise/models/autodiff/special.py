"""Special functions that accept jets, and stay accurate where the plain formula would not."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from scipy import special

from mendwise.arrays import Floats
from mendwise.models.autodiff.jets import Jet, Number, value_of

_NEAR_ZERO = 0.02
_ORDERS = np.arange(9)
_EXPREL_SERIES, _LOGREL_SERIES = (
    np.array([np.pad(polyder(terms, times), (0, times)) for times in range(3)])
    for terms in (1 / special.factorial(_ORDERS + 1), (-1.0) ** _ORDERS / (_ORDERS + 1))
)
"""A row for the function and for each derivative, a column for each power."""
LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _ratio(x: Number, numerator: tuple[Any, Any, Any], series: Floats) -> Number:
    """f(x) / x, from f and its two derivatives; by series near zero, where the quotient cancels."""
    at = value_of(x)
    small = np.abs(at) < _NEAR_ZERO
    divisor = np.where(small, 1.0, at)
    parts = [numerator[0] / divisor]
    if isinstance(x, Jet):
        parts.append((numerator[1] - parts[0]) / divisor)
        parts.append((numerator[2] - 2 * parts[1]) / divisor)
    if small.any():
        sums = polyval(np.extract(small, at), series[: len(parts)].T)
        parts = [np.asarray(part) for part in parts]
        for part, near_zero in zip(parts, sums, strict=True):
            part[small] = near_zero
    return x.chain(*parts) if isinstance(x, Jet) else parts[0]


def exprel(x: Number) -> Number:
    """(exp(x) - 1) / x."""
    if not isinstance(x, Jet):
        return special.exprel(x)
    grown = np.exp(x.value)
    return _ratio(x, (np.expm1(x.value), grown, grown), _EXPREL_SERIES)


def logrel(x: Number) -> Number:
    """log(1 + x) / x, which is infinite from -1 down."""
    at = np.maximum(value_of(x), -1.0)
    inverse = 1 / (1 + at)
    return _ratio(x, (np.log1p(at), inverse, -inverse * inverse), _LOGREL_SERIES)


def log_normal_tail(z: Number) -> Number:
    """The log of the chance that a standard normal exceeds z."""
    at = value_of(z)
    value = special.log_ndtr(-at)
    if not isinstance(z, Jet):
        return value
    hazard = np.exp(-at * at / 2 - LOG_ROOT_TWO_PI - value)
    return z.chain(value, -hazard, hazard * (at - hazard))


def log_gamma(x: Number) -> Number:
    if not isinstance(x, Jet):
        return special.gammaln(x)
    return x.chain(special.gammaln(x.value), special.digamma(x.value), special.polygamma(1, x.value))


def log_gamma_tail(shape: Number, x: Number) -> Number:
    """The log of the chance that a gamma variable of unit scale exceeds x.

    Its derivative by the shape has no closed form, so that one is a central difference.
    """
    a, at = value_of(shape), value_of(x)
    value = _log_gamma_tail(a, at)
    if not isinstance(shape, Jet) and not isinstance(x, Jet):
        return value
    step = 2e-4 * min(a, np.sqrt(a))
    above, below = _log_gamma_tail(a + step, at), _log_gamma_tail(a - step, at)
    by_shape, by_shape_twice = (above - below) / (2 * step), (above - 2 * value + below) / step**2
    hazard = np.exp((a - 1) * np.log(at) - at - special.gammaln(a) - value)
    by_x_twice = -hazard * ((a - 1) / at - 1 + hazard)
    by_both = -hazard * (np.log(at) - special.digamma(a) - by_shape)
    # A second-order expansion in the two offsets, which are zero but carry the derivatives.
    da, dx = shape - a, x - at
    return (
        value
        + da * (by_shape + da * (by_shape_twice / 2) + dx * by_both)
        + dx * (dx * (by_x_twice / 2) - hazard)
    )


def _log_gamma_tail(shape: Any, x: Any) -> Any:
    tail = special.gammaincc(shape, x)
    value = np.log(np.maximum(tail, 1e-300))
    if np.any(near := tail > 0.9):
        value = np.where(near, np.log1p(-special.gammainc(shape, np.where(near, x, 0.0))), value)
    if np.any(far := tail < 1e-250):
        # Legendre's continued fraction takes over before the tail underflows.
        at = np.where(far, x, 2 * shape + 600)
        fraction = at + 41 - shape
        for depth in range(20, 0, -1):
            fraction = at + 2 * depth - 1 - shape - depth * (depth - shape) / fraction
        value = np.where(far, shape * np.log(at) - at - special.gammaln(shape) - np.log(fraction), value)
    return value

"""Newton's method with bounds, and a verdict on whether it found a maximum."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from mendwise.arrays import Flags, Floats

_GAIN_LEFT = 1e-10
"""Stop once a full step promises less log-likelihood than this."""
_FIRST_REACH = 3.0
"""In units. A step is cut to the reach, which grows while steps succeed and shrinks when they fail."""
_STILL_MOVING = 1e-2
_MOST_EVALUATIONS = 160


@dataclass(frozen=True, eq=False)
class Evaluation:
    value: float
    gradient: Floats
    information: Floats
    """Minus the Hessian."""

    @property
    def is_finite(self) -> bool:
        return all(np.isfinite(part).all() for part in (self.value, self.gradient, self.information))


Objective: TypeAlias = Callable[[Floats, Flags], Evaluation]
"""A log-likelihood at a point. Derivatives matter only for the parameters flagged as free."""


@dataclass(frozen=True, eq=False)
class Space:
    """Where to search. A step of one `unit` changes the log intensity by about one."""

    unit: Floats
    lower: Floats
    upper: Floats
    free: Flags

    @staticmethod
    def unbounded(unit: Floats) -> "Space":
        return Space(unit, np.full(len(unit), -np.inf), np.full(len(unit), np.inf), np.ones(len(unit), bool))

    def holding(self, held: int | list[int] | Flags) -> "Space":
        free = self.free.copy()
        free[held] = False
        return replace(self, free=free)


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    at: Evaluation
    interior: Flags
    """Free, and not pressed against a bound."""
    stationary: bool
    """The gradient has vanished."""
    drift: Floats
    """The step still wanted, in units, where it is long though it gains nothing: the way to infinity."""
    curved: bool
    """The information matrix is positive definite."""

    @property
    def value(self) -> float:
        return self.at.value if self.at.is_finite else -np.inf

    @property
    def converged(self) -> bool:
        return self.stationary and self.curved and not self.drift.any()

    def covariance(self) -> Floats:
        """The inverse information of the interior parameters, with zeros for the rest."""
        inner = np.ix_(self.interior, self.interior)
        covariance = np.zeros_like(self.at.information)
        size = np.sqrt(np.abs(np.diag(self.at.information[inner]))) + 1e-300
        scaled = self.at.information[inner] / size / size[:, None]
        covariance[inner] = np.linalg.pinv(scaled, rtol=1e-14, hermitian=True) / size / size[:, None]
        return covariance


def maximise(objective: Objective, start: Floats, space: Space, gain_left: float = _GAIN_LEFT) -> Optimum:
    with np.errstate(all="ignore"):
        point = np.where(space.free, np.clip(start, space.lower, space.upper), start)
        here = objective(point, space.free)
        if not here.is_finite:
            return Optimum(point, here, space.free, False, np.zeros(len(point)), False)
        interior, step, curved = _direction(point, here, space)
        reach, noise = _FIRST_REACH, 1e-14 * abs(here.value)
        for _ in range(_MOST_EVALUATIONS):
            gain = float(here.gradient @ step)
            if not gain >= gain_left:
                break
            share, length = _share_of_step(point, step, space, reach)
            trial = np.where(space.free, np.clip(point + share * step, space.lower, space.upper), point)
            there = objective(trial, space.free)
            if there.is_finite and there.value - here.value >= 1e-4 * share * gain - noise:
                point, here, reach = trial, there, max(reach, 2.5 * length)
                interior, step, curved = _direction(point, here, space)
            elif share * gain < 3 * noise:
                break
            else:
                reach = length / 3
        gain = float(here.gradient @ step)
    # Near a peak, rounding in the sum can hide the last of the gain.
    stationary = gain < max(gain_left, 1e-7 + 1e-13 * abs(here.value))
    drift = np.where(np.abs(step) > _STILL_MOVING * space.unit, step / space.unit, 0.0)
    drift[np.isfinite(space.lower) & np.isfinite(space.upper)] = 0
    if stationary and not drift.any():
        point = np.where(interior, np.clip(point + step, space.lower, space.upper), point)
    return Optimum(point, here, interior, stationary, drift, curved)


def _direction(point: Floats, here: Evaluation, space: Space) -> tuple[Flags, Floats, bool]:
    """Newton's step for the parameters that can move, made uphill where the surface is not concave."""
    at_lower, at_upper = point <= space.lower, point >= space.upper
    interior = space.free & ~(at_lower & (here.gradient <= 0)) & ~(at_upper & (here.gradient >= 0))
    while True:
        step = np.zeros(len(point))
        if not interior.any():
            return interior, step, True
        information = here.information[interior][:, interior]
        size = np.sqrt(np.maximum(np.abs(information.diagonal()), 1e-14 / space.unit[interior] ** 2))
        curvature, axes = np.linalg.eigh(information / size / size[:, None])
        pull = axes.T @ (here.gradient[interior] / size)
        step[interior] = axes @ (pull / np.maximum(np.abs(curvature), 1e-13)) / size
        blocked = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not blocked.any():
            return interior, step, bool(curvature[0] > 1e-11)
        interior = interior & ~blocked


def _share_of_step(point: Floats, step: Floats, space: Space, reach: float) -> tuple[float, float]:
    """How much of the step fits within the reach and the bounds, and how long that is in units."""
    room = np.where(step > 0, space.upper - point, space.lower - point)[step != 0] / step[step != 0]
    whole = float(np.max(np.abs(step) / space.unit))
    share = min(1.0, reach / whole, room.min() * (1 + 1e-9))
    return share, share * whole

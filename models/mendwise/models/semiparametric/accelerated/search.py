"""Finding where a step function crosses zero, and how steeply.

The score has no derivative, but over a standard error or so it is nearly straight. So slopes are secants
of that length, Newton's method on them comes close, and a compass search settles among the last steps.
Scores here are standardised: one unit is one standard deviation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mendwise.arrays import Flags, Floats

Score: TypeAlias = Callable[[Floats], Floats]

_REACH = (1.0, 3.0)
"""Resampled moves span a confidence interval: a shorter secant would be noisier, and less to the point."""
_CLOSE = 0.01
"""A score this small puts the estimate within a hundredth of a standard error of the root."""


@dataclass(frozen=True, eq=False)
class Root:
    point: Floats
    score: Floats
    axes: Floats
    """Column j is the move that lowers the score's j-th entry by one, and leaves the others."""

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.score))


def find_root(score: Score, start: Floats, axes: Floats, unit: Floats) -> Root:
    """`axes` is a first guess. No step is longer than a `unit`, since far-off scores vanish for no reason."""
    best = Root(start, score(start), axes)
    for _ in range(30):
        slope = np.column_stack([score(best.point - a) - score(best.point + a) for a in best.axes.T]) / 2
        before = best = Root(best.point, best.score, _rescaled(best.axes, slope))
        for _ in range(4):
            best, last = _newton(score, best, unit), best
            if not _CLOSE < best.size < last.size / 2:
                break
        straight = np.abs(slope - np.eye(len(slope))).max() < 0.5
        if best.size < _CLOSE or (best is before and (straight or best.size < 0.5)):
            break
    return _compass(score, best)


def resample(score: Score, root: Root, pairs: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Zeng and Lin's slope, as axes: regress the score on random moves away from the root.

    Also the variance of the score about that plane. The steps shift the root, so it adds to the error.
    """
    axes = root.axes
    for _ in range(4):
        moves = generator.standard_normal((pairs, len(root.point)))
        moves *= generator.uniform(*_REACH, (pairs, 1)) / np.linalg.norm(moves, axis=1, keepdims=True)
        falls = np.array([score(root.point - axes @ m) - score(root.point + axes @ m) for m in moves]) / 2
        slope: Floats = (np.linalg.pinv(moves) @ falls).T
        axes = _rescaled(axes, slope)
        if np.abs(slope - np.eye(len(slope))).max() < 0.3:
            break
    rough = falls - moves @ slope.T
    # Each fall is the mean of two sides, which halves its variance.
    return axes, 2 * rough.T @ rough / pairs


def crosses(score: Score, point: Floats, axes: Floats) -> Flags:
    """Along which axes the score truly changes sign near `point`, rather than dying away."""

    def passes(index: int, side: int) -> bool:
        moved = (point + side * reach * axes[:, index] for reach in (1, 2))
        return any(side * score(there)[index] < -1e-6 for there in moved)

    return np.array([passes(index, 1) and passes(index, -1) for index in range(len(point))], dtype=bool)


def _rescaled(axes: Floats, slope: Floats) -> Floats:
    """The axes that this slope implies, changing by a bounded factor: a secant may have met a flat step."""
    left, steepness, right = np.linalg.svd(slope)
    rescaled: Floats = axes @ (right.T / np.clip(steepness, 0.25, 10.0)) @ left.T
    return rescaled


def _newton(score: Score, best: Root, unit: Floats) -> Root:
    step = best.axes @ best.score
    step /= max(1.0, np.abs(step / unit).max())
    for share in (1.0, 0.5, 0.2, 0.05):
        if (trial := _better(score, best, share * step)) is not best:
            return trial
    return best


def _compass(score: Score, best: Root) -> Root:
    reach = min(2 * best.size, 1.0)
    for _ in range(60):
        if best.size < _CLOSE or reach < _CLOSE / 2:
            break
        before = best
        for direction in (best.score / best.size, *np.eye(len(best.point)), *-np.eye(len(best.point))):
            best = _better(score, best, reach * best.axes @ direction)
        if best is before:
            reach /= 2
    return best


def _better(score: Score, best: Root, step: Floats) -> Root:
    trial = Root(best.point + step, score(best.point + step), best.axes)
    # The margin keeps rounding from choosing between two points on one flat step.
    return trial if trial.size < best.size - 1e-8 else best

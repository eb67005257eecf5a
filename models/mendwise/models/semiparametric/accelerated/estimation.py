"""The coefficients of the accelerated model, their variance, and whether the data fix them at all."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.errors import Notice
from mendwise.models.design import estimable
from mendwise.models.options import FitOptions, Progress
from mendwise.models.semiparametric.accelerated.score import RankScore, Spread
from mendwise.models.semiparametric.accelerated.search import Root, Score, crosses, find_root, resample
from mendwise.models.semiparametric.proportional.significance import quadratic
from mendwise.models.semiparametric.risk.coefficients import clustering_holds, inverse

_STANDSTILL = 12.0
"""A difference in log speed at which the slower clock has as good as stopped."""
_RESAMPLED_ROWS = 1_000_000
"""Rows times resampled pairs. A large fleet's score is so straight that a few pairs give its slope."""


@dataclass(frozen=True, eq=False)
class RankEstimate:
    beta: Floats
    covariance: Floats
    free: Flags
    runaway: Floats
    """+1 or -1 for a coefficient that heads for infinity."""
    solved: bool
    clustered: bool
    notices: tuple[Notice, ...] = ()


def estimate(
    score: RankScore, null: Spread, held: Flags, start: Floats, options: FitOptions, progress: Progress
) -> RankEstimate:
    free = estimable(null.information, null.scale, np.flatnonzero(held).tolist())
    runaway, beta = np.zeros(len(start)), start.copy()
    for index in np.flatnonzero(free):
        beta[index] = _standstill(score.x[:, index], score.events > 0)
        runaway[index] = np.sign(beta[index])
    spread = score.spread(beta) if runaway.any() else null
    left_out = np.flatnonzero(~free | (runaway != 0)).tolist()
    moving = estimable(spread.information, spread.scale, left_out)
    free, covariance = moving | (runaway != 0), np.zeros((len(beta), len(beta)))
    if not moving.any():
        return RankEstimate(beta, covariance, free, runaway, solved=True, clustered=False)

    inner = np.ix_(moving, moving)
    whiten = np.linalg.inv(np.linalg.cholesky(spread.information[inner]))

    def at(point: Floats) -> Floats:
        whole = beta.copy()
        whole[moving] = point
        return whole

    def standardised(point: Floats) -> Floats:
        return whiten @ score(at(point))[moving]

    unit = np.sqrt(score.events.sum() / np.diag(spread.information)[moving]) / 2
    # Under a constant baseline the model is Cox's, whose first Newton step is thus a second place to start.
    cox_step = np.clip(inverse(spread.information[inner]) @ spread.score[moving], -4 * unit, 4 * unit)
    pairs = max(min(_RESAMPLED_ROWS // len(score.x), 40), 2 * len(unit) + 4)
    for attempt, point in enumerate((0 * unit, cox_step, -cox_step)):
        root = find_root(standardised, point, whiten.T, unit)
        progress(0.4 + 0.2 * attempt)
        axes, roughness = resample(standardised, root, pairs, np.random.default_rng(options.seed))
        spread = score.spread(at(root.point))
        if solved := _is_root(standardised, root, axes, whiten @ spread.information[inner] @ whiten.T):
            break

    variance, clustered = spread.information[inner], False
    notices: tuple[Notice, ...] = ()
    if spread.parts is not None:
        parts = spread.parts[:, moving]
        clustered, notices = clustering_holds(parts, variance)
        variance = parts.T @ parts if clustered else variance
    covariance[inner] = axes @ (whiten @ variance @ whiten.T + roughness) @ axes.T
    return RankEstimate(at(root.point), covariance, free, runaway, solved, clustered, notices)


def runaway_bound(score: RankScore, found: RankEstimate, index: int, cutoff: float) -> float | None:
    """Coming back from infinity, where the coefficient's own log-rank test begins to reject."""

    def rejected(value: float) -> bool:
        spread = score.spread(np.where(np.arange(len(found.beta)) == index, value, found.beta))
        return bool(spread.score[index] ** 2 > cutoff * spread.information[index, index] + 1e-9)

    values = found.beta[index] * np.linspace(1, -1, 49)
    first = next((place for place in range(1, len(values)) if rejected(values[place])), None)
    if first is None:
        return None
    inside, outside = values[first - 1], values[first]
    for _ in range(12):
        middle = (inside + outside) / 2
        inside, outside = (inside, middle) if rejected(middle) else (middle, outside)
    return float(inside)


def _standstill(column: Floats, failing: Flags) -> float:
    """If every failure has the column's least or greatest value, a coefficient that stops the rest."""
    for side in (1.0, -1.0):
        behind = (side * column).max() - side * column
        apart = behind > 1e-9 * behind.max()
        if not apart[failing].any():
            return float(side * _STANDSTILL / behind[apart].min())
    return 0.0


def _is_root(score: Score, root: Root, axes: Floats, variance: Floats) -> bool:
    """Clocks that no longer overlap also give a small score, but they give it no variance."""
    return bool(
        np.linalg.eigvalsh(variance)[0] > 1e-3
        and quadratic(root.score, variance) <= len(root.point)
        and crosses(score, root.point, axes).all()
    )

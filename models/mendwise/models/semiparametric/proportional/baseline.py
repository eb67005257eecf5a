"""The baseline of a partial-likelihood fit as step curves, with pointwise bands."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import Notice
from mendwise.models.options import FitOptions
from mendwise.models.report import Curve, normal_quantile
from mendwise.models.semiparametric.proportional.regression import Regression
from mendwise.models.semiparametric.risk.curves import (
    AT_MEANS,
    FARTHEST_ZERO,
    drawn_moments,
    evenly,
    step_curves,
)


@np.errstate(all="ignore")
def baseline_curves(
    regression: Regression,
    options: FitOptions,
    names: Sequence[str | None] = (None,),
    zero: Callable[[int], Floats] | None = None,
) -> tuple[tuple[Curve, ...], tuple[Notice, ...]]:
    """Each stratum's curves at covariates zero. `zero` gives that row of x, if x was shifted."""
    state, sets = regression.state, regression.state.sets
    product_limit = options.baseline_estimator == "kalbfleisch_prentice"
    steps = _kalbfleisch_prentice(regression) if product_limit else None
    drawn, notices = drawn_moments(sets)
    curves: list[Curve] = []
    for stratum, first, moments in drawn:
        origin = (zero(stratum) if zero else 0.0) - regression.likelihood.centre
        if abs(origin @ regression.beta) > FARTHEST_ZERO:
            origin, notices = 0 * origin, (*notices, AT_MEANS)
        hazard, variance = _breslow(regression, sets.bounds[first], sets.bounds[moments + 1], origin)
        spread = np.exp(normal_quantile(options.level) * np.sqrt(variance) / hazard)
        if steps is not None:
            hazard = np.cumsum(steps[first : moments[-1] + 1])[moments - first]
        hazard = hazard * np.exp(origin @ regression.beta - state.shift)
        curves += step_curves(sets.time[moments], hazard, spread, names[stratum])
    return tuple(curves), tuple(dict.fromkeys(notices))


def _breslow(regression: Regression, first: int, ends: Ints, origin: Floats) -> tuple[Floats, Floats]:
    """The sum of 1/S from slot `first` to before each of `ends`, and its variance."""
    state, running = regression.state, partial(regression.state.sets.running, first=first, ends=ends)
    hazard, noise = running(state.hazard), running(state.hazard**2)
    slope = np.outer(hazard, origin)
    for column, mean in zip(slope.T, state.means.T, strict=True):
        column -= running(mean * state.hazard)
    variance = noise + np.einsum("ij,jk,ik->i", slope, regression.model_covariance, slope)
    if regression.influence is None:
        return hazard, variance
    # On a large fleet the clustered variance is found at fewer points, and its ratio carried between them.
    some = evenly(0, len(ends), max(100_000 // len(regression.influence), 8))
    parts = _cluster_parts(regression, first, ends[some], noise[some]) + slope[some] @ regression.influence.T
    ratio = np.einsum("ij,ij->i", parts, parts) / variance[some]
    # Clusters that all fail alike leave no variance to find, and that is no proof of certainty.
    ratio[ratio < 1e-9] = 1.0
    return hazard, variance * np.interp(np.arange(len(ends)), some, ratio)


def _cluster_parts(regression: Regression, first: int, ends: Ints, noise: Floats) -> Floats:
    """Each cluster's residuals, weighted by 1/S and summed up to each of `ends`.

    While a row is at risk its sum is risk * (G at entry - G now), G being the running total of 1/S^2.
    So a row changes its cluster's intercept and slope in G only on entering, failing and leaving.
    """
    state, sets, clusters = regression.state, regression.state.sets, regression.likelihood.clusters
    spans, squares = sets.spans, sets.repeated(state.hazard**2)
    rows: Ints | slice = slice(None)
    failures: Ints | slice = slice(None)
    failed_in = sets.bounds[1:].take(sets.moment) - first
    if first > 0 or ends[-1] < sets.size:
        rows = np.flatnonzero((sets.enter >= first) & (sets.enter < ends[-1]))
        failures = np.flatnonzero((failed_in > 0) & (failed_in <= ends[-1] - first))
    enter, leave, risk = sets.enter[rows] - first, sets.leave[rows] - first, state.risk[rows]
    entered = risk * np.append(0.0, np.cumsum(squares[first : ends[-1]]))[spans.enter[rows] - first]
    left = entered + risk * spans.over(squares, state.careful)[rows]
    jump, (tied, spared) = sets.own(state.hazard), sets.spared(squares)
    jump[tied] += state.risk[sets.failing[tied]] * spared
    cell = np.repeat(np.arange(len(ends)) * clusters, np.diff(ends - first, prepend=-1))
    cluster, size = regression.likelihood.rows.cluster, len(ends) * clusters
    opens, closes = cell[enter] + cluster[rows], cell[leave] + cluster[rows]
    intercept = np.bincount(opens, entered, size) - np.bincount(closes, left, size)
    intercept += np.bincount(
        cell[failed_in[failures]] + cluster[sets.failing[failures]], jump[failures], size
    )
    slope = np.bincount(closes, risk, size) - np.bincount(opens, risk, size)
    intercept, slope = (changes.reshape(-1, clusters).cumsum(axis=0) for changes in (intercept, slope))
    parts: Floats = intercept + slope * noise[:, None]
    return parts


def _kalbfleisch_prentice(regression: Regression) -> Floats:
    """Each moment's step h, at which r / (1 - exp(-r h)), summed over the rows that fail, equals S."""
    state, sets = regression.state, regression.state.sets
    risk, moment, total = state.risk[sets.failing], sets.moment, 1 / state.hazard[sets.moment_set]
    failing = np.bincount(moment)
    survivors = total - np.bincount(moment, risk)
    everyone = (sets.headcount[sets.moment_set] == failing) | (survivors <= 0)
    # With 1/h as the unknown the equation is convex, and Breslow's step starts Newton on the safe side.
    wait = total / failing
    for _ in range(100):
        exposure = risk / wait[moment]
        odds = 1 / np.expm1(exposure)
        excess = np.bincount(moment, risk * odds) - survivors
        step = np.where(everyone, 0.0, excess / np.bincount(moment, exposure**2 * odds * (1 + odds)))
        wait = wait - step
        if not np.any(np.abs(step) > 1e-12 * wait):
            break
    return np.where(everyone, np.inf, 1 / wait)

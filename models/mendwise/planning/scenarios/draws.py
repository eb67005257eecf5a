"""A few parameter draws that stand for all, and statistics over them."""

import numpy as np
from scipy.special import ndtri

from mendwise.arrays import Floats
from mendwise.models.process import Process

_POOL = 2048
_DIRECTIONS = 8


def representative_draws(process: Process, count: int, seed: list[int]) -> Floats:
    """A subset of a large sample that has nearly the same first three moments.

    An average over these errs about as 1 / count, where one over random draws errs as its square root.
    """
    generator = np.random.default_rng(seed)
    pool, start = (stratified_draws(process, size, generator) for size in (_POOL, count))
    pool = np.vstack([start, pool])
    finite = pool[:, np.isfinite(pool).all(axis=0)]
    varying = finite[:, np.ptp(finite, axis=0) > 0]
    if not varying.size:
        return pool[:count]
    varying = varying[:, :: -(-varying.shape[1] // 64)]
    axes, spread, _ = np.linalg.svd((varying - varying.mean(0)) / varying.std(0), full_matrices=False)
    white = axes[:, spread > 1e-6 * spread[0]][:, :_DIRECTIONS] * np.sqrt(len(pool))
    left, right = np.triu_indices(white.shape[1])
    features = np.hstack([white, 0.3 * white[:, left] * white[:, right], 0.1 * white**3])
    features -= features[count:].mean(axis=0)
    # Start from a stratified sample, and swap each member for the best of a random handful.
    chosen, size = np.arange(count), (features**2).sum(axis=1)
    drift = features[chosen].sum(axis=0)
    for place, offered in enumerate(np.c_[chosen, generator.integers(len(pool), size=(count, 48))]):
        drift -= features[chosen[place]]
        chosen[place] = offered[np.argmin(2 * features[offered] @ drift + size[offered])]
        drift += features[chosen[place]]
    return pool[chosen]


def stratified_draws(process: Process, count: int, generator: np.random.Generator) -> Floats:
    strata = generator.permuted(np.tile(np.arange(count), (process.dimension, 1)), axis=1).T
    return process.draw(ndtri(np.clip((strata + generator.random(strata.shape)) / count, 1e-4, 1 - 1e-4)))


def quantile(values: Floats, weights: Floats, share: float) -> Floats:
    """Along the last axis."""
    order = np.argsort(values, axis=-1)
    reached = np.cumsum(weights[order], axis=-1) < share * weights.sum()
    place = np.minimum(reached.sum(axis=-1, keepdims=True), len(weights) - 1)
    return np.take_along_axis(values, np.take_along_axis(order, place, -1), -1)[..., 0]


def by_draw(halves: Floats, weights: Floats) -> Floats:
    """Each draw's figure, from two halves of its paths (the last axis), less the spread due to noise."""
    each = halves.mean(axis=-1)
    mean = (each @ weights)[..., None]
    noise = np.diff(halves, axis=-1)[..., 0] ** 2 / 4
    real = np.maximum((each - mean) ** 2 @ weights - noise @ weights, 0.0)[..., None]
    kept: Floats = np.sqrt(real / np.maximum(real + noise @ weights[:, None], 1e-300))
    result: Floats = mean + kept * (each - mean)
    return result


def simulation_error(halves: Floats, weights: Floats) -> Floats:
    """The simulation's standard error in the weighted mean. Stratification makes the true one smaller."""
    error: Floats = np.sqrt(np.diff(halves, axis=-1)[..., 0] ** 2 / 4 @ weights**2)
    return error

"""The log posterior of a model of components: its peak, its evidence, and draws from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtri, softmax

from mendwise.arrays import Floats
from mendwise.models.estimation.newton import Evaluation
from mendwise.models.intensity.likelihood import Likelihood
from mendwise.models.intensity.structure import Structure
from mendwise.models.intensity.timeline import Timeline

SAMPLE_SIZE = 128

_GAIN_LEFT, _LONGEST_STEP, _MOST_STEPS = 0.08, 2.0, 40
_WIDER = 1.15
_MOST_CELLS = 1_500_000
"""Draws times rows. A longer record is near enough to normal without weighing its draws."""


@dataclass(frozen=True, eq=False)
class Peak:
    structure: Structure
    vector: Floats
    at: Evaluation
    """The log posterior there."""

    @property
    def log_likelihood(self) -> float:
        return self.at.value + float(self.vector @ self.vector) / 2

    @cached_property
    def log_evidence(self) -> float:
        """The chance of the record under this model, by Laplace's approximation."""
        return (
            self.at.value - np.linalg.slogdet(self.at.information)[1].item() / 2
            if self.at.is_finite
            else -np.inf
        )


def find_peak(
    structure: Structure, blocks: Sequence[Timeline], start: Floats, hopeless: float = -np.inf
) -> Peak:
    """Climb from `start`. The climb is cut short once the evidence is sure to stay below `hopeless`."""
    likelihood = Likelihood(structure, blocks)

    def posterior(vector: Floats) -> Peak:
        at = likelihood(vector)
        prior = Evaluation(
            at.value - float(vector @ vector) / 2, at.gradient - vector, at.information + np.eye(len(vector))
        )
        return Peak(structure, vector, prior)

    with np.errstate(all="ignore"):
        here, secants, share = posterior(start), list[tuple[Floats, Floats]](), 1.0
        for turn in range(_MOST_STEPS if here.at.is_finite else 0):
            step: Any = np.linalg.solve(_corrected(here.at.information, secants[-3:]), here.at.gradient)
            gain = float(step @ here.at.gradient)
            if (
                gain * share < _GAIN_LEFT
                or here.log_evidence + (2 * gain if turn else 4 * gain + 2) < hopeless
            ):
                break
            step *= share * min(1.0, _LONGEST_STEP / np.abs(step).max())
            there = posterior(here.vector + step)
            if there.at.is_finite:
                secants.append((step, here.at.gradient - there.at.gradient))
            better = there.at.is_finite and there.at.value > here.at.value
            here, share = (there, 1.0) if better else (here, share / 2)
    return here


def _corrected(information: Floats, secants: list[tuple[Floats, Floats]]) -> Floats:
    """The information is only an estimate of the curvature. BFGS updates add what the last steps showed."""
    for step, change in secants:
        expected = information @ step
        if (bend := step @ change) > 0.05 * (step @ expected):
            information = (
                information
                + np.outer(change, change) / bend
                - np.outer(expected, expected) / (step @ expected)
            )
    return information


def normal_draws(peak: Peak, count: int, seed: int, wider: float = 1.0) -> tuple[Floats, Floats]:
    """Vectors from the normal approximation, in mirrored pairs, and the normals behind them."""
    strata = np.tile((np.arange(count // 2) + 0.5) / (count // 2), (len(peak.vector), 1))
    half = ndtri(np.random.default_rng(seed).permuted(strata, axis=1)).T
    if len(half) > 2 * half.shape[1]:  # Exactly uncorrelated, which takes most noise out of a mean.
        half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    normals = np.vstack([half, -half])
    root = np.linalg.cholesky(peak.at.information)
    return peak.vector + wider * np.linalg.solve(root.T, normals.T).T, normals


def sample(
    peak: Peak, blocks: Sequence[Timeline], proposals: int, seed: int, size: int = SAMPLE_SIZE
) -> Floats:
    """Equally likely values of the parameters, a row each, by importance sampling.

    The normal approximation is poor where the record only bounds an effect from one side, as it does wear
    that PM keeps out of sight. Weighing takes out the draws that the record contradicts.
    """
    if proposals * sum(map(len, blocks)) > _MOST_CELLS:
        return peak.structure.values(normal_draws(peak, size, seed)[0])
    vectors, normals = normal_draws(peak, proposals, seed, _WIDER ** min(4 / len(peak.vector), 1))
    with np.errstate(all="ignore"):
        heights = (
            Likelihood(peak.structure, blocks).values(vectors) + (normals**2 - vectors**2).sum(axis=1) / 2
        )
    heights = np.nan_to_num(heights, nan=-np.inf, posinf=-np.inf)
    # Cutting the largest weights keeps a few draws from standing for all.
    weights = softmax(np.minimum(heights, np.sort(heights)[-round(np.sqrt(proposals))]))
    order = np.argsort(vectors[:, min(1, vectors.shape[1] - 1)])
    chosen = np.searchsorted(np.cumsum(weights[order]), (np.arange(size) + 0.5) / size)
    return peak.structure.values(vectors[order[chosen.clip(max=proposals - 1)]])

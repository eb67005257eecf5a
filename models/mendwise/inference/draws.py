"""Likelihood-weighted parameter draws, for samples too small for the normal approximation.

Adaptive importance sampling: propose from a Student t, weigh by the likelihood, refit the t, and
resample. The prior is flat in the searched parameters, and so uniform for each q.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from mendwise.arrays import Floats
from mendwise.inference.submodels import Submodel
from mendwise.models.parametric.hidden_renewals import HiddenRenewalLikelihood
from mendwise.models.parametric.likelihood import Likelihood
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.problem import Problem
from mendwise.models.parametric.structure import FRAILTY

SAMPLE_SIZE = 256
FEW_FAILURES = 100
_MOST_SPELLS = 10_000
_PROPOSALS, _MOST_ROUNDS = 300, 6
_ENOUGH, _TOO_FEW = 150, 25
"""Effective sample sizes."""
_TAILS = 5
_CELLS_AT_ONCE = 40_000


@dataclass(frozen=True, eq=False)
class _Student:
    centre: Floats
    root: Floats

    @staticmethod
    def around(points: Floats, weights: Floats) -> "_Student":
        centre = weights @ points
        spread = (points - centre).T * weights @ (points - centre)
        root = np.linalg.cholesky(spread + np.diag(np.diag(spread) * 1e-9 + 1e-300))
        return _Student(centre, root.astype(float))

    def draw(self, generator: np.random.Generator) -> Floats:
        normals = generator.standard_normal((_PROPOSALS, len(self.centre)))
        return self.centre + normals @ self.root.T / np.sqrt(
            generator.chisquare(_TAILS, (_PROPOSALS, 1)) / _TAILS
        )

    def log_density(self, points: Floats) -> Floats:
        distance = (((points - self.centre) @ np.linalg.inv(self.root).T) ** 2).sum(axis=1)
        tails: Floats = (_TAILS + len(self.centre)) / 2 * np.log1p(distance / _TAILS)
        return -tails - float(np.log(np.diag(self.root)).sum())


def with_sample(submodel: Submodel, seed: int) -> ParametricModel:
    """The model with `sample` filled in, if it needs one and one can be had cheaply."""
    model = submodel.model
    if len(submodel.whole.spells) > _MOST_SPELLS or not submodel.free.any():
        return model
    problem = submodel.problem
    has_q = (submodel.free & np.isfinite(problem.space.upper)).any()
    needed = has_q or problem.likelihood.histories.spells.failures.sum() < FEW_FAILURES
    if not needed or isinstance(problem.likelihood, HiddenRenewalLikelihood):
        return model
    with np.errstate(all="ignore"):
        try:
            return replace(model, sample=_resample(model, problem, np.random.default_rng(seed)))
        except np.linalg.LinAlgError:
            return model


def _resample(model: ParametricModel, problem: Problem, generator: np.random.Generator) -> Floats | None:
    space, structure = problem.space, problem.structure
    share, positive = np.isfinite(space.upper)[space.free], np.isfinite(space.lower)[space.free]
    first = model.draw(generator.standard_normal((_PROPOSALS, model.dimension)))
    # The intercept is proposed as a step from the one that expects the failures seen. That straightens
    # the curved ridge along which it trades against the shape and q.
    levelled = structure.anchor is not None and not structure.clock.accelerated
    if levelled:
        frailty = model.vector[structure.names.index(FRAILTY.name)] if structure.frailty else 0.0
        histories = problem.likelihood.histories
        variance = 1 / histories.spells.failures.sum() + frailty / histories.device_count
        first[:, structure.level] = generator.normal(0, np.sqrt(variance), _PROPOSALS)
    first = first[:, space.free]
    opened = np.where(share, logit(np.clip(first, 1e-9, 1 - 1e-9)), np.log(np.maximum(first, 1e-9)))
    proposals = [_Student.around(np.where(positive, opened, first), np.full(_PROPOSALS, 1 / _PROPOSALS))]

    points, vectors, heights = np.empty((0, len(share))), np.empty((0, model.dimension)), np.empty(0)
    for _ in range(_MOST_ROUNDS):
        new, full = proposals[-1].draw(generator), np.tile(model.vector, (_PROPOSALS, 1))
        full[:, space.free] = natural = np.where(share, expit(new), np.where(positive, np.exp(new), new))
        # A frailty variance gets a unit exponential prior, since a flat one may not integrate.
        prior = np.where(share, np.log(natural * (1 - natural)), np.where(positive, new - natural, 0.0))
        full, height = _log_likelihoods(problem.likelihood, full, levelled)
        points, vectors = np.vstack([points, new]), np.vstack([vectors, full])
        heights = np.append(heights, np.nan_to_num(height + prior.sum(axis=1), nan=-np.inf, posinf=-np.inf))
        log_weights = heights - logsumexp([proposal.log_density(points) for proposal in proposals], axis=0)
        weights = softmax(log_weights)
        if not (effective := 1 / (weights @ weights)) < _ENOUGH:
            break
        # A few heavy points would shrink the next proposal to nothing, so their weights are cut.
        proposals.append(_Student.around(points, softmax(np.minimum(log_weights, np.sort(log_weights)[-20]))))
    if not effective >= _TOO_FEW:
        return None
    # In order of the first free parameter, so that stratified normals give a stratified choice.
    order = np.argsort(points[:, 0])
    chosen = np.searchsorted(np.cumsum(weights[order]), (np.arange(SAMPLE_SIZE) + 0.5) / SAMPLE_SIZE)
    return vectors[order[chosen]]


def _log_likelihoods(likelihood: Likelihood, vectors: Floats, levelled: bool) -> tuple[Floats, Floats]:
    """The vectors with their intercepts settled, and the log-likelihood of each."""
    structure, spells = likelihood.structure, likelihood.histories.spells
    pieces = np.array_split(vectors, min(len(vectors) * len(spells) // _CELLS_AT_ONCE + 1, len(vectors)))
    sums = [_sums(likelihood, piece) for piece in pieces]
    log_rates, expected = (np.concatenate(parts) for parts in zip(*sums, strict=True))
    failures, vectors = np.bincount(spells.device, spells.failures).astype(int), vectors.copy()
    if levelled:
        shift = vectors[:, structure.level] + np.log(failures.sum() / expected.sum(axis=1))
        vectors[:, structure.level] += shift
        log_rates, expected = log_rates + shift * failures.sum(), expected * np.exp(shift)[:, None]
    if not structure.frailty:
        return vectors, log_rates - expected.sum(axis=1)
    variance = np.maximum(vectors[:, [structure.names.index(FRAILTY.name)]], 1e-12)
    earlier = np.concatenate([np.arange(count) for count in failures])
    pooled = (failures + 1 / variance) * np.log1p(variance * expected)
    return vectors, log_rates + np.log1p(variance * earlier).sum(axis=1) - pooled.sum(axis=1)


def _sums(likelihood: Likelihood, vectors: Floats) -> tuple[Floats, Floats]:
    """Each vector's summed log intensity, and its integral by device: one pass over copies of the record."""
    structure, spells, copies = likelihood.structure, likelihood.histories.spells, len(vectors)
    by_vector = structure.values(vectors.T)
    values = {name: np.repeat(v, len(spells)) if np.ndim(v) else v for name, v in by_vector.items()}
    inputs = {name: np.tile(column, copies) for name, column in likelihood.inputs.items()}
    predictor = (vectors[:, structure.linear] @ likelihood.columns.T).ravel()
    memory = structure.clock.replay(inputs, structure.baseline, values, predictor)
    now = structure.clock.intensity(memory, structure.baseline, values, predictor)
    length, failing = np.tile(spells.length, copies), spells.failures > 0
    log_rates = now.log_rate(length).reshape(copies, -1)[:, failing] @ spells.failures[failing]
    expected = np.where(spells.observed, now.cumulative(length).reshape(copies, -1), 0.0)
    starts = np.searchsorted(spells.device, np.arange(likelihood.histories.device_count))
    return log_rates, np.add.reduceat(expected, starts, axis=1)

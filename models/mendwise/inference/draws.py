"""Parameter draws from the posterior, where priors or few failures rule out the normal approximation.

Adaptive importance sampling: propose from a Student t, weigh by the posterior, refit the t, and resample.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri, expit, logit, logsumexp, ndtri, softmax

from mendwise.arrays import Floats
from mendwise.inference.submodels import Submodel
from mendwise.models.parametric.hidden_renewals import HiddenRenewalLikelihood
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.posterior import Posterior
from mendwise.models.parametric.problem import Problem
from mendwise.models.parametric.structure import FRAILTY

SAMPLE_SIZE = 256
FEW_FAILURES = 100
_MOST_SPELLS = 10_000
_TOO_FEW = 25
"""An effective sample size."""
_TAILS = 5


@dataclass(frozen=True)
class Effort:
    proposals: int
    """In each round."""
    most_rounds: int
    enough: float
    """The effective sample size at which to stop."""
    thorough: bool = False
    """Steady the quantiles, by Sobol points (a power of two a round) and proposals that follow ridges."""


_QUICK = Effort(proposals=300, most_rounds=6, enough=150)


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    vectors: Floats
    weights: Floats

    @property
    def effective_size(self) -> float:
        return float(1 / (self.weights @ self.weights))

    def resampled(self, size: int, entry: int) -> Floats:
        """Equally likely vectors, in order of one entry so that stratified normals choose evenly."""
        order = np.argsort(self.vectors[:, entry])
        chosen = np.searchsorted(np.cumsum(self.weights[order]), (np.arange(size) + 0.5) / size)
        return self.vectors[order[chosen]]


def with_sample(submodel: Submodel, seed: int) -> ParametricModel:
    """The model with `sample` filled in, if it needs one and one can be had cheaply."""
    model = submodel.model
    if len(submodel.whole.spells) > _MOST_SPELLS or not submodel.free.any():
        return model
    problem = submodel.problem
    has_q = (submodel.free & np.isfinite(problem.space.upper)).any()
    needed = has_q or problem.likelihood.failure_count < FEW_FAILURES
    costly = isinstance(problem.likelihood, HiddenRenewalLikelihood) or problem.likelihood.work > _MOST_SPELLS
    if not needed or costly:
        return model
    draws = posterior_draws(model, problem, _QUICK, seed)
    if draws is None:
        return model
    return replace(model, sample=draws.resampled(SAMPLE_SIZE, int(submodel.free.argmax())))


def posterior_draws(
    model: ParametricModel, problem: Problem, effort: Effort, seed: int
) -> WeightedDraws | None:
    """Starting from the model's normal approximation. None if the sampler found no footing."""
    with np.errstate(all="ignore"):
        try:
            draws = _adapted(model, problem, effort, np.random.default_rng(seed))
        except np.linalg.LinAlgError:
            return None
    return draws if draws.effective_size >= _TOO_FEW else None


def _adapted(
    model: ParametricModel, problem: Problem, effort: Effort, generator: np.random.Generator
) -> WeightedDraws:
    space, structure, size = problem.space, problem.structure, effort.proposals
    posterior = Posterior(problem.likelihood, space.free, problem.priors)
    share, positive = np.isfinite(space.upper)[space.free], np.isfinite(space.lower)[space.free]
    first = model.draw(generator.standard_normal((size, model.dimension)))
    # The intercept is proposed as a step from the one that expects the failures seen. That straightens
    # the curved ridge along which it trades against the shape and q.
    matched = (
        structure.anchor is not None and not structure.clock.accelerated and problem.record_sets_intercept
    )
    if matched:
        frailty = model.vector[structure.names.index(FRAILTY.name)] if structure.frailty else 0.0
        variance = 1 / problem.likelihood.failure_count + frailty / problem.likelihood.histories.device_count
        first[:, structure.intercept_index] = generator.normal(0, np.sqrt(variance), size)
    first = first[:, space.free]
    opened = np.where(share, logit(np.clip(first, 1e-9, 1 - 1e-9)), np.log(np.maximum(first, 1e-9)))
    proposals = [_Student.around(np.where(positive, opened, first), np.full(size, 1 / size))]

    shocks = _student_shocks(effort, len(share), generator)
    points, vectors, heights = np.empty((0, len(share))), np.empty((0, model.dimension)), np.empty(0)
    for done in range(effort.most_rounds):
        new, full = proposals[-1].centre + shocks() @ proposals[-1].root.T, np.tile(model.vector, (size, 1))
        full[:, space.free] = np.where(share, expit(new), np.where(positive, np.exp(new), new))
        full, height = posterior.heights(full, matched)
        points, vectors = np.vstack([points, new]), np.vstack([vectors, full])
        heights = np.append(heights, np.nan_to_num(height, nan=-np.inf, posinf=-np.inf))
        log_weights = heights - logsumexp([proposal.log_density(points) for proposal in proposals], axis=0)
        draws = WeightedDraws(vectors, softmax(log_weights))
        if not draws.effective_size < effort.enough:
            break
        # A few heavy points would shrink the next proposal to nothing, so their weights are cut.
        whole = _Student.around(points, softmax(np.minimum(log_weights, np.sort(log_weights)[-20])))
        proposals.append(
            whole.near_heaviest(points, draws.weights) if effort.thorough and done % 2 else whole
        )
    return draws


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

    def near_heaviest(self, points: Floats, weights: Floats) -> "_Student":
        """A smaller one where the proposals so far fall shortest, as on the arm of a curved ridge."""
        nearest = np.argsort(replace(self, centre=points[weights.argmax()])._distance(points))
        nearest = nearest[: max(np.searchsorted(np.cumsum(weights[nearest]), 0.1), 20 * len(self.centre))]
        tempered = np.sqrt(weights[nearest])
        return _Student.around(points[nearest], tempered / tempered.sum())

    def _distance(self, points: Floats) -> Floats:
        squared: Floats = (((points - self.centre) @ np.linalg.inv(self.root).T) ** 2).sum(axis=1)
        return squared

    def log_density(self, points: Floats) -> Floats:
        tails: Floats = (_TAILS + len(self.centre)) / 2 * np.log1p(self._distance(points) / _TAILS)
        return -tails - float(np.log(np.diag(self.root)).sum())


def _student_shocks(effort: Effort, dimension: int, generator: np.random.Generator) -> Callable[[], Floats]:
    """Gives one round of standard Student t vectors at each call."""

    def at_random() -> Floats:
        normals = generator.standard_normal((effort.proposals, dimension))
        return normals / np.sqrt(generator.chisquare(_TAILS, (effort.proposals, 1)) / _TAILS)

    def evenly() -> Floats:
        uniforms = np.clip(sobol_points(effort.proposals, dimension + 1, generator), 1e-10, None)
        shocks: Floats = ndtri(uniforms[:, 1:]) / np.sqrt(chdtri(_TAILS, uniforms[:, :1]) / _TAILS)
        return shocks

    return evenly if effort.thorough else at_random


def sobol_points(count: int, dimension: int, generator: np.random.Generator) -> Floats:
    from scipy.stats.qmc import Sobol  # It is slow to import, and only priors need it.

    points: Floats = Sobol(dimension, seed=generator).random(count)
    return points

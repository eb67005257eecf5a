"""Maximising a partial likelihood on plain rows, whatever layout they came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.errors import InsufficientData, Notice
from mendwise.models.design import diverging, estimable
from mendwise.models.estimation.newton import Evaluation, Optimum, Space, maximise
from mendwise.models.estimation.profile import profile_limit
from mendwise.models.options import FitOptions
from mendwise.models.report import Estimate, finite, normal_quantile, wald_coefficient
from mendwise.models.semiparametric.proportional.likelihood import PartialLikelihood, State
from mendwise.models.semiparametric.risk.coefficients import (
    Label,
    clustering_holds,
    dropped,
    held_values,
    inverse,
    unestimated,
)

_MANY_ROWS = 5000
_OUT_OF_RANGE = 600.0
"""Log risks this far apart are as far as floats can follow a likelihood that is still rising."""


@dataclass(frozen=True, eq=False)
class Regression:
    """Matrices have a row for every column of x, with zeros where it is fixed or dropped."""

    likelihood: PartialLikelihood
    labels: tuple[Label, ...]
    space: Space
    held: Flags
    optimum: Optimum
    state: State
    null: Evaluation
    """The likelihood with every free coefficient at zero."""
    null_variance: Floats
    """Of the score there."""
    model_covariance: Floats
    influence: Floats | None
    """How far each cluster moves the coefficients. None under the model's own variance."""
    runaway: Floats
    """+1 or -1 for a coefficient that heads for infinity."""
    notices: tuple[Notice, ...]

    @property
    def beta(self) -> Floats:
        return self.optimum.point

    @property
    def converged(self) -> bool:
        return self.optimum.converged

    @property
    def estimated(self) -> Flags:
        """The coefficients that have a finite estimate."""
        estimated: Flags = self.space.free & (self.runaway == 0)
        return estimated

    @property
    def kept(self) -> Flags:
        """The coefficients that were not dropped."""
        return self.space.free | self.held

    @property
    def covariance(self) -> Floats:
        return self.model_covariance if self.influence is None else self.influence.T @ self.influence

    def estimates(self, level: float, profile: bool = False) -> tuple[Estimate, ...]:
        return tuple(self._estimate(index, level, profile) for index in np.flatnonzero(self.kept).tolist())

    def _estimate(self, index: int, level: float, profile: bool) -> Estimate:
        label, value, cutoff = self.labels[index], self.beta[index], normal_quantile(level) ** 2
        if not self.space.free[index]:
            return unestimated(label, self.held[index], value)
        if side := int(self.runaway[index]):
            bound = self._limit(index, -side, cutoff)
            lower, upper = (bound, None) if side > 0 else (None, bound)
            return Estimate(name=label.name, stratum=label.stratum, lower=lower, upper=upper)
        variance = self.covariance[index, index]
        error = float(np.sqrt(variance)) if variance > 0 else np.nan
        estimate = wald_coefficient(label.name, value, error, level, label.stratum)
        if not profile or not variance > 0:
            return estimate
        # Clustering stretches the likelihood-ratio statistic just as it stretches the variance.
        cutoff *= variance / self.model_covariance[index, index]
        return replace(estimate, lower=self._limit(index, -1, cutoff), upper=self._limit(index, 1, cutoff))

    def _limit(self, index: int, side: int, cutoff: float) -> float | None:
        # A search for a limit goes only so many units, and a runaway may have travelled more.
        space = replace(self.space, unit=np.maximum(self.space.unit, np.abs(self.beta) / 20))
        with np.errstate(all="ignore"):
            found = profile_limit(self.likelihood, self.optimum, space, index, side, cutoff)
        return None if found is None else finite(found.point[index])


@np.errstate(all="ignore")
def regress(likelihood: PartialLikelihood, labels: Sequence[Label], options: FitOptions) -> Regression:
    """Reads `variance` and `fixed` from the options."""
    held, start = held_values(labels, options.fixed)
    null = likelihood(start, ~held)
    if not null.is_finite:
        detail = "The covariates, or the `fixed` coefficients, give risks too far apart to compute."
        raise InsufficientData("out_of_range", detail + " Rescale the covariates or fix smaller values.")
    scale = np.diag(likelihood.at(start).second_moments)
    free = estimable(null.information, scale, np.flatnonzero(held).tolist())
    unit = np.where(free, np.sqrt(likelihood.sets.size / np.diag(null.information)), 1.0)
    space = Space.unbounded(unit).holding(~free)
    null_scores = likelihood.at(start).cluster_scores() if options.variance == "robust" else None

    if len(likelihood.rows) > _MANY_ROWS and free.any():
        start = _approach(likelihood, start, null, space)
    optimum = maximise(likelihood, start, space)
    state = likelihood.at(optimum.point, within=1e-7 * unit)
    runaway = np.sign(optimum.drift) * (optimum.stationary or np.ptp(np.log(state.risk)) > _OUT_OF_RANGE)
    notices = dropped(labels, ~free & ~held)
    notices += tuple(
        diverging(str(labels[index]), runaway[index] > 0) for index in np.flatnonzero(runaway).tolist()
    )
    if not optimum.converged and not runaway.any():
        message = "The partial likelihood has no clear peak. Use fewer covariates."
        notices += (Notice("not_converged", message),)

    settled = free & (runaway == 0)
    inner = np.ix_(free, free)
    covariance, influence, null_variance = np.zeros_like(null.information), None, null.information
    covariance[inner] = inverse(state.information[inner])
    if null_scores is not None:
        scores = state.cluster_scores()
        holds, more_notices = clustering_holds(
            scores[:, settled], state.information[np.ix_(settled, settled)]
        )
        notices += more_notices
        if holds:
            influence, null_variance = scores @ covariance, null_scores.T @ null_scores
    return Regression(
        likelihood=likelihood,
        labels=tuple(labels),
        space=space,
        held=held,
        optimum=optimum,
        state=state,
        null=null,
        null_variance=null_variance,
        model_covariance=covariance,
        influence=influence,
        runaway=runaway,
        notices=notices,
    )


def _approach(likelihood: PartialLikelihood, point: Floats, null: Evaluation, space: Space) -> Floats:
    """BFGS steps towards the peak. They need only the score, which costs a fraction of the information."""
    free = space.free
    value, score, curvature = null.value, null.gradient[free], null.information[np.ix_(free, free)]
    for _ in range(15):
        step = inverse(curvature) @ score
        if score @ step < 1e-11:
            break
        step /= max(1.0, np.abs(step / space.unit[free]).max())
        trial = point.copy()
        trial[free] += step
        state = likelihood.at(trial)
        change, bent = score - state.score[free], curvature @ step
        if not (state.value >= value - 1e-13 * abs(value) and change @ step > 0):
            break
        curvature = (
            curvature + np.outer(change, change) / (change @ step) - np.outer(bent, bent) / (bent @ step)
        )
        point, value, score = trial, state.value, state.score[free]
    return point

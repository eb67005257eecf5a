"""The maximum of a parametric likelihood, a verdict on it, and its uncertainty."""

from dataclasses import dataclass, field, replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import InsufficientData, Notice
from mendwise.models.design import not_estimable
from mendwise.models.estimation.newton import Optimum
from mendwise.models.estimation.profile import profile_limit
from mendwise.models.options import FitOptions
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.problem import Problem
from mendwise.models.parametric.search import climb, search
from mendwise.models.report import normal_quantile


@dataclass(frozen=True, eq=False)
class Estimation:
    problem: Problem
    optimum: Optimum
    covariance: Floats
    """Of the search vector, with a parameter that rests on its bound treated as known."""
    limits: dict[int, Optimum | None] = field(default_factory=dict)
    """The one finite end of the profile interval, for each parameter that is on a bound or diverges."""

    def model(self) -> ParametricModel:
        likelihood, best, covariance = self.problem.likelihood, self.optimum, self.covariance.copy()
        for index, limit in self.limits.items():
            if limit is not None and not best.interior[index]:
                # The profile shows how the others move as this one leaves its bound.
                drop = np.sqrt(max(2 * (best.value - limit.value), 0.1))
                covariance += np.outer(limit.point - best.point, limit.point - best.point) / drop**2
        spells = likelihood.histories.spells
        with np.errstate(all="ignore"):
            now = likelihood.intensity(best.point)
            oldest = (now.clock + now.clock_gain(spells.length))[spells.observed].max(initial=0)
        return ParametricModel(self.problem.structure, best.point, covariance, float(oldest))


def estimate(problem: Problem, options: FitOptions, start: Floats | None = None) -> Estimation:
    """With `start`, only the peak above it is sought."""
    problem, best = _without_idle(problem, search(problem) if start is None else climb(problem, start))
    _refuse_runaway(problem, best)
    covariance = _sandwich(problem, best) if options.variance == "robust" else best.covariance()
    space, cutoff, limits = problem.space, normal_quantile(options.level) ** 2, {}
    for index in map(int, np.flatnonzero(space.free)):
        if not best.interior[index]:
            side = 1 if best.point[index] <= space.lower[index] else -1
        elif best.drift[index] and index > problem.structure.intercept_index:
            side = -int(np.sign(best.drift[index]))
        else:
            continue
        limits[index] = profile_limit(problem.likelihood, best, space, index, side, cutoff)
    return Estimation(problem, best, covariance, limits)


def _without_idle(problem: Problem, best: Optimum) -> tuple[Problem, Optimum]:
    """Hold at its neutral value each maintenance effect that the likelihood does not depend on."""
    point, idle = best.point.copy(), []
    flat = np.abs(best.at.gradient) + np.abs(np.diag(best.at.information)) < 1e-8
    for index, parameter in enumerate(problem.structure.parameters):
        if parameter.scan and problem.space.free[index] and flat[index]:
            trial = point.copy()
            trial[index] = 0.5
            with np.errstate(all="ignore"):
                halfway = problem.likelihood(trial, np.zeros(len(point), dtype=bool)).value
            if abs(halfway - best.value) < 1e-8:
                point[index] = parameter.neutral
                idle.append(index)
    if not idle:
        return problem, best
    why = "no observed time follows such an action, or the rate does not change with age"
    notices: list[Notice] = [not_estimable(problem.structure.names[index], why) for index in idle]
    problem = replace(problem, space=problem.space.holding(idle), notices=(*problem.notices, *notices))
    return problem, climb(problem, point)


def _refuse_runaway(problem: Problem, best: Optimum) -> None:
    """A coefficient that diverges is reported as such. A baseline that does so leaves nothing to report."""
    structure = problem.structure
    if best.stationary and (not best.drift.any() or best.drift[structure.intercept_index + 1 :].any()):
        return
    if not best.at.is_finite:
        detail = "The likelihood is zero at every starting point. Check the values in `fixed`."
        raise InsufficientData("no_finite_estimate", detail)
    travelled = np.abs(best.point - problem.starts[0]) / problem.space.unit
    if structure.anchor is not None and travelled[: structure.intercept_index].max(initial=0) > 1:
        travelled[structure.intercept_index] = 0
    name = structure.names[int(np.argmax(travelled))]
    raise InsufficientData(
        "no_finite_estimate",
        f"No finite estimate exists: the likelihood keeps rising as {name} runs off. The failures are too "
        f"few, or do not suit this model. Hold {name} at a value known from elsewhere with `fixed`, or "
        "choose a simpler baseline.",
    )


def _sandwich(problem: Problem, best: Optimum) -> Floats:
    histories = problem.likelihood.histories
    if len(np.unique(histories.spells.device[histories.spells.observed])) < 2:
        detail = 'A robust variance compares devices, so it needs several. Use `variance: "model"`.'
        raise InsufficientData("too_few_devices", detail)
    with np.errstate(all="ignore"):
        influence = problem.likelihood.device_scores(best.point, best.interior) @ best.covariance()
    return influence.T @ influence

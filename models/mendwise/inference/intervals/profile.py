"""Profile-likelihood intervals for the parameters as they are reported."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.inference.intervals.references import Reference
from mendwise.inference.submodels import Submodel
from mendwise.models.estimation.newton import Evaluation, Optimum, Space, maximise
from mendwise.models.estimation.profile import profile_limit
from mendwise.models.parametric.hidden_renewals import likelihood_of
from mendwise.models.parametric.likelihood import Likelihood
from mendwise.models.parametric.parameters import Parameter
from mendwise.models.parametric.structure import Structure
from mendwise.models.report import Estimate, exp_or_none, finite

NEAR_ENOUGH = 0.02
"""A search may stop with this much left to gain, since a parabola gives the rest."""


@dataclass(frozen=True, eq=False)
class Profiler:
    """A likelihood and its peak. A parameter that the search states at average covariates is restated."""

    likelihood: Likelihood
    space: Space
    best: Optimum

    @staticmethod
    def of(submodel: Submodel) -> "Profiler":
        return Profiler(submodel.problem.likelihood, submodel.problem.space, submodel.best)

    @cached_property
    def stated(self) -> tuple[Floats, Floats]:
        return self.likelihood.structure.stated(self.best.point)

    @cached_property
    def _unanchored(self) -> "Profiler":
        structure, (point, jacobian) = self.likelihood.structure, self.stated
        at_zero = replace(structure, anchor=None, centre=np.zeros_like(structure.centre))
        design = self.likelihood.columns[:, 1:] + structure.centre
        likelihood = likelihood_of(at_zero, self.likelihood.histories, design)
        inverse = np.linalg.inv(jacobian)
        at = Evaluation(
            self.best.value, self.best.at.gradient @ inverse, inverse.T @ self.best.at.information @ inverse
        )
        space = replace(self.space, unit=np.abs(jacobian) @ self.space.unit)
        return Profiler(likelihood, space, replace(self.best, point=point, at=at))

    @cached_property
    def _covariance(self) -> Floats:
        return self.best.covariance()

    def _restated(self, index: int) -> bool:
        structure = self.likelihood.structure
        changed = self.stated[1][index] != np.eye(len(self.space.free))[index]
        return structure.anchor is not None and (index == structure.intercept_index or bool(changed.any()))

    def restricted(self, index: int, value: float) -> tuple[Structure, Floats]:
        """The likeliest model that has this stated value."""
        if self._restated(index):
            return self._unanchored.restricted(index, value)
        start = self.best.point.copy()
        start[index] = value
        point = self._along(index).moved(start)
        return self.likelihood.structure, maximise(self.likelihood, point, self.space.holding(index)).point

    def _along(self, index: int) -> "_Sheared":
        slope = self._covariance[index] / max(self._covariance[index, index], 1e-300)
        slope = np.where(np.isfinite(self.space.lower), 0.0, slope)
        slope[index] = 0
        return _Sheared(self.likelihood, index, self.best.point[index], slope)

    def root(self, index: int, value: float, gain_left: float = 1e-6) -> float:
        """The signed root of the statistic for this stated value, positive if the estimate is above it."""
        if self._restated(index):
            return self._unanchored.root(index, value, gain_left)
        drop = _summit(self.best) - _summit(self._held_at(index, value, gain_left))
        return float(np.sign(self.best.point[index] - value) * np.sqrt(max(2 * drop, 0.0)))

    def limit(self, index: int, side: int, cutoff: float) -> float:
        """The end of the interval on the search's scale, infinite where nothing limits it."""
        if self._restated(index):
            return self._unanchored.limit(index, side, cutoff)
        parameters, start = self.likelihood.structure.parameters, self.best
        # Along a q the likelihood can dip and rise again, and the interval spans every plausible peak.
        for value in sorted(parameters[index].scan if index < len(parameters) else (), reverse=side > 0):
            if side * (value - start.point[index]) > 0:
                there = self._held_at(index, value)
                if 2 * (self.best.value - there.value) < cutoff:
                    start = there
        bound = float((self.space.upper if side > 0 else self.space.lower)[index])
        if start.point[index] == bound:
            return bound
        left = cutoff - 2 * (self.best.value - start.value)
        found = profile_limit(self._along(index), start, self.space, index, side, left)
        # A search that overflow stopped short of the cut-off has not shown that there is a limit.
        reached = found is not None and 2 * (self.best.value - found.value) > 0.9 * cutoff
        return float(found.point[index]) if found and reached else bound

    def _held_at(self, index: int, value: float, gain_left: float = 1e-4) -> Optimum:
        start, space = self.best.point.copy(), self.space.holding(index)
        start[index] = value
        found = maximise(self._along(index), start, space, gain_left)
        return found if found.stationary else maximise(self.likelihood, start, space, gain_left)


@dataclass(frozen=True, eq=False)
class _Sheared:
    """The other parameters follow the held one along their regression, so each search starts near its end."""

    likelihood: Likelihood
    index: int
    centre: float
    slope: Floats

    def __call__(self, vector: Floats, free: Flags) -> Evaluation:
        return self.likelihood(self.moved(vector), free)

    def moved(self, vector: Floats) -> Floats:
        moved: Floats = vector + self.slope * (vector[self.index] - self.centre)
        return moved


def _summit(optimum: Optimum) -> float:
    """The height at the top, from a search that stopped just short of it."""
    if not optimum.stationary or not optimum.curved:
        return optimum.value
    gradient = optimum.at.gradient[optimum.interior]
    step = np.linalg.solve(optimum.at.information[np.ix_(optimum.interior, optimum.interior)], gradient)
    return optimum.value + float(gradient @ step) / 2


def profiled(submodel: Submodel, estimate: Estimate, reference: Reference, level: float) -> Estimate:
    """The estimate with its interval and p-value from the likelihood."""
    structure, profiler = submodel.model.structure, Profiler.of(submodel)
    index = structure.names.index(estimate.name)
    parameter = (
        structure.parameters[index] if index <= structure.intercept_index else Parameter("", neutral=0.0)
    )
    ends = (profiler.limit(index, side, reference.reach(side, level) ** 2) for side in (-1, 1))
    lower, upper = map(exp_or_none if parameter.logged else finite, ends)
    if estimate.p_value is None or parameter.neutral is None:
        return replace(estimate, lower=lower, upper=upper)
    root = profiler.root(index, np.log(parameter.neutral) if parameter.logged else parameter.neutral)
    return replace(estimate, lower=lower, upper=upper, p_value=reference.p_value(root))

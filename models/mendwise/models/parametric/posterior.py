"""The one log posterior: the likelihood plus priors. The search climbs it, and the sampler weighs by it.

Each parameter is *opened* onto the whole line: a positive one by its logarithm, and a q by its log odds.
A prior is normal there. Without one, a q is uniform, a frailty variance is exponential with mean 1 (a flat
prior may not integrate), and anything else is flat.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.models.autodiff.derivatives import Totals
from mendwise.models.autodiff.jets import Jet, Number, linear_map, log
from mendwise.models.estimation.newton import Evaluation
from mendwise.models.options import Prior
from mendwise.models.parametric.likelihood import Likelihood
from mendwise.models.parametric.parameters import Parameter
from mendwise.models.parametric.structure import Structure
from mendwise.models.report import normal_quantile

_RANGE = 2 * normal_quantile(0.9)
"""The width of a prior's range, in standard deviations."""


@dataclass(frozen=True)
class OpenedPrior:
    parameter: Parameter
    mean: float
    spread: float

    @staticmethod
    def of(parameter: Parameter, prior: Prior) -> "OpenedPrior":
        ends = [math.log(end) if parameter.logged else end for end in (prior.lower, prior.upper)]
        low, high = (float(_opened(parameter, end)) for end in ends)
        return OpenedPrior(parameter, (low + high) / 2, (high - low) / _RANGE)

    @property
    def median(self) -> float:
        if math.isfinite(self.parameter.upper):
            return 1 / (1 + math.exp(-self.mean))
        return math.exp(self.mean) if self.parameter.logged or self.parameter.is_bounded else self.mean

    def deviation(self, entry: Number) -> Number:
        """Of an entry of the stated vector, in standard deviations."""
        return (_opened(self.parameter, entry) - self.mean) / self.spread


def opened_priors(structure: Structure, priors: Mapping[str, Prior]) -> dict[str, OpenedPrior]:
    own = {parameter.name: parameter for parameter in structure.parameters}
    return {name: OpenedPrior.of(own.get(name, Parameter(name)), prior) for name, prior in priors.items()}


def _opened(parameter: Parameter, entry: Number) -> Number:
    if math.isfinite(parameter.upper):
        return log(entry) - log(1 - entry)
    return log(entry) if parameter.is_bounded else entry


@dataclass(frozen=True, eq=False)
class Posterior:
    """The density of the opened parameters. Call it, like a likelihood, for its derivatives too."""

    likelihood: Likelihood
    estimated: Flags
    priors: Mapping[str, OpenedPrior] = field(default_factory=dict)

    def __call__(self, vector: Floats, free: Flags) -> Evaluation:
        totals = Totals(len(vector))
        entries = [Jet.variable(entry, i) if free[i] else entry for i, entry in enumerate(vector)]
        prior = self._log_prior(self.likelihood.structure.restated(entries))
        totals.add(linear_map(prior, np.atleast_1d), np.ones(1), np.zeros(1, dtype=int))
        self.likelihood.add(totals, vector, free)
        return totals.evaluation()

    def heights(self, vectors: Floats, matched: bool) -> tuple[Floats, Floats]:
        """As `Likelihood.heights`. A caller's priors are on the stated parameters, not the searched ones."""
        structure = self.likelihood.structure
        vectors, heights = self.likelihood.heights(vectors, matched)
        if not self.priors:
            return vectors, heights + self._log_prior(list(vectors.T))
        stated = structure.restated(list(vectors.T))
        return vectors, heights + self._log_prior(stated) + structure.log_jacobian(vectors)

    def _log_prior(self, stated: list[Number]) -> Number:
        structure = self.likelihood.structure
        total: Number = 0.0
        for name, entry, lower, upper, estimated in zip(
            structure.names, stated, *structure.bounds, self.estimated, strict=True
        ):
            if name in self.priors:
                deviation = self.priors[name].deviation(entry)
                total = deviation * deviation * -0.5 + total
            elif estimated and math.isfinite(lower):
                total = log(entry) + (log(1 - entry) if math.isfinite(upper) else -entry) + total
        return total

"""A fitted parametric model, as the simulator and the model checks see it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from mendwise.arrays import Floats
from mendwise.histories import Histories, Kind
from mendwise.models.parametric.cohort import ParametricCohort
from mendwise.models.parametric.frailty import with_frailty
from mendwise.models.parametric.hidden_renewals import likelihood_of
from mendwise.models.parametric.structure import FRAILTY, Structure
from mendwise.models.process import Cohort, Compensator, Origin, Traits
from mendwise.models.stored import stored


@stored("parametric_model")
@dataclass(frozen=True, eq=False)
class ParametricModel:
    structure: Structure
    vector: Floats
    covariance: Floats
    oldest: float
    """The latest clock reading in the data."""
    sample: Floats | None = None
    """Plausible vectors, one a row, that replace the normal approximation where it is poor."""

    @property
    def traits(self) -> Traits:
        repair, pm, overhaul = map(self.structure.renewal, (Kind.REPAIR, Kind.PM, Kind.OVERHAUL))
        return Traits(repair, pm, overhaul, self.structure.frailty)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.covariate for term in self.structure.terms))

    @property
    def dimension(self) -> int:
        return len(self.vector)

    def draw(self, normals: Floats | None) -> Floats:
        if normals is None:
            return self.vector[None]
        if self.sample is not None:
            rows = (ndtr(normals[:, 0]) * len(self.sample)).astype(int)
            return self.sample.take(np.array(rows), axis=0, mode="clip")
        return bounded_normal(self.vector, self.covariance, *self.structure.bounds, normals)

    def cohort(self, origin: Origin) -> Cohort:
        # A stated model holds at every age, whatever the record has seen.
        reach = self.oldest if self.covariance.any() else np.inf
        return ParametricCohort(self.structure, self.oldest, reach, origin)

    def compensator(self, histories: Histories) -> Compensator:
        plain = likelihood_of(self.structure, histories).compensator(self.vector)
        if not self.structure.frailty:
            return plain
        return with_frailty(plain, histories.spells, self.vector[self.structure.names.index(FRAILTY.name)])


def bounded_normal(mean: Floats, covariance: Floats, lower: Floats, upper: Floats, normals: Floats) -> Floats:
    """Draw one entry at a time, given those before it. Bounded ones go first, cut to their bounds."""
    draws, left = np.tile(mean, (len(normals), 1)), covariance.copy()
    for index in np.argsort(np.isinf(lower), kind="stable"):
        if left[index, index] <= 1e-14 * covariance[index, index]:
            continue
        spread, shock = np.sqrt(left[index, index]), normals[:, index]
        if np.isfinite(lower[index]):
            low, high = (ndtr((bound[index] - draws[:, index]) / spread) for bound in (lower, upper))
            shock = ndtri(np.clip(low + (high - low) * ndtr(shock), 1e-15, 1 - 1e-15))
        loading = left[index] / spread
        draws += np.outer(shock, loading)
        left -= np.outer(loading, loading)
    return np.clip(draws, lower, upper)

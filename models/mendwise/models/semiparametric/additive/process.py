"""The intensity of the additive model, with coefficients that are constant over pieces of age."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.histories import Histories
from mendwise.models.design import Term, design_matrix
from mendwise.models.process import Cohort, Compensator, Origin, Traits
from mendwise.models.semiparametric.additive.regression import (
    AdditiveSteps,
    cross_products,
    invert_each,
    places,
)
from mendwise.models.semiparametric.forecast.pieces import Overlap, Pieces
from mendwise.models.semiparametric.forecast.process import term_values, traits_of
from mendwise.models.semiparametric.forecast.rates import square_root
from mendwise.models.stored import stored


@stored("additive_process")
@dataclass(frozen=True, eq=False)
class AdditiveProcess:
    """max(floor, coefficients(age) . (1, standardised covariates)). Arrays have a row for each piece."""

    terms: tuple[Term, ...]
    centre: Floats
    spread: Floats
    pieces: Pieces
    coefficients: Floats
    roots: Floats
    """For each piece, what turns standard normals into errors of its coefficients."""
    floor: Floats
    """A sum of effects can be negative, and a failure rate cannot."""

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(term.covariate for term in self.terms))

    @property
    def traits(self) -> Traits:
        return traits_of(self.covariates)

    @property
    def dimension(self) -> int:
        return self.coefficients.size

    def draw(self, normals: Floats | None) -> Floats:
        if normals is None:
            return self.coefficients.reshape(1, -1)
        errors = np.einsum("dpj,pjk->dpk", normals.reshape(-1, *self.coefficients.shape), self.roots)
        drawn: Floats = (self.coefficients + errors).reshape(len(normals), -1)
        return drawn

    def cohort(self, origin: Origin) -> "AdditiveCohort":
        return AdditiveCohort(self, origin)

    def columns(self, values: Floats) -> Floats:
        return np.column_stack([np.ones(len(values)), (values - self.centre) / self.spread])

    def bounds(self) -> Iterator[tuple[float, float]]:
        return zip(self.pieces.begin, [*self.pieces.begin[1:], np.inf], strict=True)

    def compensator(self, histories: Histories) -> Compensator:
        spells, x = histories.spells, self.columns(design_matrix(histories, self.terms))
        last = self.pieces.ending(np.zeros(len(spells), dtype=int), spells.stop)
        expected, log_intensity = np.zeros((2, len(spells)))
        for piece, (begin, end) in enumerate(self.bounds()):
            rate = np.maximum(x @ self.coefficients[piece], self.floor[piece])
            expected += rate * (np.clip(spells.stop, begin, end) - np.clip(spells.start, begin, end))
            log_intensity[last == piece] = np.log(rate[last == piece])
        return Compensator(expected * spells.observed, log_intensity * spells.failures)


def piecewise(steps: AdditiveSteps, stretch: Floats) -> tuple[Pieces, Floats, Floats, Floats]:
    """The same least squares over whole pieces of age: their coefficients, errors and floors."""
    rows, x, place = steps.rows, steps.x, places(len(steps.x))
    pieces = Pieces.around(rows, steps.sets, fewest=5 * len(x), most=24)
    overlap = Overlap(pieces, rows.stratum, rows.start, rows.stop)
    exposure = cross_products(x, overlap.exposure)[place]
    failures = cross_products(x, lambda values: overlap.total(values * rows.events))[place]
    inverse = invert_each(exposure[np.triu_indices(len(x))], len(x))[place]
    coefficients = np.einsum("jkp,kp->pj", inverse, failures[0])
    # One failure spread over the exposure keeps a group that had none from seeming certain.
    covariances = np.einsum(
        "jkp,klp,lmp->pjm", inverse, failures + exposure / exposure[0, 0], inverse, optimize=True
    )
    roots = np.array([square_root(covariance) * stretch for covariance in covariances])
    return pieces, coefficients, roots, 1e-3 * failures[0, 0] / exposure[0, 0]


class AdditiveCohort(Cohort):
    def __init__(self, process: AdditiveProcess, origin: Origin) -> None:
        super().__init__(origin, process.terms)
        self.process, self.draw = process, origin.draw
        # A tuple, since a cohort's arrays have one row a path and these have one a draw.
        self.by_piece = tuple(origin.parameters.reshape(-1, *process.coefficients.shape).swapaxes(0, 1))

    def intensity(self, ahead: Floats) -> Floats:
        rate = np.zeros(len(self))
        for begins, _, here in self._ahead():
            rate = np.where(begins <= ahead, here, rate)
        return rate

    def cumulative(self, ahead: Floats) -> Floats:
        parts = (rate * (np.clip(ahead, begins, ends) - begins) for begins, ends, rate in self._ahead())
        return sum(parts, np.zeros(len(self)))

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        time, left = np.zeros(len(self)), exposure
        for begins, ends, rate in self._ahead():
            spent = np.clip(left / rate, 0.0, np.minimum(ends, limit) - np.minimum(begins, limit))
            time, left = time + spent, np.where(spent == left / rate, 0.0, left - spent * rate)
        return np.where(left > 0, limit, np.minimum(time, limit))

    def beyond_data(self, ahead: Floats) -> Flags:
        beyond: Flags = self.age + ahead > self.process.pieces.reach[0] * (1 + 1e-9)
        return beyond

    def _ahead(self) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each piece: how far ahead of each path it begins and ends, and the path's rate in it."""
        process = self.process
        x = process.columns(term_values(self))
        for (begin, end), drawn, floor in zip(process.bounds(), self.by_piece, process.floor, strict=True):
            rate = np.maximum(np.einsum("ij,ij->i", x, drawn[self.draw]), floor)
            yield np.maximum(begin - self.age, 0.0), np.maximum(end - self.age, 0.0), rate

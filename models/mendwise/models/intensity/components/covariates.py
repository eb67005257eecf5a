"""The covariates that the caller named, which every model then has. They may change as a device runs."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mendwise.arrays import Floats
from mendwise.models.design import Term, centre_and_spread, design_matrix, estimable, terms_of
from mendwise.models.intensity.component import (
    Components,
    Factor,
    Multiplier,
    Parameter,
    Values,
    coefficient,
    one_cell_each,
)
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Origin
from mendwise.models.stored import stored

if TYPE_CHECKING:
    from mendwise.models.intensity.cohort import ComponentCohort


@stored("covariate")
@dataclass(frozen=True, eq=False)
class Covariate(Factor):
    """Its effect stops growing at the ends of the range on record, so that no count can run away."""

    term: Term
    centre: float
    spread: float
    limits: tuple[float, float]

    @classmethod
    def asked_for(cls, context: Context) -> tuple[list["Covariate"], list[Term]]:
        """Those that can be estimated, and the terms that cannot."""
        histories, options = context.histories, context.options
        terms, stated = terms_of(histories, options.covariates or ()), {*options.fixed, *options.priors}
        centres, spreads, seen = centre_and_spread(design_matrix(histories, terms), histories.spells.observed)
        held = [index for index, term in enumerate(terms) if term.name in stated]
        kept = estimable(seen @ seen.T, spreads**2 * seen.shape[1], held)
        kept[held] = True
        # A level that the caller states holds where the covariates are zero.
        centred = stated.isdisjoint(("scale", "rate", "mu"))
        columns = zip(terms, centres.tolist(), spreads.tolist(), seen + centres[:, None], strict=True)
        found = [
            cls(t, centre * centred, spread, (float(own.min()), float(own.max())))
            for t, centre, spread, own in columns
        ]
        return list(compress(found, kept)), list(compress(terms, ~kept))

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        # A rare value has a small spread, but no larger an effect than a common one.
        reach = max(self.spread, (self.limits[1] - self.limits[0]) / 3)
        return (coefficient(self.term.name, 1 / (reach or 1.0)),)

    @property
    def label(self) -> str:
        return f"an effect of {self.term.name}"

    @property
    def covariates(self) -> tuple[str, ...]:
        return (self.term.covariate,)

    def _level(self, slope: Floats, column: Floats) -> Floats:
        return np.asarray(np.exp(slope * (np.clip(column, *self.limits) - self.centre)))

    def levels(self, values: Values, timeline: Timeline) -> Floats:
        column = timeline.cached(self.term, lambda: design_matrix(timeline.histories, [self.term])[:, 0])
        return self._level(values[0], column)

    def cells(self, timeline: Timeline) -> sparse.csr_array:
        return one_cell_each(timeline.spell, len(timeline.first_row))

    def multiplier(self, values: Values, origin: Origin) -> Multiplier:
        def now(cohort: "ComponentCohort", ahead: Floats) -> Floats:
            return self._level(values[0][cohort.draw], cohort.column(self.term))

        return now

    def prior_odds(self, context: Context) -> float:
        return 1.0

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        return iter(())

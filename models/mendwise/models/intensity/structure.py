"""A model before it is fitted: its components, and the vector of their parameters.

The vector is in standard units of the priors, so that every prior is a standard normal.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from mendwise.arrays import Floats
from mendwise.models.design import Term
from mendwise.models.intensity.component import Component, Components, Factor, Parameter, Source, Values
from mendwise.models.intensity.components.covariates import Covariate
from mendwise.models.intensity.components.frailty import Frailty
from mendwise.models.options import Prior
from mendwise.models.stored import stored


@stored("component_structure")
@dataclass(frozen=True, eq=False)
class Structure:
    components: tuple[Component, ...]
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior]

    @staticmethod
    def of(model: Components, fixed: Mapping[str, float], priors: Mapping[str, Prior]) -> "Structure":
        """The parts that tasks renew come first, and what multiplies the sources last."""

        def rank(c: Component) -> tuple[bool, ...]:
            return (
                (not c.scaled, not c.after_tasks, not c.remembers) if isinstance(c, Source) else (True,) * 4
            )

        return Structure(tuple(sorted(Component.among(model), key=rank)), fixed, priors)

    @cached_property
    def sources(self) -> list[Source]:
        return [component for component in self.components if isinstance(component, Source)]

    @cached_property
    def factors(self) -> list[Factor]:
        return [component for component in self.components if isinstance(component, Factor)]

    @cached_property
    def terms(self) -> list[Term]:
        return [covariate.term for covariate in Covariate.among(self.components)]

    @cached_property
    def frailty(self) -> Frailty | None:
        return next(iter(Frailty.among(self.components)), None)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(self._as_stated(p) for component in self.components for p in component.parameters)

    @cached_property
    def places(self) -> dict[Component, slice]:
        """Where each component's parameters lie in the vector."""
        ends = np.cumsum([len(component.parameters) for component in self.components]).tolist()
        return {c: slice(end - len(c.parameters), end) for c, end in zip(self.components, ends, strict=True)}

    @cached_property
    def _scales(self) -> Floats:
        return np.array([(p.opened(p.typical), p.spread, p.lower, p.upper) for p in self.parameters]).T

    def values(self, vectors: Floats) -> Floats:
        """The parameters themselves, along the last axis."""
        centre, spread, lower, upper = self._scales
        opened = centre + spread * vectors
        grown = np.exp(np.minimum(opened, 600))
        share = np.where(
            np.isinf(upper), grown, grown / (1 + grown) * np.where(np.isinf(upper), 0, upper - lower)
        )
        return np.asarray(np.where(np.isinf(lower), opened, lower + share))

    def own(self, component: Component, values: Floats) -> Values:
        """A component's parameters, from a row of `values` for each draw, ready to broadcast over rows."""
        return values[:, self.places[component]].T[..., None]

    def start(self, near: "Structure | None" = None, vector: Floats | None = None) -> Floats:
        """Where to search from. What a fitted neighbour has too begins where that one ended."""
        known: dict[object, float] = {}
        if near is not None and vector is not None:
            for (exact, alike), value in zip(near._keys(), near.values(vector).tolist(), strict=True):
                known[exact] = value
                if exact[0] not in self.places:
                    known[alike] = value
        pairs = zip(self._keys(), self.parameters, strict=True)
        return self.vector_at(
            known.get(exact, known.get(alike, p.start or p.typical)) for (exact, alike), p in pairs
        )

    def vector_at(self, values: Iterable[float]) -> Floats:
        vector = [
            (p.opened(value) - p.opened(p.typical)) / p.spread
            if p.spread and p.lower < value < p.upper
            else 0.0
            for p, value in zip(self.parameters, values, strict=True)
        ]
        return np.clip(vector, -6, 6)

    def _keys(self) -> Iterator[tuple[tuple[Component, str], tuple[type, str]]]:
        return (((c, p.name), (type(c), p.name)) for c in self.components for p in c.parameters)

    def _as_stated(self, parameter: Parameter) -> Parameter:
        if parameter.name in self.fixed:
            return Parameter(parameter.name, self.fixed[parameter.name], 0.0, -np.inf)
        if (prior := self.priors.get(parameter.name)) is None:
            return parameter
        margin = 1e-3 * parameter.upper if np.isfinite(parameter.upper) else 0.0
        ends = np.clip([prior.lower, prior.upper], parameter.lower + margin, parameter.upper - margin)
        low, high = map(parameter.opened, ends)
        typical = float(parameter.closed(np.array((low + high) / 2)))
        return replace(parameter, typical=typical, spread=(high - low) / (2 * ndtri(0.95)), start=None)

    @property
    def label(self) -> str:
        titles = (getattr(c, "modes", None) for c in self.components)
        words = "; ".join(
            f"{modes.title}: {c.label}" if modes and modes.title else c.label
            for c, modes in zip(self.components, titles, strict=True)
        )
        return words[0].upper() + words[1:]

"""Failures that strike at random, whatever is done to the device."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mendwise.arrays import Floats
from mendwise.models.intensity.component import (
    Component,
    Components,
    Memory,
    Modes,
    Parameter,
    Source,
    Values,
    toggled,
)
from mendwise.models.intensity.context import Context
from mendwise.models.stored import stored

LEVEL_SPREAD = 1.3
"""The prior's standard deviation for the log of a source's rate, around half of that of its modes."""


@stored("background")
@dataclass(frozen=True, eq=False)
class Background(Source):
    modes: Modes
    fleet_rate: float

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        rate = self.fleet_rate * self.modes.share
        return (Parameter("rate", rate / 2, LEVEL_SPREAD, start=rate / 2),)

    @property
    def label(self) -> str:
        return "flat hazard"

    @property
    def stratum(self) -> str | None:
        return self.modes.title

    def prior_odds(self, context: Context) -> float:
        return 1.0

    def cumulative(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        expected: Floats = values[0] * ahead
        return expected

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        for modes in pools(model):
            yield toggled(model, cls(modes, context.rate))
        # A mode is worth setting apart as random only if the others are not.
        wears = any(part.remembers and part.modes.but for part in parts(model))
        for mode in context.common_modes if wears else ():
            if (rest := without_modes(model, (mode,), context)) is not None:
                yield rest | {cls(context.modes([mode]), context.rate)}


def parts(model: Components) -> list[Source]:
    """The sources that share out the modes among them."""
    return [source for source in Source.among(model) if source.scaled]


def pools(model: Components) -> list[Modes]:
    """The sets of modes that are modelled together. The one for all other modes comes first."""
    return sorted({part.modes for part in parts(model)}, key=lambda modes: (not modes.but, modes.named))


def without_modes(model: Components, modes: tuple[str, ...], context: Context) -> Components | None:
    """The model with these modes out of its general pool. None if they are not in it, or are all of it."""
    general = pools(model)[0]
    rest = context.modes({*general.named, *modes}, but=True)
    if set(modes) & set(general.named) or not 0 < rest.share < general.share:
        return None

    def narrowed(component: Component) -> Component:
        pooled = isinstance(component, Source) and component.scaled and component.modes == general
        return replace(component, modes=rest) if pooled else component  # type: ignore[type-var]

    return frozenset(map(narrowed, model))

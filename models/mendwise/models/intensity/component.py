"""What a term of the intensity must say about itself.

A component owns its parameters and their priors, its part of the likelihood, its step in the simulator, its
label, its finding, and the ways in which it may join a model. It is written in plain NumPy, for many
parameter draws at once; derivatives are taken by differences.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self, TypeAlias

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from mendwise import arrays
from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.process import Origin, Renewal
from mendwise.models.stored import stored

if TYPE_CHECKING:
    from mendwise.models.intensity.cohort import ComponentCohort
    from mendwise.models.intensity.context import Context

OTHER_MODES = "other modes"

Values: TypeAlias = Floats
"""A component's parameters along the first axis. Each broadcasts against rows, or against paths."""
Memory: TypeAlias = dict[str, Floats]
"""What a source remembers of a device's past. All zero on a new device."""
Components: TypeAlias = frozenset["Component"]
Multiplier: TypeAlias = "Floats | Callable[[ComponentCohort, Floats], Floats]"
"""One number a path, or a function that gives each path's mean over the time ahead."""


@dataclass(frozen=True)
class Parameter:
    """A value between `lower` and `upper`, with a normal prior on the scale that opens that range out."""

    name: str
    typical: float
    """The prior's median."""
    spread: float
    """The prior's standard deviation: of a logarithm, a logit or the value itself. Zero holds it fixed."""
    lower: float = 0.0
    upper: float = math.inf
    start: float | None = None
    """Where a search begins, if not at `typical`."""

    def opened(self, value: float) -> float:
        if math.isinf(self.lower):
            return value
        above = value - self.lower
        return math.log(above) if math.isinf(self.upper) else float(logit(above / (self.upper - self.lower)))

    def closed(self, opened: Floats) -> Floats:
        if math.isinf(self.lower):
            return opened
        within = np.exp(opened) if math.isinf(self.upper) else (self.upper - self.lower) * expit(opened)
        return np.asarray(self.lower + within)


def coefficient(name: str, spread: float) -> Parameter:
    return Parameter(name, 0.0, spread, -math.inf)


@stored("modes")
@dataclass(frozen=True)
class Modes:
    """The failure modes that a source accounts for: those `named`, or all `but` those."""

    named: tuple[str, ...] = ()
    but: bool = True
    share: float = 1.0
    """Of the failures on record."""

    def holds(self, modes: Column) -> Flags:
        listed = np.zeros(len(modes), dtype=bool)
        for name in self.named:
            listed |= modes == name
        return ~listed if self.but else listed

    @property
    def title(self) -> str | None:
        return (OTHER_MODES if self.but else ", ".join(self.named)) if self.named else None


ALL_MODES = Modes()


class Action(NamedTuple):
    """What is done to simulated devices at one instant."""

    repaired: Flags
    """A repair of one of the source's modes."""
    tasks: dict[str, Flags]


class Stream(NamedTuple):
    """One kind of order from a source, by draw."""

    expected: Floats
    """In each row."""
    at_orders: Floats
    """Where each order on record fell."""


class Component(ABC):
    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    @abstractmethod
    def label(self) -> str: ...

    @abstractmethod
    def prior_odds(self, context: "Context") -> float:
        """Of a model with this component, against the same model without it."""

    def odds_beside(self, model: Components, context: "Context") -> float:
        """What the rest of the model multiplies those odds by."""
        return 1.0

    @classmethod
    @abstractmethod
    def proposals(cls, model: Components, context: "Context") -> Iterator[Components]:
        """The models that differ from this one by adding, exchanging or removing a component of this kind."""

    def refinements(self, context: "Context") -> Iterator["Component"]:
        """Its other forms, which are tried only once the model has settled."""
        return iter(())

    @property
    def stratum(self) -> str | None:
        """Tells its parameters from those of another of its kind."""
        return None

    @property
    def answers(self) -> str | None:
        """The finding that its presence answers with a yes."""
        return None

    @property
    def unseen(self) -> int:
        """How many further standard normals say what it does after the record ends."""
        return 0

    @property
    def covariates(self) -> tuple[str, ...]:
        return ()

    def reported(self, values: Values) -> dict[str, Floats]:
        """Its parameters in the caller's terms."""
        return {parameter.name: value for parameter, value in zip(self.parameters, values, strict=True)}

    def effect(self, values: Values, time_unit: str) -> str:
        """A sentence for its finding, from draws of its parameters."""
        return ""

    @classmethod
    def among(cls, model: Iterable["Component"]) -> list[Self]:
        """Those of this kind, in an order that is the same in every process."""
        return sorted((c for c in model if isinstance(c, cls)), key=lambda component: component.identity)

    @cached_property
    def identity(self) -> str:
        return repr(self)

    # A search looks components up far more often than it makes them.
    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Component) and self.identity == other.identity


class Source(Component):
    """Adds orders. `replay` gives its memory on every recorded row; `run` and `act` carry that forward."""

    scaled: ClassVar[bool] = True
    """Frailty and the factors multiply it."""
    remembers: ClassVar[tuple[str, ...]] = ()
    modes: Modes

    @abstractmethod
    def cumulative(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        """The orders to expect in the time `ahead`, if nothing is done."""

    def breakdowns(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        """The same, without work that a PM has raised."""
        return self.cumulative(values, memory, ahead)

    def replay(self, values: Values, timeline: Timeline) -> Memory:
        return {}

    def run(self, values: Values, memory: Memory, elapsed: Floats) -> Memory:
        return memory

    def act(self, values: Values, memory: Memory, action: Action) -> Memory:
        return memory

    def settled(self, values: Values, interval: Floats, oldest: Floats) -> Memory | None:
        """Its memory after a PM in the long run, if its one task leaves some wear but keeps it in bounds."""
        return None

    @property
    def after_repair(self) -> Renewal:
        return "none"

    @property
    def after_tasks(self) -> dict[str, Renewal]:
        """The tasks that it responds to."""
        return {}

    @property
    def marked(self) -> bool:
        """The work that it has PMs raise is marked `found_at_pm`."""
        return False

    def offspring(self, values: Values) -> Floats | float:
        """The further orders that it adds for each order."""
        return 0.0

    def beyond_data(self, memory: Memory, ahead: Floats) -> Flags:
        return np.zeros(len(ahead), dtype=bool)

    def streams(self, values: Values, timeline: Timeline) -> list[Stream]:
        """Its breakdowns on record; then, if it has any, the work that PMs raise."""
        return [
            self.running(self.cumulative(values, self.replay(values, timeline), timeline.length), timeline)
        ]

    def running(self, expected: Floats, timeline: Timeline) -> Stream:
        """Orders that come while the device runs. Its modes share them as they do on record."""
        weights = timeline.cached(
            self.modes,
            lambda: (timeline.breakdown & self.modes.holds(timeline.orders.mode)) / self.modes.share,
        )
        return Stream(expected, timeline.at_orders(expected) * weights)


class Factor(Component):
    """Multiplies the scaled sources. It has a level in each of some cells, such as devices or months."""

    @abstractmethod
    def levels(self, values: Values, timeline: Timeline) -> Floats:
        """By draw and cell."""

    @abstractmethod
    def cells(self, timeline: Timeline) -> sparse.csr_array:
        """The share of each row that lies in each cell."""

    @abstractmethod
    def multiplier(self, values: Values, origin: Origin) -> Multiplier:
        """For simulated devices. `values` has a column a draw, and ends with the `unseen` normals."""


def one_cell_each(cell: Ints, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(cell)), cell, np.arange(len(cell) + 1)), shape=(len(cell), count))


def recurrence(carry: Floats, add: Floats) -> Floats:
    """y[i] = carry[i] * y[i - 1] + add[i] along the last axis, where `carry` starts with a zero."""
    carry, add = np.broadcast_arrays(carry, add)
    return arrays.recurrence(carry.ravel(), add.ravel()).reshape(add.shape)


def toggled(model: Components, component: Component) -> Components:
    return model ^ {component}


def swapped(model: Components, old: Component, new: Component) -> Components:
    return model - {old} | {new}

"""What every model with an intensity offers to the simulator and to model checks."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, Self, TypeAlias, runtime_checkable

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.histories.covariates import covariate_values, steady_values
from mendwise.histories.practice import Task
from mendwise.histories.tally import SOURCE_FIELD, record_action, with_sources
from mendwise.models.design import Term

Renewal: TypeAlias = Literal["none", "partial", "full"]
Amounts: TypeAlias = Callable[[str], Floats]
"""Gives each simulated event's `downtime_hours`, `labor_hours` or `cost`."""


@dataclass(frozen=True)
class Traits:
    """What each action does to the intensity, so that a planner can use an exact formula where one holds.

    `none`: the action changes nothing. `full`: the device is as new. `partial`: anything else.
    """

    repair: Renewal
    pm: Renewal
    overhaul: Renewal
    frailty: bool = False
    tasks: frozenset[str] | None = None
    """The tasks that change the intensity. None where the model takes all tasks of a kind as one."""
    unrecorded: frozenset[str] = frozenset()
    """The tasks whose long gaps it takes to hold visits that nobody recorded."""

    def responds_to(self, task: Task) -> bool:
        return self.of(task.kind) != "none" if self.tasks is None else task.name in self.tasks

    def of(self, kind: Kind) -> Renewal:
        by_kind = {Kind.REPAIR: self.repair, Kind.PM: self.pm, Kind.OVERHAUL: self.overhaul}
        return by_kind.get(kind, "full" if kind == Kind.REPLACEMENT else "none")


@dataclass(frozen=True, eq=False)
class Origin:
    """Where each path of a simulation starts. `spell`, `draw` and `uniforms` have one entry a path."""

    histories: Histories
    spell: Ints
    """The path begins in the state at this spell's start; `spells.present` holds the latest ones."""
    parameters: Floats
    """Parameter vectors, one a row, from `Process.draw`."""
    draw: Ints
    uniforms: Floats
    """A uniform number that settles what the record leaves open, such as frailty."""
    new: bool = False
    """Keep only the spell's conditions, and start a new device that is a stranger to the fleet."""
    conditions: Mapping[str, float | str] = field(default_factory=dict)
    """Covariate values that replace the recorded ones."""

    def values(self, name: str) -> Column:
        """A covariate, stratum or tally entry on each path."""
        if name in self.conditions:
            value = self.conditions[name]
            return np.full(len(self.spell), value, dtype=object if isinstance(value, str) else float)
        if (steady := steady_values(self.histories, name)) is not None:
            return steady[self.histories.spells.device[self.spell]]
        needed = np.zeros(len(self.histories.spells), dtype=bool)
        needed[self.spell] = True
        return covariate_values(self.histories, name, needed)[self.spell]


@dataclass(frozen=True, eq=False)
class Compensator:
    """A model's account of each spell, given all that came before it. Zero where not observed."""

    expected: Floats
    """The intensity integrated over the spell."""
    log_intensity: Floats
    """Summed over the failures that end the spell."""


class Process(Protocol):
    """A fitted intensity."""

    @property
    def traits(self) -> Traits: ...

    @property
    def covariates(self) -> tuple[str, ...]:
        """Every name that it reads from a history: covariates, derived or not, and strata."""

    @property
    def dimension(self) -> int:
        """How many normal numbers one parameter draw takes."""

    def draw(self, normals: Floats | None) -> Floats:
        """One plausible parameter vector for each row of standard normals; for None, a row of estimates."""

    def cohort(self, origin: Origin) -> "Cohort": ...

    def compensator(self, histories: Histories) -> Compensator: ...


class Composite(ABC):
    """A process made of others that were fitted apart. Its parameter vector is theirs, end to end."""

    @property
    @abstractmethod
    def parts(self) -> tuple[Process, ...]: ...

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in self.parts for name in part.covariates))

    @property
    def dimension(self) -> int:
        return sum(part.dimension for part in self.parts)

    def draw(self, normals: Floats | None) -> Floats:
        if normals is None:
            return np.hstack([part.draw(None) for part in self.parts])
        ends = np.cumsum([part.dimension for part in self.parts])
        shares = np.split(normals, ends[:-1], axis=1)
        return np.hstack([part.draw(own) for part, own in zip(self.parts, shares, strict=True)])


@runtime_checkable
class _TellsTasksApart(Protocol):
    def planning(self, task: str) -> Process: ...


def planning(process: Process, task: str) -> Process:
    """The process in which a simulated `Kind.PM`, and `traits.pm`, stand for this task."""
    return process.planning(task) if isinstance(process, _TellsTasksApart) else process


class Cohort(ABC):
    """Simulated devices, one a path, that age and are acted on together.

    Every array attribute, and every array in a dict attribute, has one row a path, and is replaced
    rather than changed in place. A model keeps in `memory` what is zero on a new device.
    """

    def __init__(self, origin: Origin, terms: Sequence[Term] = (), tallied: tuple[str, ...] = ()) -> None:
        self.terms = tuple(terms)
        size = len(origin.spell)
        self.age: Floats = np.zeros(size) if origin.new else origin.histories.spells.start[origin.spell]
        self.tally: dict[str, Floats] = {
            name: np.zeros(size) if origin.new else origin.values(name)
            for name in with_sources((*tallied, *(term.covariate for term in terms if term.is_derived)))
        }
        self.memory: dict[str, Floats] = {}
        self.conditions: dict[str, Floats] = {
            term.name: term.encode(origin.values(term.covariate)) for term in terms if not term.is_derived
        }

    def __len__(self) -> int:
        return len(self.age)

    @abstractmethod
    def intensity(self, ahead: Floats) -> Floats:
        """The failure rate after `ahead` more operating time, if nothing happens until then."""

    @abstractmethod
    def cumulative(self, ahead: Floats) -> Floats:
        """That rate integrated over the next `ahead`, which is finite."""

    @abstractmethod
    def beyond_data(self, ahead: Floats) -> Flags:
        """Whether the model's clock would by then be past any that the fit saw."""

    def cumulative_by_mode(self, ahead: Floats) -> Mapping[str, Floats]:
        """`cumulative` for each failure mode. Empty where the model does not tell modes apart."""
        return {}

    def cumulative_by_price(self, ahead: Floats) -> Floats | None:
        """`cumulative` in mean breakdowns' costs, and in their downtimes. None without prices."""
        return None

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        """When `cumulative` reaches `exposure`, or the finite `limit` if that comes first."""
        return invert(self.cumulative, self.intensity, exposure, limit)

    def run(self, elapsed: Floats) -> None:
        """Operate without an event."""
        self.age = self.age + elapsed

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        """Apply one event to each path. A reading does nothing; `uniforms` gives a uniform number a path."""
        self.tally = record_action(self.tally, self.age, kind, amounts)
        if (replaced := kind == Kind.REPLACEMENT).any():
            self.rejuvenate(np.where(replaced, 0.0, 1.0))

    def serve(self, task: Task, chosen: Flags, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        """Carry out a task of the programme on the `chosen` paths."""
        self.act(np.where(chosen, task.kind.value, Kind.READING.value), amounts, uniforms)

    def rejuvenate(self, share: Floats) -> None:
        """Keep only this share of each path's age and of all that it has gathered: 0 makes it new."""
        self.age = self.age * share
        self.tally = {name: values * share for name, values in self.tally.items()}
        self.memory = {name: values * share for name, values in self.memory.items()}

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        """Change recorded covariates, giving one value a path."""
        changed = (term for term in self.terms if term.covariate in values and not term.is_derived)
        self.conditions = self.conditions | {
            term.name: term.encode(values[term.covariate]) for term in changed
        }

    def column(self, term: Term) -> Floats:
        return self.tally[term.covariate] if term.is_derived else self.conditions[term.name]

    def take(self, index: Ints) -> Self:
        """A separate cohort of these paths, which may repeat."""
        taken = copy.copy(self)
        vars(taken).update({name: _take(value, index) for name, value in vars(self).items()})
        return taken


def _take(value: Any, index: Ints) -> Any:
    if isinstance(value, np.ndarray):
        return value[index]
    if isinstance(value, Cohort):
        return value.take(index)
    return {name: _take(item, index) for name, item in value.items()} if isinstance(value, dict) else value


def amounts_needed(process: Process) -> set[str]:
    """The event fields that a simulation of this process must supply."""
    return {SOURCE_FIELD[name] for name in process.covariates if name in SOURCE_FIELD}


def invert(
    function: Callable[[Floats], Floats], slope: Callable[[Floats], Floats], target: Floats, limit: Floats
) -> Floats:
    """Where a rising function that starts from zero reaches `target`, at most `limit`.

    Newton's method inside a bracket, halving wherever it would leave it.
    """
    with np.errstate(all="ignore"):
        reached = ~(function(limit) <= target)
        low, high = np.where(reached, 0.0, limit), limit
        point = (low + high) / 2
        for round_ in range(200):
            excess = function(point) - target
            low, high = np.where(excess < 0, point, low), np.where(excess < 0, high, point)
            settled = (np.abs(excess) <= 1e-11 * target) | (high - low <= 1e-13 * high)
            if settled.all():
                break
            newton = point - excess / slope(point)
            usable = (newton > low) & (newton < high) & (round_ % 4 < 3)
            point = np.where(settled, point, np.where(usable, newton, (low + high) / 2))
    return point

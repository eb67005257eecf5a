"""Failure modes as competing risks: each mode has an intensity, and the device has their sum.

A mode's model sees only its own failures and repairs. To it, another mode's repair is a reading.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.histories.practice import Task
from mendwise.histories.records import UNSPECIFIED
from mendwise.models.process import (
    Amounts,
    Cohort,
    Compensator,
    Composite,
    Origin,
    Process,
    Renewal,
    Traits,
    planning,
)
from mendwise.models.stored import stored


def modes_of(histories: Histories) -> Column:
    mode = histories.events.mode
    return np.where(np.equal(mode, np.array(None)), UNSPECIFIED, mode)


def only_mode(histories: Histories, mode: str) -> Histories:
    """The same spells, in which only this mode's repairs are failures."""
    events = histories.events
    other = (events.kind == Kind.REPAIR) & (modes_of(histories) != mode)
    return replace(
        histories, events=replace(events, kind=np.where(other, Kind.READING, events.kind)).in_order()
    )


@stored("competing_risks")
@dataclass(frozen=True, eq=False)
class CompetingRisks(Composite):
    modes: Mapping[str, Process]

    @property
    def traits(self) -> Traits:
        parts = [process.traits for process in self.modes.values()]

        def shared(kind: Kind) -> Renewal:
            renewals = {part.of(kind) for part in parts}
            # A repair renews only the mode that failed.
            one_of_many = kind == Kind.REPAIR and len(parts) > 1 and renewals != {"none"}
            return "partial" if len(renewals) > 1 or one_of_many else renewals.pop()

        frailty = any(part.frailty for part in parts)
        told = [part.tasks for part in parts if part.tasks is not None]
        tasks = frozenset[str]().union(*told) if len(told) == len(parts) else None
        return Traits(shared(Kind.REPAIR), shared(Kind.PM), shared(Kind.OVERHAUL), frailty, tasks)

    def planning(self, task: str) -> "CompetingRisks":
        return CompetingRisks({mode: planning(process, task) for mode, process in self.modes.items()})

    @property
    def parts(self) -> tuple[Process, ...]:
        return tuple(self.modes.values())

    def cohort(self, origin: Origin) -> Cohort:
        return _CompetingCohort(origin, dict(self._cohorts(origin)))

    def _cohorts(self, origin: Origin) -> Iterator[tuple[str, Cohort]]:
        parameters, uniforms = origin.parameters, origin.uniforms
        for mode, process in self.modes.items():
            width, histories = process.draw(None).shape[1], only_mode(origin.histories, mode)
            own = replace(origin, histories=histories, parameters=parameters[:, :width], uniforms=uniforms)
            yield mode, process.cohort(own)
            # Later digits of a uniform number serve as another one.
            parameters, uniforms = parameters[:, width:], np.clip(uniforms * 101.618034 % 1, 1e-9, None)

    def compensator(self, histories: Histories) -> Compensator:
        parts = [process.compensator(only_mode(histories, mode)) for mode, process in self.modes.items()]
        return Compensator(
            np.sum([p.expected for p in parts], 0), np.sum([p.log_intensity for p in parts], 0)
        )


class _CompetingCohort(Cohort):
    def __init__(self, origin: Origin, modes: dict[str, Cohort]) -> None:
        super().__init__(origin)
        self.modes = modes

    def intensity(self, ahead: Floats) -> Floats:
        return sum((part.intensity(ahead) for part in self.modes.values()), np.zeros(len(self)))

    def cumulative(self, ahead: Floats) -> Floats:
        return sum((part.cumulative(ahead) for part in self.modes.values()), np.zeros(len(self)))

    def cumulative_by_mode(self, ahead: Floats) -> Mapping[str, Floats]:
        return {mode: part.cumulative(ahead) for mode, part in self.modes.items()}

    def beyond_data(self, ahead: Floats) -> Flags:
        beyond: Flags = np.logical_or.reduce([part.beyond_data(ahead) for part in self.modes.values()])
        return beyond

    def run(self, elapsed: Floats) -> None:
        super().run(elapsed)
        for part in self.modes.values():
            part.run(elapsed)

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        rates = np.cumsum([part.intensity(np.zeros(len(self))) for part in self.modes.values()], axis=0)
        failed = (rates[:-1] < uniforms() * rates[-1]).sum(axis=0)
        for index, part in enumerate(self.modes.values()):
            part.act(
                np.where((kind == Kind.REPAIR) & (failed != index), Kind.READING, kind), amounts, uniforms
            )
        self.age = np.where(kind == Kind.REPLACEMENT, 0.0, self.age)

    def serve(self, task: Task, chosen: Flags, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        for part in self.modes.values():
            part.serve(task, chosen, amounts, uniforms)

    def rejuvenate(self, share: Floats) -> None:
        super().rejuvenate(share)
        for part in self.modes.values():
            part.rejuvenate(share)

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        for part in self.modes.values():
            part.set_conditions(values)

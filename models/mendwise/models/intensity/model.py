"""A fitted model of components, as the simulator, the planners and the model checks see it."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtr

from mendwise.arrays import Floats, is_given, total_by
from mendwise.histories import Histories
from mendwise.models.intensity.cohort import ComponentCohort
from mendwise.models.intensity.component import Source, Stream
from mendwise.models.intensity.components.catalogue import KINDS as KINDS  # Registers their stored tags.
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.likelihood import Account, account_of, factor_of
from mendwise.models.intensity.posterior import find_peak
from mendwise.models.intensity.structure import Structure
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.parametric.frailty import with_frailty
from mendwise.models.process import Cohort, Compensator, Origin, Process, Renewal, Traits
from mendwise.models.stored import stored


@stored("record_facts")
@dataclass(frozen=True, eq=False)
class RecordFacts:
    """What the models of one fit need to know of its record."""

    usual_intervals: Mapping[str, float]
    overhauls: tuple[str, ...]
    """The tasks that are overhauls."""
    mode_shares: Mapping[str, float]
    mtbf: float


@stored("source_record")
@dataclass(frozen=True, eq=False)
class SourceRecord:
    """What a source has accounted for."""

    relative_prices: Floats
    """For each of its streams, the cost and downtime of its orders over those of the mean breakdown."""
    rate: float
    """Of its breakdowns, before any factor."""


@stored("component_model")
@dataclass(frozen=True, eq=False)
class ComponentModel:
    structure: Structure
    facts: RecordFacts
    estimate: Floats
    sample: Floats
    """Equally likely values of the parameters, a row each."""
    on_record: tuple[SourceRecord, ...] = ()
    """One for each source."""
    task: str | None = None
    """The one that a simulated PM stands for."""
    named: Process | None = None
    """The same model as fitted by name, where it has one."""

    def planning(self, task: str) -> "ComponentModel":
        return replace(self, task=task)

    @cached_property
    def traits(self) -> Traits:
        sources = self.structure.sources
        remembering = [
            source for source in sources if source.after_tasks or (source.scaled and source.remembers)
        ]
        remembering += [source for source in sources if source.after_repair != "none" and not source.scaled]

        def renewal(each: list[Renewal], whole: bool = True) -> Renewal:
            if any(term.is_derived for term in self.structure.terms):
                return "partial"
            return (
                "none" if set(each) <= {"none"} else "full" if set(each) == {"full"} and whole else "partial"
            )

        def after(tasks: tuple[str | None, ...]) -> Renewal:
            return renewal(
                [source.after_tasks.get(task or "", "none") for source in remembering for task in tasks]
            )

        repair = renewal([s.after_repair for s in remembering], not self.tells_modes_apart)
        derived = any(term.is_derived for term in self.structure.terms)
        tasks = None if derived else frozenset(task for source in sources for task in source.after_tasks)
        unrecorded = frozenset(t for part in Wear.among(sources) if part.unrecorded for t in part.after_tasks)
        return Traits(
            repair,
            after((self.task,)),
            after(self.facts.overhauls),
            bool(self.structure.frailty),
            tasks,
            unrecorded,
        )

    @property
    def tells_modes_apart(self) -> bool:
        return bool(self.facts.mode_shares) and any(source.modes.named for source in self.structure.sources)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(name for component in self.structure.components for name in component.covariates)
        )

    @property
    def dimension(self) -> int:
        return 1 + sum(component.unseen for component in self.structure.components)

    def draw(self, normals: Floats | None) -> Floats:
        """The parameters, then the normals that say what the future holds."""
        if normals is None:
            return np.append(self.estimate, np.zeros(self.dimension - 1))[None]
        rows = (ndtr(normals[:, 0]) * len(self.sample)).astype(int)
        return np.hstack([self.sample.take(rows, axis=0, mode="clip"), normals[:, 1:]])

    def cohort(self, origin: Origin) -> Cohort:
        return ComponentCohort(self, origin)

    def timeline(self, histories: Histories) -> Timeline:
        """The models of a fit share it, for as long as the histories are in use."""
        intervals, timeline = _TIMELINES.get(histories, (None, None))
        if timeline is None or intervals != self.facts.usual_intervals:
            # A copy, lest the cache keep its own key alive.
            timeline = Timeline(copy(histories), self.facts.usual_intervals)
            _TIMELINES[histories] = self.facts.usual_intervals, timeline
        return timeline

    def account(self, histories: Histories, values: Floats | None = None) -> Account:
        """Under each row of `values`, or at the estimates."""
        with np.errstate(all="ignore"):
            return account_of(
                self.structure, self.estimate[None] if values is None else values, self.timeline(histories)
            )

    def compensator(self, histories: Histories) -> Compensator:
        plain, frailty = self.plain_compensator(histories), self.structure.frailty
        if frailty is None:
            return plain
        return with_frailty(plain, histories.spells, self.estimate[self.structure.places[frailty].start])

    def plain_compensator(self, histories: Histories) -> Compensator:
        """Without frailty."""
        account = self.account(histories)
        timeline, spells = account.timeline, histories.spells
        expected = total_by(timeline.spell, self.expected_failures(timeline), len(spells))
        orders, seen = timeline.orders, timeline.breakdown
        rate = replace(account, alike=None).at_orders[0] / timeline.at_orders(timeline.length)
        log_rate = total_by(
            timeline.spell[orders.row[seen]], np.log(rate[seen]) * orders.count[seen], len(spells)
        )
        return Compensator(expected, log_rate)

    def streams(self, timeline: Timeline) -> Iterator[tuple[Source, int, Stream]]:
        """Each source's streams at the estimates, numbered, with the factors applied and without frailty."""
        structure, values = self.structure, self.estimate[None]
        factor = factor_of(
            {f: f.levels(structure.own(f, values), timeline) for f in structure.factors}, timeline
        )
        for source in structure.sources:
            with np.errstate(all="ignore"):
                streams = source.streams(structure.own(source, values), timeline)
            for number, (expected, at_orders) in enumerate(streams):
                by_row, by_order = factor if source.scaled else (1.0, 1.0)
                yield source, number, Stream((expected * by_row)[0], (at_orders * by_order)[0])

    def expected_failures(self, timeline: Timeline, frailty: Floats | float = 1.0) -> Floats:
        """In each row, at the estimates. Defects that are marked as found are no failures."""
        counted = (
            (source, stream)
            for source, number, stream in self.streams(timeline)
            if not (number and source.marked)
        )
        return np.asarray(
            sum(stream.expected * (frailty if source.scaled else 1.0) for source, stream in counted)
        )

    def refitted(self, histories: Histories) -> "ComponentModel":
        """With the estimates that other histories give, unless they lack marks that it needs."""
        structure, timeline = self.structure, self.timeline(histories)
        unmarked = any(source.marked for source in structure.sources) and timeline.breakdown.all()
        if unmarked or (self.tells_modes_apart and not is_given(histories.events.mode).any()):
            return self
        peak = find_peak(structure, [timeline], structure.vector_at(self.estimate))
        return replace(self, estimate=structure.values(peak.vector))

    def only(self, source: Source) -> "ComponentModel":
        """One source on its own, on a device of multiplier one. Its draws are that source's columns."""
        place, alone = self.structure.places[source], replace(self.structure, components=(source,))
        return ComponentModel(
            alone,
            replace(self.facts, mode_shares={}),
            self.estimate[place],
            self.sample[:, place],
            task=self.task,
        )


_TIMELINES: WeakKeyDictionary[Histories, tuple[Mapping[str, float], Timeline]] = WeakKeyDictionary()

"""Simulated devices under a model of components, each path with parameters of its own."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Kind
from mendwise.histories.practice import Task
from mendwise.models.intensity.component import Action, Memory, Source, Values
from mendwise.models.intensity.dating import days_per_unit, in_days
from mendwise.models.intensity.likelihood import account_of
from mendwise.models.parametric.frailty import multiplier as gamma_multiplier
from mendwise.models.process import Amounts, Cohort, Origin

if TYPE_CHECKING:
    from mendwise.models.intensity.model import ComponentModel

_NEAR, _WORTH_DROPPING = 1e-5, 500
_CELLS_AT_ONCE = 1_000_000
_MOMENT = 1e-6
"""A rate is read off this share of the time between failures."""


class ComponentCohort(Cohort):
    def __init__(self, model: "ComponentModel", origin: Origin) -> None:
        structure, size = model.structure, len(origin.spell)
        super().__init__(origin, structure.terms)
        self.model, self.draw = model, origin.draw
        self.values = {s: origin.parameters[:, structure.places[s]][origin.draw] for s in structure.sources}
        self.memory = {
            f"{n} {name}": np.zeros(size) for n, s in enumerate(structure.sources) for name in s.remembers
        }
        device = origin.histories.spells.device[origin.spell]
        self.pace, self.day = (
            days_per_unit(origin.histories)[device],
            in_days(origin.histories.exit_date)[device],
        )
        failures, expected = np.zeros((2, size)) if origin.new else self._recall(origin)
        self.frailty = np.ones(size)
        if structure.frailty:
            variance = origin.parameters[origin.draw, structure.places[structure.frailty].start]
            self.frailty = gamma_multiplier(variance, failures, expected, origin.uniforms)
        # A device that has long been silent is likely to stay so.
        silence = (origin.histories.exit - origin.histories.active_until)[device] * (not origin.new)
        self.constant = self.frailty / (1 + 2 * silence / model.facts.mtbf)
        self.varying: list[Callable[[ComponentCohort, Floats], Floats]] = []
        unseen = origin.parameters[:, len(structure.parameters) :].T
        for factor in structure.factors:
            own = np.vstack([origin.parameters[:, structure.places[factor]].T, unseen[: factor.unseen]])
            multiplier, unseen = factor.multiplier(own, origin), unseen[factor.unseen :]
            if callable(multiplier):
                self.varying.append(multiplier)
            else:
                self.constant = self.constant * multiplier

    def _recall(self, origin: Origin) -> Floats:
        """Replay each record under each draw. Returns the failures so far, seen and expected, for frailty."""
        histories, spell, structure = origin.histories, origin.spell, self.model.structure
        device = histories.spells.device
        used, position = np.unique(device[spell], return_inverse=True)
        if 2 * len(used) < histories.device_count:
            histories = histories.take(used)
            starts = np.searchsorted(histories.spells.device, np.arange(len(used)))
            spell = spell + (starts - np.searchsorted(device, used))[position]
        timeline, record = self.model.timeline(histories), np.zeros((2, len(self)))
        row = timeline.first_row[spell]
        self.day = np.where(timeline.observed[row], timeline.days[0][row], self.day)
        at_once = max(_CELLS_AT_ONCE // len(timeline), 1)
        for first in range(0, len(origin.parameters), at_once):
            values = origin.parameters[first : first + at_once]
            paths = np.flatnonzero((origin.draw >= first) & (origin.draw < first + at_once))
            where, shape = (origin.draw[paths] - first, row[paths]), (len(values), len(timeline))
            with np.errstate(all="ignore"):
                for number, source in enumerate(structure.sources):
                    for name, column in source.replay(structure.own(source, values), timeline).items():
                        self.memory[f"{number} {name}"][paths] = np.broadcast_to(column, shape)[where]
                if structure.frailty:
                    record[:, paths] = [
                        total[where] for total in account_of(structure, values, timeline).before
                    ]
        return record

    def _sources(self) -> Iterator[tuple[Source, Values, Memory]]:
        for number, (source, values) in enumerate(self.values.items()):
            yield source, values.T, {name: self.memory[f"{number} {name}"] for name in source.remembers}

    def _update(self, change: Callable[[Source, Values, Memory], Memory]) -> None:
        changed = (change(*state) for state in self._sources())
        self.memory = {f"{n} {name}": column for n, own in enumerate(changed) for name, column in own.items()}

    def multiplier(self, ahead: Floats) -> Floats:
        """Of the scaled sources, on average over the time ahead."""
        product = self.constant
        for varying in self.varying:
            product = product * varying(self, ahead)
        return product

    def by_source(self, ahead: Floats) -> dict[Source, Floats]:
        with np.errstate(all="ignore"):
            multiplier = self.multiplier(ahead)
            plain = {
                source: source.cumulative(values, memory, ahead) for source, values, memory in self._sources()
            }
        return {
            source: expected * multiplier if source.scaled else expected for source, expected in plain.items()
        }

    def breakdowns(self, ahead: Floats) -> Floats:
        """`cumulative` without the work that PMs raise."""
        each = ((s.breakdowns(values, memory, ahead), s.scaled) for s, values, memory in self._sources())
        return np.asarray(
            sum(expected * (self.multiplier(ahead) if scaled else 1) for expected, scaled in each)
        )

    def cumulative(self, ahead: Floats) -> Floats:
        return np.asarray(sum(self.by_source(ahead).values()))

    def cumulative_by_mode(self, ahead: Floats) -> Mapping[str, Floats]:
        if not self.model.tells_modes_apart:
            return {}
        expected, shares = self.by_source(ahead), self.model.facts.mode_shares
        held = {source: source.modes.holds(np.array(list(shares), dtype=object)) for source in expected}
        return {
            mode: share * sum(expected[s] / s.modes.share for s in expected if held[s][number])
            + np.zeros(len(self))
            for number, (mode, share) in enumerate(shares.items())
        }

    def cumulative_by_price(self, ahead: Floats) -> Floats | None:
        if not self.model.on_record:
            return None
        priced, orders = np.zeros((2, len(self))), self.by_source(ahead)
        for (source, values, memory), record in zip(self._sources(), self.model.on_record, strict=True):
            prices = record.relative_prices
            priced += prices[-1][:, None] * orders[source]
            if len(prices) > 1:
                factor = self.multiplier(ahead) if source.scaled else 1.0
                priced += (
                    (prices[0] - prices[-1])[:, None] * source.breakdowns(values, memory, ahead) * factor
                )
        return priced

    def intensity(self, ahead: Floats) -> Floats:
        moment = _MOMENT * (ahead + self.model.facts.mtbf)
        return np.maximum(self.cumulative(ahead + moment) - self.cumulative(ahead), 0.0) / moment

    def beyond_data(self, ahead: Floats) -> Flags:
        return np.asarray(
            np.logical_or.reduce([s.beyond_data(memory, ahead) for s, _, memory in self._sources()])
        )

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        """By false position on log scales, where every source's integral is nearly straight."""
        wait, most = np.array(np.broadcast_to(limit, len(self)), dtype=float), self.cumulative(limit)
        if not len(reached := np.flatnonzero(most > exposure)):
            return wait
        cohort, target = self.take(reached), exposure[reached]

        def excess(log_time: Floats) -> Floats:
            return np.log(np.clip(cohort.cumulative(np.exp(log_time)) / target, 1e-30, 1e30))

        high, over = np.log(wait[reached]), np.log(np.minimum(most[reached] / target, 1e30))
        low, under = high - 40, np.full(len(reached), -np.inf)
        point, last, last_excess = high - over / 2, high, over
        for _ in range(60):
            found = excess(point)
            low, under = np.where(found < 0, point, low), np.where(found < 0, found, under)
            high = np.where(found < 0, high, point)
            with np.errstate(all="ignore"):
                secant = point - found * (point - last) / (found - last_excess)
            fallback = np.where(np.isinf(under), np.maximum(point - 3, low), (low + high) / 2)
            settled = (np.abs(found) < _NEAR) | (high - low < 1e-9)
            step = np.where((secant >= low) & (secant <= high), secant, np.where(settled, point, fallback))
            # From so near, that last step is as good as exact, and needs no check.
            wait[reached], point, last, last_excess = np.exp(step), step, point, found
            if settled.all():
                break
            if settled.sum() > _WORTH_DROPPING:
                left = np.flatnonzero(~settled)
                cohort, reached, target = cohort.take(left), reached[left], target[left]
                bracket = np.array([point, last, last_excess, low, high, under])
                point, last, last_excess, low, high, under = bracket[:, left]
        return wait

    def run(self, elapsed: Floats) -> None:
        self._update(lambda source, values, memory: source.run(values, memory, elapsed))
        self.day = self.day + elapsed * self.pace
        super().run(elapsed)

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        tasks = dict.fromkeys(self.model.facts.overhauls, kind == Kind.OVERHAUL.value)
        if (planned := self.model.task) is not None:
            tasks[planned] = tasks.get(planned, False) | (kind == Kind.PM.value)
        self._perform(self._repaired(kind == Kind.REPAIR.value, uniforms), tasks)
        super().act(kind, amounts, uniforms)

    def serve(self, task: Task, chosen: Flags, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        self._perform(dict.fromkeys(self.values, np.zeros(len(self), dtype=bool)), {task.name: chosen})
        super().act(np.where(chosen, task.kind.value, Kind.READING.value), amounts, uniforms)

    def _perform(self, repaired: dict[Source, Flags], tasks: dict[str, Flags]) -> None:
        self._update(
            lambda source, values, memory: source.act(values, memory, Action(repaired[source], tasks))
        )

    def _repaired(self, repair: Flags, uniforms: Callable[[], Floats]) -> dict[Source, Flags]:
        """For each source, the paths on which one of its modes is being repaired."""
        repaired = dict.fromkeys(self.values, repair)
        if (
            repair.any()
            and self.model.tells_modes_apart
            and any(s.scaled and s.after_repair != "none" for s in self.values)
        ):
            rates = self.cumulative_by_mode(np.full(len(self), _MOMENT * self.model.facts.mtbf))
            running = np.cumsum(list(rates.values()), axis=0)
            failed = (running[:-1] < uniforms() * running[-1]).sum(axis=0)
            modes = np.array(list(rates), dtype=object)
            repaired = {source: repair & source.modes.holds(modes)[failed] for source in self.values}
        return repaired

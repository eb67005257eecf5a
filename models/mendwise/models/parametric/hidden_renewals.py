"""The likelihood under the (p, q) rule, where the record does not show which actions were perfect.

A forward filter carries, through each life, the chance that each earlier spell began the present run
of age. Lives advance together, longest first, so that those still running are a prefix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.models.autodiff.derivatives import Totals
from mendwise.models.autodiff.jets import Number, exp, linear_map, log, power, take, value_of
from mendwise.models.parametric.clocks import Memory
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.likelihood import Block, Likelihood
from mendwise.models.parametric.structure import Structure
from mendwise.models.parametric.virtual_age import VirtualAgeClock
from mendwise.models.process import Compensator

MOST_SPELLS_A_LIFE = 500
"""The filter's work grows with the square of a life's length."""


@dataclass(frozen=True, eq=False)
class _Step:
    """One spell of each running life, with a column for each possible last renewal."""

    spell: Ints
    clock: Floats
    chance: Number
    cumulative: Number
    log_likelihood: Number


class HiddenRenewalLikelihood(Likelihood):
    def add_block(self, totals: Totals, block: Block, vector: Floats, free: Flags) -> None:
        device = self.histories.spells.device
        for step in self._filter(block.spells, vector, free):
            within = device[step.spell] - device[block.spells.start]
            totals.add(step.log_likelihood, np.ones(len(within)), within)

    def compensator(self, vector: Floats) -> Compensator:
        expected, log_intensity = np.zeros((2, len(self.histories.spells)))
        for step in self._steps(vector):
            least = step.cumulative.min(axis=1, where=step.chance > 0, initial=np.inf)
            survival = step.chance * np.exp(np.minimum(least[:, None] - step.cumulative, 0))
            expected[step.spell] = least - np.log(survival.sum(axis=1))
            log_intensity[step.spell] = step.log_likelihood + expected[step.spell]
        return Compensator(expected * self.histories.spells.observed, log_intensity)

    def recall(self, vector: Floats, spell: Ints, uniforms: Floats) -> Memory:
        clock, row = np.zeros(len(spell)), np.full(len(self.histories.spells), -1)
        for step in self._steps(vector):
            row[step.spell] = np.arange(len(step.spell))
            paths = np.flatnonzero(row[spell] >= 0)
            lives = row[spell[paths]]
            renewal = (np.cumsum(step.chance[lives], axis=1)[:, :-1] < uniforms[paths, None]).sum(axis=1)
            clock[paths], row[step.spell] = step.clock[lives, renewal], -1
        return {"clock": clock, "since": self.inputs["since"][spell]}

    def _steps(self, vector: Floats) -> Iterator[_Step]:
        for block in self.blocks:
            yield from self._filter(block.spells, vector, np.zeros(len(vector), dtype=bool))

    def _filter(self, rows: slice, vector: Floats, free: Flags) -> Iterator[_Step]:
        structure, spells = self.structure, self.histories.spells
        values = structure.values(vector, free)
        predictor = self.spread_predictor(self.columns[rows], vector, free)
        stays = self.inputs["keeps"][rows]
        assert isinstance(structure.clock, VirtualAgeClock)
        for action, _, effect in structure.clock.effects():
            if effect == "pq":
                stays = power(values[f"{action}_q"], self.inputs[action][rows]) * stays

        births, lengths = _lives(spells.new_life[rows])
        chance: Number = np.zeros((len(births), 0))
        for position in range(lengths[0]):
            running = int(np.sum(lengths > position))
            local = births[:running, None] + position
            spell, kept = local + rows.start, take(stays, local)
            chance = linear_map(take(chance, slice(running)) * kept, _with_column)
            chance = chance + (1 - kept) * (np.arange(position + 1) == position)

            clock = spells.start[spell] - spells.start[spell - np.arange(position, -1, -1)]
            risk = take(predictor if predictor.first else predictor.value, local)
            now, observed = Intensity(structure.baseline, values, clock, risk), spells.observed[spell]
            length = np.where(observed, spells.length[spell], spells.length.max())
            cumulative = now.cumulative(length) * observed
            evidence = now.log_rate(length) * spells.failures[spell] - cumulative
            peak = value_of(evidence).max(axis=1, where=value_of(chance) > 0, initial=-np.inf, keepdims=True)
            # An impossible renewal may fit far better; the cap keeps it from overflowing.
            joint = chance * exp(evidence - np.maximum(peak, value_of(evidence) - 200))
            total = linear_map(joint, partial(np.sum, axis=1, keepdims=True))
            yield _Step(spell[:, 0], clock, chance, cumulative, linear_map(log(total) + peak, np.ravel))
            chance = joint / total


def _with_column(chances: Floats) -> Floats:
    return np.concatenate([chances, np.zeros((len(chances), 1))], axis=1)


def _lives(new_life: Flags) -> tuple[Ints, Ints]:
    """Each life's first row and its number of rows, longest first."""
    births = np.flatnonzero(new_life)
    lengths = np.diff(births, append=len(new_life))
    if lengths.max() > MOST_SPELLS_A_LIFE:
        detail = f"The (p, q) rule is limited to {MOST_SPELLS_A_LIFE} events in one life. Use kijima2."
        raise InsufficientData("history_too_long", detail)
    order = np.argsort(-lengths, kind="stable")
    return births[order], lengths[order]


def likelihood_of(structure: Structure, histories: Histories, design: Floats | None = None) -> Likelihood:
    hidden = isinstance(structure.clock, VirtualAgeClock) and structure.clock.uses("pq")
    return (HiddenRenewalLikelihood if hidden else Likelihood)(structure, histories, design)

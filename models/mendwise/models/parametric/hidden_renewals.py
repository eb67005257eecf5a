"""The likelihood under the (p, q) rule, where the record does not show which actions were perfect.

Each spell is worked out under every guess of its last renewal. The gradient and information are those of
a record that shows its renewals, averaged over the guesses, less the information that not seeing them loses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from mendwise.arrays import Flags, Floats, Ints, running_total, total_by
from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.histories.periods import has_periods
from mendwise.models.autodiff.derivatives import Chain, Totals
from mendwise.models.autodiff.jets import Jet, Number, power, value_of
from mendwise.models.parametric.clocks import Memory
from mendwise.models.parametric.incomplete import IncompleteLikelihood
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.likelihood import PREDICTOR, Block, Likelihood
from mendwise.models.parametric.renewal_filter import Lattice, RenewalFilter
from mendwise.models.parametric.structure import Structure
from mendwise.models.parametric.virtual_age import VirtualAgeClock
from mendwise.models.process import Compensator

MOST_SPELLS_A_LIFE = 500
"""The filter's work grows with the square of a life's length."""
_GUESSES_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class _Guesses:
    """Some spells, each under every guess of its last renewal, and a term of the log-likelihood for each."""

    spell: Ints
    bounds: Ints
    """Each spell's first guess, then the number of guesses."""
    cell: Ints
    term: Number

    def by_spell(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.bounds[:-1])


class _Runs:
    """Whole runs of spells at one vector. A stretch begins at each spell that `opens` one."""

    def __init__(
        self, likelihood: "HiddenRenewalLikelihood", rows: slice, opens: Flags, vector: Floats, free: Flags
    ) -> None:
        self.likelihood, self.rows, self.vector, self.free = likelihood, rows, vector, free
        self.values = likelihood.structure.values(vector, free)
        self.first, self.stretch = np.flatnonzero(opens[rows]) + rows.start, np.cumsum(opens[rows]) - 1
        self.stays: Number = likelihood.inputs["keeps"][self.first]
        self.lattice = Lattice(self.stays == 0)
        for action in likelihood.hidden_actions:
            self.stays = power(self.values[f"{action}_q"], likelihood.inputs[action][self.first]) * self.stays

        spells = likelihood.histories.spells
        self.exposed = self.guesses(np.flatnonzero(spells.observed[rows]) + rows.start)
        failing = self.guesses(np.flatnonzero(spells.failures[rows]) + rows.start, failing=True)
        self.terms = [guesses for guesses in (self.exposed, failing) if len(guesses.spell)]
        evidence = sum(map(self.by_cell, (self.exposed, failing)), np.zeros(self.lattice.size))
        self.filter = RenewalFilter(self.lattice, value_of(self.stays), evidence)

    def guesses(self, spell: Ints, failing: bool = False) -> _Guesses:
        """The term is the log intensity at the spell's failures if `failing`, else minus its integral."""
        likelihood, stretch = self.likelihood, self.stretch[spell - self.rows.start]
        spells, linear = likelihood.histories.spells, likelihood.structure.linear
        counts, (cell, renewal) = self.lattice.position[stretch] + 1, self.lattice.cells(stretch)
        clock = spells.start[spell].repeat(counts) - spells.start[self.first][renewal]
        risk = (likelihood.columns[self.rows] @ self.vector[linear])[spell - self.rows.start].repeat(counts)
        risk = Jet.variable(risk, PREDICTOR) if self.free[linear].any() else risk
        now = Intensity(likelihood.structure.baseline, self.values, clock, risk)
        length = spells.length[spell].repeat(counts)
        if failing:
            term = now.log_rate(length) * spells.failures[spell].astype(float).repeat(counts)
        else:
            term = -now.cumulative(length)
        return _Guesses(spell, np.append(0, np.cumsum(counts)), cell, term)

    def by_cell(self, guesses: _Guesses) -> Floats:
        return total_by(guesses.cell, value_of(guesses.term), self.lattice.size)

    def add_derivatives(self, totals: Totals, device: Ints) -> None:
        """`device` numbers the device of each of `rows`."""
        likelihood, (by_prior, by_stay) = self.likelihood, self.filter.backward()
        slopes, stay_slopes = (np.zeros((len(self.vector), size)) for size in (len(by_prior), len(by_stay)))
        chance, linear = by_prior * self.filter.prior, likelihood.structure.linear
        for guesses in self.terms:
            if not isinstance(term := guesses.term, Jet):
                continue
            columns, own = likelihood.columns[guesses.spell], device[guesses.spell - self.rows.start]
            average = (Jet(0.0, term.first, term.second) * chance[guesses.cell]).map(guesses.by_spell)
            totals.add(average, np.ones(len(own)), own, Chain(PREDICTOR, linear, columns))
            for variable, slope in term.first.items():
                slope = np.broadcast_to(slope, guesses.cell.shape)
                if variable == PREDICTOR:
                    by_spell = csc_array((slope, guesses.cell, guesses.bounds), shape=(len(chance), len(own)))
                    slopes[linear] += (by_spell @ columns).T
                else:
                    slopes[variable] += total_by(guesses.cell, slope, len(chance))
        if isinstance(self.stays, Jet):
            totals.add(self.stays - self.stays.value, by_stay, device[self.first - self.rows.start])
            for variable, slope in self.stays.first.items():
                stay_slopes[variable] = slope
        totals.hessian += self.filter.uncertainty(by_prior, stay_slopes, slopes)


class HiddenRenewalLikelihood(Likelihood):
    @cached_property
    def hidden_actions(self) -> list[str]:
        assert isinstance(self.structure.clock, VirtualAgeClock)
        return [action for action, _, effect in self.structure.clock.effects() if effect == "pq"]

    def add_block(self, totals: Totals, block: Block, vector: Floats, free: Flags) -> None:
        device = self.histories.spells.device
        for runs in self._runs(block, self._may_renew, vector, free):
            totals.value += runs.filter.log_likelihood.sum()
            if free.any():
                runs.add_derivatives(totals, device[runs.rows] - device[block.spells.start])

    def compensator(self, vector: Floats) -> Compensator:
        expected, log_intensity = np.zeros((2, len(self.histories.spells)))
        for runs in self._spell_by_spell(vector):
            exposed, log_intensity[runs.rows] = runs.exposed, runs.filter.log_likelihood
            prior, starts = runs.filter.prior[exposed.cell], exposed.bounds[:-1]
            least = np.minimum.reduceat(np.where(prior > 0, -exposed.term, np.inf), starts)
            survival = prior * np.exp(np.minimum(least.repeat(np.diff(exposed.bounds)) + exposed.term, 0))
            expected[exposed.spell] = least - np.log(exposed.by_spell(survival))
        return Compensator(expected, log_intensity + expected)

    def recall(self, vector: Floats, spell: Ints, uniforms: Floats) -> Memory:
        clock, start = np.zeros(len(spell)), self.histories.spells.start
        for runs in self._spell_by_spell(vector):
            paths = np.flatnonzero((runs.rows.start <= spell) & (spell < runs.rows.stop))
            stretch, which = np.unique(spell[paths] - runs.rows.start, return_inverse=True)
            (cell, renewal), counts = runs.lattice.cells(stretch), runs.lattice.position[stretch] + 1
            # Each spell's chances add up to one, so one running total serves them all.
            ends = np.cumsum(counts)
            guess = np.searchsorted(np.cumsum(runs.filter.prior[cell]), which + uniforms[paths])
            guess = np.clip(guess, (ends - counts)[which], ends[which] - 1)
            clock[paths] = start[spell[paths]] - start[runs.first[renewal[guess]]]
        return {"clock": clock, "since": self.inputs["since"][spell]}

    @cached_property
    def _may_renew(self) -> Flags:
        acted = sum(self.inputs[action] for action in self.hidden_actions)
        may: Flags = (self.inputs["keeps"] == 0) | (acted > 0)
        return may

    def _spell_by_spell(self, vector: Floats) -> Iterator[_Runs]:
        every, none = np.ones(len(self.histories.spells), dtype=bool), np.zeros(len(vector), dtype=bool)
        for block in self.blocks:
            yield from self._runs(block, every, vector, none)

    def _runs(self, block: Block, opens: Flags, vector: Floats, free: Flags) -> Iterator[_Runs]:
        """The block in parts whose guesses fit in memory."""
        rows, new_run = block.spells, block.inputs["keeps"] == 0
        _refuse_long_lives(self.histories.spells.new_life[rows])
        births = np.flatnonzero(new_run)
        guesses = np.cumsum(running_total(opens[rows].astype(float), new_run))[births]
        starts = births[np.unique(guesses // _GUESSES_AT_ONCE, return_index=True)[1]] + rows.start
        for part in map(slice, starts.tolist(), [*starts[1:].tolist(), rows.stop]):
            yield _Runs(self, part, opens, vector, free)


def _refuse_long_lives(new_life: Flags) -> None:
    if np.diff(np.flatnonzero(new_life), append=len(new_life)).max() > MOST_SPELLS_A_LIFE:
        detail = f"The (p, q) rule is limited to {MOST_SPELLS_A_LIFE} events in one life. Use kijima2."
        raise InsufficientData("history_too_long", detail)


def likelihood_of(structure: Structure, histories: Histories, design: Floats | None = None) -> Likelihood:
    if has_periods(histories):
        return IncompleteLikelihood(structure, histories, design)
    hidden = isinstance(structure.clock, VirtualAgeClock) and structure.clock.uses("pq")
    return (HiddenRenewalLikelihood if hidden else Likelihood)(structure, histories, design)

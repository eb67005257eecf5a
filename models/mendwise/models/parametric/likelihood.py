"""The one parametric likelihood: the sum of log intensities at failures, less the intensity's integral.

With gamma frailty of variance v, a device with N failures and integral L gives instead of -L

    sum over j < N of log(1 + j v)  -  (N + 1 / v) log(1 + v L).

Devices are worked in blocks small enough to stay in the processor's cache.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, run_starts, total_by
from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.models.autodiff.derivatives import Chain, Totals
from mendwise.models.autodiff.jets import Jet, Number, linear_map, log, value_of
from mendwise.models.autodiff.special import logrel
from mendwise.models.design import design_matrix
from mendwise.models.estimation.newton import Evaluation
from mendwise.models.parametric.clocks import Clock, ClockInputs, Memory
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.parameters import Values
from mendwise.models.parametric.structure import FRAILTY, Structure
from mendwise.models.process import Compensator

_BLOCK_SPELLS = 12_000
_CELLS_AT_ONCE = 40_000
"""Vectors times spells."""
PREDICTOR, INTEGRAL = -1, -2
"""Jet variables that stand for a whole row of parameters; see `Chain`."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Some spells of a block, with what a sum over them needs."""

    index: Ints
    length: Floats
    device: Ints
    columns: Floats


@dataclass(frozen=True, eq=False)
class Block:
    """Whole devices, numbered from zero."""

    spells: slice
    inputs: ClockInputs
    columns: Floats
    failing: Rows
    failures: Floats
    exposed: Rows
    device_failures: Ints


class Likelihood:
    """Call it for the value, gradient and information at a vector."""

    row_by_row: ClassVar[bool] = False
    """Each spell keeps an integral of its own, with a derivative for each coefficient."""

    def __init__(self, structure: Structure, histories: Histories, design: Floats | None = None) -> None:
        self.structure, self.histories = structure, histories
        self.columns = structure.columns(
            design_matrix(histories, structure.terms) if design is None else design
        )
        self.inputs = structure.clock.inputs(histories)

    @cached_property
    def blocks(self) -> list[Block]:
        return [self._block(rows) for rows in _block_slices(self.histories.spells.device)]

    @cached_property
    def failure_count(self) -> int:
        return int(self.histories.spells.failures.sum())

    @property
    def timed_failures(self) -> Ints:
        """Those known to have happened at each spell's end."""
        return self.histories.spells.failures

    @property
    def work(self) -> int:
        """The rows that one evaluation goes through."""
        return len(self.histories.spells)

    @property
    def notices(self) -> tuple[Notice, ...]:
        return ()

    @property
    def average_design(self) -> Floats:
        """The mean of `columns` over the observed spells."""
        observed = self.histories.spells.observed
        average: Floats = observed @ self.columns / observed.sum()
        return average

    def __call__(self, vector: Floats, free: Flags) -> Evaluation:
        totals = Totals(len(vector))
        self.add(totals, vector, free)
        return totals.evaluation()

    def add(self, totals: Totals, vector: Floats, free: Flags) -> None:
        for block in self.blocks:
            self.add_block(totals, block, vector, free)

    def heights(self, vectors: Floats, matched: bool = False) -> tuple[Floats, Floats]:
        """The vectors, one a row, and the log-likelihood of each, without derivatives.

        A `matched` intercept is given as a step from the one that expects the failures seen, and comes
        back settled.
        """
        at_once = max(_CELLS_AT_ONCE // self.work, 1)
        vectors, heights = vectors.copy(), np.zeros(len(vectors))
        for rows in (slice(first, first + at_once) for first in range(0, len(vectors), at_once)):
            each = [self._intensities(block, vectors[rows]) for block in self.blocks]
            integrals = [self._integrals(block, now) for block, now in zip(self.blocks, each, strict=True)]
            if matched:
                expected = sum(integral.sum(axis=1, keepdims=True) for integral in integrals)
                shift = vectors[rows, self.structure.intercept_index, None] + np.log(
                    self.failure_count / expected
                )
                vectors[rows, self.structure.intercept_index] += shift[:, 0]
                each = [replace(now, log_risk=now.log_risk + shift) for now in each]
                integrals = [integral * np.exp(shift) for integral in integrals]
            heights[rows] = sum(map(self._block_heights, self.blocks, each, integrals))
        return vectors, heights

    def device_scores(self, vector: Floats, free: Flags) -> Floats:
        """Each device's share of the gradient, one row a device."""
        scores = []
        for block in self.blocks:
            totals = Totals(len(vector), devices=len(block.device_failures))
            self.add_block(totals, block, vector, free)
            scores.append(totals.device_scores)
        return np.concatenate(scores)

    def intensity(self, vector: Floats) -> Intensity:
        """At the start of every spell, without frailty."""
        return self._intensity(self.inputs, self.columns, vector, None)[0]

    def compensator(self, vector: Floats) -> Compensator:
        """Without frailty."""
        spells, failures, now = self.histories.spells, self.timed_failures, self.intensity(vector)
        with np.errstate(all="ignore"):
            expected = np.where(spells.observed, now.cumulative(spells.length), 0.0)
            log_rate = np.where(failures > 0, now.log_rate(spells.length) * failures, 0.0)
        return Compensator(expected, log_rate)

    def recall(self, vector: Floats, spell: Ints, uniforms: Floats) -> Memory:
        """What the clock remembers at the start of these spells."""
        structure = self.structure
        predictor = self.columns @ vector[structure.linear]
        memory = structure.clock.replay(self.inputs, structure.baseline, structure.values(vector), predictor)
        return {name: values[spell] for name, values in memory.items()}

    def add_block(self, totals: Totals, block: Block, vector: Floats, free: Flags) -> None:
        now, values = self._intensity(block.inputs, block.columns, vector, free)
        failing, exposed = block.failing, block.exposed
        totals.add(self._log_rates(block, now), block.failures, failing.device, self._chain(failing))

        cumulative, chain = self._integrals(block, now), self._chain(exposed)
        if not self.structure.frailty:
            totals.add(cumulative, np.full(len(exposed.index), -1.0), exposed.device, chain)
            return
        devices = len(block.device_failures)
        integral = Jet.variable(total_by(exposed.device, value_of(cumulative), devices), INTEGRAL)
        pooled = frailty_term(values[FRAILTY.name], integral, block.device_failures)
        by_device = Totals(len(vector), devices)
        by_device.add_scores(cumulative, np.ones(len(exposed.index)), exposed.device, chain)
        through = Chain(INTEGRAL, slice(None), by_device.device_scores)
        totals.add(pooled, np.ones(devices), np.arange(devices), through)
        totals.add_curvature(cumulative, pooled.first[INTEGRAL][exposed.device], chain)

    def _block_heights(self, block: Block, now: Intensity, integrals: Floats) -> Floats:
        exposure = -integrals
        if self.structure.frailty:
            by_device = sum_rows(integrals, block.exposed.device, len(block.device_failures))
            exposure = frailty_term(now.values[FRAILTY.name], by_device, block.device_failures)
        heights: Floats = self._log_rates(block, now) @ block.failures + exposure.sum(axis=1)
        return heights

    def _log_rates(self, block: Block, now: Intensity) -> Number:
        return now.take(block.failing.index).log_rate(block.failing.length)

    def _integrals(self, block: Block, now: Intensity) -> Number:
        return now.take(block.exposed.index).cumulative(block.exposed.length)

    def _intensities(self, block: Block, vectors: Floats) -> Intensity:
        """With a row for each vector. The clock replays them end to end, as copies of the block."""
        structure, clock, shape = self.structure, self.structure.clock, (len(vectors), len(block.columns))
        values, predictor = (
            structure.values(vectors.T[..., None]),
            vectors[:, structure.linear] @ block.columns.T,
        )
        if clock.parameters or clock.accelerated:
            inputs = {name: np.tile(column, len(vectors)) for name, column in block.inputs.items()}
            by_row = {name: np.broadcast_to(value, shape).ravel() for name, value in values.items()}
            replayed = clock.replay(inputs, structure.baseline, by_row, predictor.ravel())
            memory = {name: column.reshape(shape) for name, column in replayed.items()}
        else:
            memory = clock.replay(block.inputs, structure.baseline, {}, 0.0)
        return clock.intensity(memory, structure.baseline, values, predictor)

    def _chain(self, rows: Rows) -> Chain:
        return Chain(PREDICTOR, self.structure.linear, rows.columns)

    def _intensity(
        self, inputs: ClockInputs, columns: Floats, vector: Floats, free: Flags | None
    ) -> tuple[Intensity, Values]:
        structure, clock = self.structure, self.structure.clock
        values = structure.values(vector, free)
        predictor: Number = columns @ vector[structure.linear]
        if free is not None and free[structure.linear].any():
            # An accelerated clock mixes the predictors of many spells, so each coefficient is a variable.
            spread = clock.accelerated or self.row_by_row
            predictor = (
                self.spread_predictor(columns, vector, free) if spread else Jet.variable(predictor, PREDICTOR)
            )
        memory = clock.replay(inputs, structure.baseline, values, predictor)
        return clock.intensity(memory, structure.baseline, values, predictor), values

    def spread_predictor(self, columns: Floats, vector: Floats, free: Flags) -> Jet:
        linear = self.structure.linear
        slopes = {i: column for i, column in enumerate(columns.T, start=linear.start) if free[i]}
        return Jet(columns @ vector[linear], slopes, {})

    def _block(self, rows: slice) -> Block:
        spells = self.histories.spells
        columns, length, failures = self.columns[rows], spells.length[rows], self.timed_failures[rows]
        device, observed = spells.device[rows] - spells.device[rows.start], spells.observed[rows]
        failing, exposed = np.flatnonzero(failures), np.flatnonzero(observed)
        exposure = length[exposed]
        if type(self.structure.clock) is Clock and len(exposed) and not self.row_by_row:
            # On plain age, the integral over a run of spells with equal covariates is one difference.
            begins = ~np.roll(observed, 1)
            for column in columns.T:
                begins |= run_starts(column)
            exposure = np.add.reduceat(exposure, np.flatnonzero(begins[exposed]))
            exposed = exposed[begins[exposed]]

        def subset(index: Ints, lengths: Floats) -> Rows:
            return Rows(index, lengths, device[index], columns.T.take(index, axis=1).T)

        return Block(
            spells=rows,
            inputs={name: column[rows] for name, column in self.inputs.items()},
            columns=columns,
            failing=subset(failing, length[failing]),
            failures=failures[failing].astype(float),
            exposed=subset(exposed, exposure),
            device_failures=np.bincount(device, spells.failures[rows]).astype(np.intp),
        )


def _block_slices(device: Ints) -> Iterator[slice]:
    starts = np.unique(np.searchsorted(device, device[::_BLOCK_SPELLS]))
    return map(slice, starts.tolist(), [*starts[1:].tolist(), len(device)])


def sum_rows(rows: Number, group: Ints, size: int) -> Number:
    """Sum along the last axis within each of `size` groups, which are in order."""
    present = np.flatnonzero(run_starts(group))

    def summed(entries: Floats) -> Floats:
        totals = np.zeros((*entries.shape[:-1], size))
        totals[..., group[present]] = np.add.reduceat(entries, present, axis=-1)
        return totals

    return linear_map(rows, summed)


def frailty_term(variance: Number, integral: Number, failures: Ints) -> Number:
    earlier = log(variance * np.arange(failures.max(initial=0)) + 1)

    def up_to_each_count(terms: Floats) -> Floats:
        return np.insert(np.cumsum(terms, axis=-1), 0, 0.0, axis=-1)[..., failures]

    counted = earlier.map(up_to_each_count) if isinstance(earlier, Jet) else up_to_each_count(earlier)
    return counted - (variance * failures + 1) * integral * logrel(variance * integral)

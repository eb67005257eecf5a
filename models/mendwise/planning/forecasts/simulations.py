"""The failures to come, from three simulations that each answer one question with little noise.

1. Every device, under a few parameter draws: what does each expect?
2. A sample of devices, under many draws that meet the same random numbers: how far do the parameters
   move the total?
3. A sample, run again and again under each of a few draws: how far does chance move it, and when do the
   failures fall?

Devices are independent given a draw, so these give the total's mean and variance under every draw.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.models.process import Process
from mendwise.planning.forecasts.counts import Count
from mendwise.planning.forecasts.effort import FEWEST_PATHS
from mendwise.planning.forecasts.paths import Block, Futures, Setting, Tally, blocks_of

Mode: TypeAlias = str | None
"""None stands for all failures together."""

_STEPS = 200_000
"""Paths times their steps: the work that each simulation aims at."""
_ENOUGH_PATHS = 16_384
"""In all; more would change no figure that matters."""
_ENOUGH_EACH = 256
"""The same, for each device of a larger fleet."""
_FEW_DRAWS = 64
_MANY_DRAWS = 1024
_FEWEST_SAMPLED, _MOST_SAMPLED = 48, 128


@dataclass(frozen=True, eq=False)
class SimulatedCandidate:
    """One plausible model, with its share of the simulation."""

    setting: Setting
    number: int
    steps: float
    paths: int
    """For each device, all models together."""
    by_mode: bool

    @property
    def process(self) -> Process:
        return self.setting.scenarios.candidates[self.number].process

    @property
    def weight(self) -> float:
        return self.setting.scenarios.candidates[self.number].weight

    @cached_property
    def few_draws(self) -> Floats:
        return self.draws(min(self.paths, _ENOUGH_EACH), fewest=2)

    def draws(self, among_all: int, fewest: int) -> Floats:
        scenarios = self.setting.scenarios
        if not (scenarios.options.uncertainty and self.process.dimension):
            return self.process.draw(None)
        return scenarios.draws_of(self.number, max(round(among_all * self.weight), fewest))

    def futures(self, block: Block) -> Futures:
        repeats = max(round(self.paths * self.weight / len(self.few_draws)), 1)
        return block.futures(self.process, self.few_draws, repeats, series=3 * self.number + 1)


def simulated_candidates(
    setting: Setting, device_count: int, steps: float, by_mode: bool
) -> list[SimulatedCandidate]:
    enough = max(_ENOUGH_PATHS / 4 / device_count, _ENOUGH_EACH)
    paths = int(np.clip(_STEPS / (device_count * steps), FEWEST_PATHS, enough))
    return [
        SimulatedCandidate(setting, n, steps, paths, by_mode)
        for n in range(len(setting.scenarios.candidates))
    ]


@dataclass(eq=False)
class DeviceMeans:
    """The first simulation's answers under one model, gathered block by block."""

    expected: Floats
    operating: Floats
    replacements: Floats
    totals: dict[Mode, float]
    ran_away: float = 0.0
    """The share of paths."""

    @staticmethod
    def empty(size: int) -> "DeviceMeans":
        return DeviceMeans(np.zeros(size), np.zeros(size), np.zeros(size), defaultdict(float))

    def add(self, place: slice, tally: Tally) -> None:
        self.expected[place] = tally.expected.mean(axis=(1, 2))
        self.operating[place] = tally.operating.mean(axis=(1, 2))
        self.replacements[place] = tally.replacements_by_period[0].mean(axis=(1, 2))
        self.ran_away += float(tally.ran_away.mean(axis=(1, 2)).sum()) / len(self.expected)
        for mode, expected, _ in _parts(tally):
            self.totals[mode] += float(expected.mean(axis=(1, 2)).sum())


@dataclass(frozen=True, eq=False)
class Spread:
    """The other two simulations' answers under one model."""

    counts: dict[Mode, Count]
    failures_by_period: Floats
    """Shares, as are the others."""
    replacements_by_period: Floats
    beyond_data: float


def spread_of(model: SimulatedCandidate, devices: Ints, means: DeviceMeans, periods: int) -> Spread:
    factors = _factors_by_draw(model, devices, means.expected)
    draws = model.draws(_FEW_DRAWS, fewest=4)
    paths = int(model.weight * min(_STEPS / (model.steps + periods), _ENOUGH_PATHS))
    sample, weights = _sample(devices, means.expected, max(paths // (2 * len(draws)), _FEWEST_SAMPLED))
    repeats = max(paths // (len(sample) * len(draws)), 2)

    totals: dict[Mode, Floats] = defaultdict(lambda: np.zeros(2))
    failures, replacements, beyond = np.zeros(periods), np.zeros(periods), 0.0
    struck = model.setting.needs_failures(model.process)
    for place, block in blocks_of(model.setting, sample, len(draws) * repeats):
        futures = block.futures(model.process, draws, repeats, series=3 * model.number + 2)
        tally, weight = futures.tally(periods=periods, by_mode=model.by_mode), weights[place]
        for mode, expected, counted in _parts(tally):
            excess = _excess_variance(expected, counted if struck else expected)
            totals[mode] += np.array([expected.mean(axis=(1, 2)), excess.mean(axis=1)]) @ weight
        failures += tally.expected_by_period.mean(axis=(2, 3)) @ weight
        replacements += tally.replacements_by_period.mean(axis=(2, 3)) @ weight
        beyond += tally.beyond_data.mean(axis=(1, 2)) @ weight
    counts = {
        mode: Count(total * factors[mode], max(1 + totals[mode][1] / max(totals[mode][0], 1e-300), 0.0))
        for mode, total in means.totals.items()
    }
    return Spread(counts, _shares(failures), _shares(replacements), beyond / max(failures.sum(), 1e-300))


def _factors_by_draw(model: SimulatedCandidate, devices: Ints, expected: Floats) -> dict[Mode, Floats]:
    """The total under each of many draws, over its mean under the few that every device was given."""
    few = model.few_draws
    if len(few) == 1:
        return defaultdict(lambda: np.ones(1))
    many = model.draws(_MANY_DRAWS if model.steps < 50 else _MANY_DRAWS // 2, fewest=32)
    draws = np.vstack([few, many])
    paths = min(int(model.weight * _STEPS / model.steps / len(draws)), _MOST_SAMPLED)
    sample, weights = _sample(devices, expected, max(paths, _FEWEST_SAMPLED))
    by_chance = model.setting.needs_failures(model.process) or model.process.traits.frailty
    repeats = max(min(paths, _FEWEST_SAMPLED) // len(sample), 1) if by_chance else 1
    futures = Block(model.setting, sample).futures(
        model.process, draws, repeats, 3 * model.number + 3, common=True
    )
    parts = _parts(futures.tally(by_mode=model.by_mode))
    totals = {mode: weights @ part.mean(axis=2) + 1e-300 for mode, part, _ in parts}
    return {mode: total[len(few) :] / total[: len(few)].mean() for mode, total in totals.items()}


def _excess_variance(expected: Floats, failures: Floats) -> Floats:
    """The count's variance less its mean, over repeats (the last axis).

    A count is its integrated intensity A plus noise M, whose variance is the mean count. So the excess is
    Var A + 2 Cov(A, M): zero for a Poisson count, without any simulation error.
    """
    centred = expected - expected.mean(axis=-1, keepdims=True)
    excess: Floats = (centred * (centred + 2 * (failures - expected))).sum(axis=-1) / (expected.shape[-1] - 1)
    return excess


def _sample(devices: Ints, expected: Floats, size: int) -> tuple[Ints, Floats]:
    """Devices picked in proportion to their expected failures, and how many devices each stands for."""
    if len(devices) <= size:
        return devices, np.ones(len(devices))
    order = np.argsort(expected, kind="stable")
    reached = np.cumsum(np.maximum(expected[order], 1e-100))
    picked, times = np.unique(
        np.searchsorted(reached, (np.arange(size) + 0.5) / size * reached[-1]), return_counts=True
    )
    return devices[order[picked]], times * reached[-1] / size / np.maximum(expected[order[picked]], 1e-100)


def _parts(tally: Tally) -> Iterator[tuple[Mode, Floats, Floats]]:
    yield None, tally.expected, tally.failures
    yield from ((mode, part, tally.failures_by_mode[mode]) for mode, part in tally.expected_by_mode.items())


def _shares(amounts: Floats) -> Floats:
    return amounts / amounts.sum() if amounts.sum() > 0 else np.full(len(amounts), 1 / len(amounts))

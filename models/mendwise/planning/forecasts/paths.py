"""Simulated futures of a block of devices, and what they add up to."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.models.durations import JobTime
from mendwise.models.process import Cohort, Origin, Process
from mendwise.planning.forecasts.planned_work import PlannedWork
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.simulation.simulator import Paths, Policy, Programme, Step, simulate
from mendwise.simulation.streams import DeviceStreams

_PATHS_AT_ONCE = 50_000
_ENDLESS = 1e12


@dataclass(frozen=True, eq=False)
class Setting:
    """What all the simulations of one forecast share. Arrays have an entry for each device of the fleet."""

    scenarios: Scenarios
    planned: PlannedWork
    horizons: Floats
    """The time for operating and for repairs: planned stops are already taken off."""
    repair_time: JobTime | None
    """None where the horizon is all operating time."""
    most_failures: Ints
    """A path that fails this often is running away, and is stopped."""

    def needs_failures(self, process: Process) -> bool:
        """Whether a failure changes what follows, so that each must be simulated."""
        return process.traits.repair != "none" or self.planned.replaces or self.repair_time is not None


@dataclass(frozen=True, eq=False)
class Block:
    """Some of the fleet's devices."""

    setting: Setting
    devices: Ints

    @cached_property
    def histories(self) -> Histories:
        """Theirs alone, so that a cohort need not read the rest."""
        return self.setting.scenarios.histories.take(self.devices)

    def futures(
        self, process: Process, draws: Floats, repeats: int, series: int, common: bool = False
    ) -> "Futures":
        """With `common`, every draw meets the same random numbers, so that only the parameters differ."""
        options, each = self.setting.scenarios.options, len(draws) * repeats
        path = np.arange(len(self.devices) * each)
        random = DeviceStreams(options.seed, repeats if common else each, series)
        device = self.devices[path // each]
        stream = device * random.streams + path % random.streams
        origin = Origin(
            self.histories,
            self.histories.spells.present.repeat(each),
            draws,
            path % each // repeats,
            random.uniform("origin", stream),
            conditions=options.covariates,
        )
        shape = (len(self.devices), len(draws), repeats)
        return Futures(self.setting, process, process.cohort(origin), shape, device, random, stream)


def blocks_of(setting: Setting, devices: Ints, paths_each: int) -> Iterator[tuple[slice, Block]]:
    """Each block with its place among `devices`."""
    size = max(_PATHS_AT_ONCE // paths_each, 1)
    for first in range(0, len(devices), size):
        place = slice(first, first + size)
        yield place, Block(setting, devices[place])


@dataclass(frozen=True, eq=False)
class Tally:
    """Arrays are by device, draw and repeat. Expected failures are the integrated intensity."""

    expected: Floats
    failures: Floats
    expected_by_mode: dict[str, Floats]
    failures_by_mode: dict[str, Floats]
    expected_by_period: Floats
    """Periods are the first axis, as they are of `replacements_by_period`."""
    replacements_by_period: Floats
    """The planned ones."""
    operating: Floats
    beyond_data: Floats
    """The failures expected at ages that the fit never saw."""
    ran_away: Flags


@dataclass(frozen=True, eq=False)
class Futures:
    """One model's paths, ordered by device, then draw, then repeat."""

    setting: Setting
    process: Process
    cohort: Cohort
    shape: tuple[int, int, int]
    device: Ints
    random: DeviceStreams
    stream: Ints

    def tally(self, *, periods: int = 1, by_mode: bool = False, failing: bool | None = None) -> Tally:
        """Run to the horizon. By default failures strike only where they change something."""
        setting, size = self.setting, len(self.device)
        practice = _Practice(self, periods, by_mode)
        expected, replacements = np.zeros((2, periods, size))
        failures, operating, beyond = np.zeros((3, size))
        expected_by_mode: dict[str, Floats] = defaultdict(lambda: np.zeros(size))
        for step in simulate(
            self.cohort,
            practice,
            practice.horizons,
            self.random,
            self.stream,
            most_failures=setting.most_failures[self.device],
            sizes=setting.scenarios.jobs.sizes,
            failing=setting.needs_failures(self.process) if failing is None else failing,
            programme=practice.programme,
        ):
            path, period = step.paths.number, practice.period(step.paths)
            expected[period, path] += _finite(step.expected)
            replacements[period, path] += (step.kind == Kind.REPLACEMENT.value) & ~step.failed
            failures[path] += step.failed
            operating[path] += step.length
            if periods > 1:
                beyond[path] += _finite(step.expected) * step.cohort.beyond_data(step.length / 2)
            for mode, part in step.cohort.cumulative_by_mode(step.length).items() if by_mode else ():
                expected_by_mode[mode][path] += _finite(part)
        shape = self.shape
        return Tally(
            expected=expected.sum(axis=0).reshape(shape),
            failures=failures.reshape(shape),
            expected_by_mode={mode: part.reshape(shape) for mode, part in expected_by_mode.items()},
            failures_by_mode={mode: practice.failures[mode].reshape(shape) for mode in expected_by_mode},
            expected_by_period=expected.reshape(periods, *shape),
            replacements_by_period=replacements.reshape(periods, *shape),
            operating=operating.reshape(shape),
            beyond_data=beyond.reshape(shape),
            ran_away=(failures >= setting.most_failures[self.device]).reshape(shape),
        )

    def survival(self, time: float) -> Floats:
        """Each device's chance of running this much longer without a failure, if it gets no PM."""
        with np.errstate(all="ignore"):
            exposure = _finite(self.cohort.cumulative(np.full(len(self.cohort), time)))
        chances: Floats = np.exp(-exposure).reshape(self.shape).mean(axis=(1, 2))
        return chances


def _finite(exposure: Floats) -> Floats:
    return np.fmin(exposure, _ENDLESS)


class _Practice(Policy):
    """Spaces PMs and replacements as on record, takes repairs off the horizon, and pauses at periods."""

    def __init__(self, futures: Futures, periods: int, by_mode: bool) -> None:
        self.futures, self.periods, self.by_mode = futures, periods, by_mode
        setting, device = futures.setting, futures.device
        self.horizons = setting.horizons[device]
        self.replacement_due = setting.planned.first_replacement[device]
        self.failures: dict[str, Floats] = defaultdict(lambda: np.zeros(len(device)))
        self.task_gaps = setting.planned.felt_by(self.futures.process)
        self.visits = np.zeros((len(device), len(self.task_gaps)), dtype=np.intp)

    @property
    def programme(self) -> Programme:
        """With the first visits only: `act` draws each later gap."""
        futures, first = self.futures, np.zeros(self.visits.shape)
        for column, timing in enumerate(self.task_gaps.values()):
            shares = futures.random.uniform(f"gap {column}", futures.stream)
            first[:, column] = timing.first_waits(futures.device, shares)
        return Programme(tuple(self.task_gaps), first=first, replaces=futures.setting.planned.replaces)

    def period(self, paths: Paths) -> Ints | int:
        if self.periods == 1:
            return 0
        passed = 1 - (paths.horizon - paths.now) / self.horizons[paths.number]
        return np.minimum((passed * self.periods + 1e-6).astype(np.intp), self.periods - 1)

    def next_action(self, paths: Paths, cohort: Cohort) -> tuple[Floats, Ints]:
        later_periods = self.periods - 1 - self.period(paths)
        pause = paths.horizon - paths.now - self.horizons[paths.number] * later_periods / self.periods
        replacement = self.replacement_due[paths.number] - paths.now
        kind = np.where(replacement < pause, Kind.REPLACEMENT.value, Kind.READING.value)
        return np.minimum(replacement, pause), kind

    def act(self, paths: Paths, cohort: Cohort, step: Step, uniforms: Callable[[], Floats]) -> None:
        setting, renewed = self.futures.setting, step.kind == Kind.REPLACEMENT.value
        if step.failed.any():
            if setting.repair_time:
                self._repair(paths, step, setting.repair_time)
            if self.by_mode:
                uniforms = self._count_modes(paths, cohort, step.failed, uniforms)
        if step.served.any():
            self._draw_gaps(paths, step.served)
        now = (paths.now + step.length)[renewed]
        self.replacement_due[paths.number[renewed]] = now + setting.planned.replacement_age
        if (step.kind != Kind.READING.value).any():
            cohort.act(step.kind, step.amounts, uniforms)

    def _draw_gaps(self, paths: Paths, served: Flags) -> None:
        paths.task_interval = np.zeros(served.shape)
        for column, timing in enumerate(self.task_gaps.values()):
            path = paths.number[served[:, column]]
            self.visits[path, column] += 1
            shares = self.futures.random.uniform(
                f"gap {column}", self.futures.stream[path], self.visits[path, column]
            )
            paths.task_interval[served[:, column], column] = timing.gaps(self.futures.device[path], shares)

    def _repair(self, paths: Paths, step: Step, time: JobTime) -> None:
        """One that outlasts the horizon ends the path."""
        failed, down = step.failed, np.zeros(len(step.failed))
        shares = self.futures.random.uniform("job", paths.stream[failed], 2 * paths.failures[failed])
        down[failed] = time.quantile(shares) / (self.futures.setting.scenarios.jobs.hours_per_unit or np.inf)
        paths.horizon = np.maximum(paths.horizon - down, paths.now + step.length)

    def _count_modes(
        self, paths: Paths, cohort: Cohort, failed: Flags, uniforms: Callable[[], Floats]
    ) -> Callable[[], Floats]:
        """A cohort picks the failing mode by its first uniform number, so it is handed the one used here."""
        first, instant = uniforms(), 1e-7 * self.horizons[paths.number]
        rates = cohort.cumulative_by_mode(instant)
        point, reached = first * cohort.cumulative(instant) if rates else first, np.zeros(len(first))
        for mode, rate in rates.items():
            self.failures[mode][paths.number] += failed & (reached <= point) & (point < reached + rate)
            reached = reached + rate
        numbers = chain([lambda: first], repeat(uniforms))
        return lambda: next(numbers)()

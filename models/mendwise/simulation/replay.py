"""Records that might have been: the same fleet, maintained and watched in the same way, failing afresh.

What happened before observation began stays as it was. PMs, overhauls and replacements keep their
recorded times. A record that ended at a set time ends there again, and one that ended at its nth failure
ends at its nth failure, its maintenance repeating if that takes longer.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from mendwise.arrays import Column, Floats, Ints
from mendwise.histories import Events, Histories, Kind
from mendwise.models.design import failure_times_or_refuse
from mendwise.models.process import Cohort, Origin, Process
from mendwise.simulation.routine import AMOUNTS, Routine, routine_of
from mendwise.simulation.simulator import Paths, Policy, Step, simulate
from mendwise.simulation.streams import RandomStreams

_SPELLS_AT_ONCE = 300_000


def replays(process: Process, histories: Histories, count: int, seed: int) -> Iterator[Histories]:
    """`count` records drawn from the estimates of a process that was fitted to `histories`."""
    failure_times_or_refuse(
        histories, "Simulating the record anew", 'Use `intervals: "profile"`, or a backtest.'
    )
    routine, generator = routine_of(histories, process), np.random.default_rng(seed)
    at_once = max(_SPELLS_AT_ONCE // len(histories.spells), 1)
    for done in range(0, count, at_once):
        yield from _batch(process, histories, routine, min(at_once, count - done), generator)


class _FreshStreams(RandomStreams):
    """Stratified streams would make the devices of one record vary less together than real ones do."""

    def __init__(self, generator: np.random.Generator) -> None:
        self.generator = generator

    def uniform(self, purpose: str, stream: Ints, turn: Ints | int = 0) -> Floats:
        return self.generator.uniform(1e-15, 1 - 1e-15, len(stream))


class _AsRecorded(Policy):
    """Follows the routine. `note` writes down each step's events, and `act` then carries them out."""

    def __init__(self, routine: Routine, copies: int, generator: np.random.Generator) -> None:
        self.routine, self.generator = routine, generator
        self.record = np.tile(np.arange(len(routine.devices)), copies)
        self.conditions = {name: values[self.record] for name, values in routine.opening.items()}
        self.log: list[dict[str, Column]] = []
        paths = np.arange(len(self.record))
        unknown = dict.fromkeys(AMOUNTS, np.full(len(paths), np.nan))
        self._write(paths, np.zeros(len(paths)), np.full(len(paths), Kind.READING), unknown)

    def next_action(self, paths: Paths, cohort: Cohort) -> tuple[Floats, Ints]:
        row, due = self.routine.planned(self.record[paths.number], paths.planned)
        return np.maximum(due - paths.now, 0), self.routine.plan["kind"][row]

    def note(self, step: Step) -> None:
        routine, path = self.routine, step.paths.number
        row, due = routine.planned(self.record[path], step.paths.planned)
        planned = ~step.failed & ~step.ends
        now = np.where(planned, due, step.paths.now + step.length)
        for name, values in routine.by_time.items():
            self.conditions[name][path[planned]] = values[row[planned]]
        for name, values in routine.by_failure.items():
            gap = routine.gaps.row(self.record[path], step.paths.failures + 1)
            self.conditions[name][path[step.failed]] = values[gap[step.failed]]

        drawn = routine.any_job(Kind.REPAIR, len(path), self.generator)
        amounts = {field: np.where(planned, routine.plan[field][row], drawn[field]) for field in AMOUNTS}
        self._write(
            path, now, step.kind, amounts, np.where(planned, routine.plan["task"][row], np.array(None))
        )
        for kind in routine.reactions:
            amounts = routine.any_job(kind, len(path), self.generator)
            self._write(path, now, np.where(step.failed, kind, Kind.READING), amounts)

    def act(self, paths: Paths, cohort: Cohort, step: Step, uniforms: Callable[[], Floats]) -> None:
        for entry in self.log[-1 - len(self.routine.reactions) :]:
            kind = entry["kind"]
            for task in self.routine.tasks:
                done = (kind == task.kind) & (entry["task"] == task.histories.events.task[task.events[0]])
                if done.any():
                    cohort.serve(task, done, entry.__getitem__, uniforms)
                    kind = np.where(done, Kind.READING.value, kind)
            cohort.act(kind, entry.__getitem__, uniforms)
        if self.conditions:
            cohort.set_conditions({name: values[paths.number] for name, values in self.conditions.items()})

    def _write(
        self, path: Ints, time: Floats, kind: Ints, amounts: dict[str, Floats], task: Column | None = None
    ) -> None:
        task = np.full(len(path), None) if task is None else task
        conditions = {f"={name}": values[path] for name, values in self.conditions.items()}
        self.log.append({"path": path, "time": time, "kind": kind, "task": task, **amounts, **conditions})


def _batch(
    process: Process, histories: Histories, routine: Routine, copies: int, generator: np.random.Generator
) -> Iterator[Histories]:
    policy, random = _AsRecorded(routine, copies, generator), _FreshStreams(generator)
    record, paths = policy.record, np.arange(len(policy.record))
    estimates, same_draw = process.draw(None), np.zeros_like(paths)
    origin = Origin(histories, routine.first_spell[record], estimates, same_draw, random.uniform("", paths))
    horizon, most = routine.horizons(record, generator), routine.most_failures[record]
    for step in simulate(process.cohort(origin), policy, horizon, random, paths, most_failures=most):
        policy.note(step)
    log = {name: np.concatenate([entry[name] for entry in policy.log]) for name in policy.log[0]}
    order = np.argsort(log["path"], kind="stable")
    bounds = np.searchsorted(log["path"][order], np.arange(copies + 1) * len(routine.devices))
    for copy in range(copies):
        rows = order[bounds[copy] : bounds[copy + 1]]
        yield _as_histories(histories, routine, {name: column[rows] for name, column in log.items()})


def _as_histories(original: Histories, routine: Routine, log: dict[str, Column]) -> Histories:
    device, past = routine.devices[log["path"] % len(routine.devices)], routine.past
    time, exit_ = original.entry[device] + log["time"], original.entry.copy()
    np.maximum.at(exit_, device, time)
    if routine.resolution:
        rounded = np.ceil(time / routine.resolution - 1e-6) * routine.resolution
        time = np.where(log["time"] > 0, rounded, time)
        np.maximum.at(exit_, device, time)

    def earlier(name: str, like: Column) -> Column:
        unknown = np.full(len(past), None if like.dtype == object else np.nan)
        given = past.covariates.get(name, unknown)
        return given if given.dtype == like.dtype else unknown

    conditions = {name[1:]: values for name, values in log.items() if name.startswith("=")}
    downtime, labor, cost = (np.append(getattr(past, field), log[field]) for field in AMOUNTS)
    events = Events(
        device=np.append(past.device, device),
        time=np.append(past.time, time),
        kind=np.append(past.kind, log["kind"]),
        downtime_hours=downtime,
        labor_hours=labor,
        cost=cost,
        mode=np.full(len(past) + len(time), None),
        task=np.append(past.task, log["task"]),
        covariates={name: np.append(earlier(name, values), values) for name, values in conditions.items()},
    )
    order = np.lexsort((events.kind, events.time, events.device))
    return replace(original, exit=exit_, events=events.take(order), notices=(), doubts=(), records=None)

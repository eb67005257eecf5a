"""All that a record holds apart from its failures: when it was watched, and what was done to it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints, run_starts
from mendwise.histories import Events, Histories, Kind
from mendwise.histories.covariates import covariate_values
from mendwise.histories.practice import Task, tasks_of
from mendwise.models.process import Process

AMOUNTS = ("downtime_hours", "labor_hours", "cost")
_PLANNED = (Kind.PM, Kind.OVERHAUL, Kind.REPLACEMENT)
_PATIENCE = 20
"""A record that waits for its nth failure gives up after this many times its length."""
_NEARLY_ALWAYS = 0.8
_FEWEST_FOR_A_GRID = 20


@dataclass(frozen=True, eq=False)
class _Lists:
    """Where each record's rows lie in a table. Past its last row, a record starts on them again."""

    first: Ints
    count: Ints

    @staticmethod
    def of(record: Ints, records: int) -> "_Lists":
        bounds = np.searchsorted(record, np.arange(records + 1))
        return _Lists(bounds[:-1], np.diff(bounds))

    def row(self, record: Ints, turn: Ints) -> Ints:
        return self.first[record] + turn % np.maximum(self.count[record], 1)


@dataclass(frozen=True, eq=False)
class Routine:
    """A record is a device that has observed time. Times run from the start of that observation."""

    devices: Ints
    first_spell: Ints
    length: Floats
    ends_at_failure: Flags
    most_failures: Ints
    past: Events
    plan: Mapping[str, Column]
    """The time, kind, task and amounts of each planned event, and one spare row."""
    plans: _Lists
    tasks: tuple[Task, ...]
    """Those that the model tells apart."""
    reactions: tuple[Kind, ...]
    """Actions that follow a failure rather than the calendar."""
    jobs: Mapping[Kind, Events]
    opening: Mapping[str, Column]
    """Each record's first value of the covariates that change."""
    by_time: Mapping[str, Column]
    """Their values from each planned event on."""
    by_failure: Mapping[str, Column]
    """For those that change only at failures, the values between one failure and the next."""
    gaps: _Lists
    resolution: float
    """The grid that the recorded times lie on, such as whole days, or zero."""

    def planned(self, record: Ints, turn: Ints) -> tuple[Ints, Floats]:
        """The row and the time of each record's planned event of this number."""
        row, count = self.plans.row(record, turn), self.plans.count[record]
        due = self.plan["time"][row] + turn // np.maximum(count, 1) * self.length[record]
        return row, np.where(count > 0, due, np.inf)

    def any_job(self, kind: Kind, count: int, generator: np.random.Generator) -> dict[str, Floats]:
        chosen = generator.integers(len(self.jobs[kind]), size=count)
        return {field: getattr(self.jobs[kind], field)[chosen] for field in AMOUNTS}

    def horizons(self, record: Ints, generator: np.random.Generator) -> Floats:
        """Where every record stops at its first failure, a failed one takes the end of a longer survivor."""
        horizon = np.where(
            self.ends_at_failure, _PATIENCE * np.maximum(self.length, self.length.mean()), self.length
        )
        survivors = np.sort(self.length[~self.ends_at_failure])
        if self.most_failures.max() > 1 or not len(survivors):
            return horizon[record]
        longer = generator.integers(
            np.minimum(survivors.searchsorted(self.length[record]), len(survivors) - 1), len(survivors)
        )
        return np.where(
            self.ends_at_failure[record], np.maximum(survivors[longer], self.length[record]), horizon[record]
        )


def routine_of(histories: Histories, process: Process) -> Routine:
    spells, events = histories.spells, histories.events
    seen = np.flatnonzero(spells.observed)
    opens = run_starts(spells.device[seen])
    first, last, record = seen[opens], seen[np.roll(opens, -1)], np.cumsum(opens) - 1
    devices = spells.device[first]
    failures = np.bincount(record, spells.failures[seen]).astype(np.intp)
    ends_at_failure = spells.failures[last] > 0
    # The limit on a record that ends at a set time only stops a model that explodes.
    single_lives = np.all(failures <= ends_at_failure) and len(devices) > 1
    most = np.where(ends_at_failure, failures, 1 if single_lives else 5 * failures.max() + 20)

    first_of = np.full(histories.device_count, len(spells))
    first_of[devices] = first
    is_past = spells.event_spell <= first_of[events.device]
    at_failure = ~is_past & (spells.failures[spells.event_spell - 1] > 0)
    failing = _NEARLY_ALWAYS * np.count_nonzero(spells.failures)
    reactions = tuple(kind for kind in _PLANNED if np.sum(at_failure & (events.kind == kind)) >= failing)
    planned = ~is_past & np.isin(events.kind, _PLANNED) & ~(at_failure & np.isin(events.kind, reactions))

    changing = [
        name for name in process.covariates if name in {*events.covariates, *events.preceding_covariates}
    ]
    values = {name: covariate_values(histories, name)[seen] for name in changing}
    new_gap = opens | (np.roll(spells.failures[seen], 1) > 0)
    timed = {name: v for name, v in values.items() if (run_starts(v) & ~new_gap).any()}
    changes = np.flatnonzero(
        np.any([np.zeros(len(seen), bool), *map(run_starts, timed.values())], axis=0) & ~opens
    )

    actions = events.take(np.flatnonzero(planned))
    device = np.append(actions.device, spells.device[seen[changes]])
    plan = {
        "time": np.append(actions.time, (spells.born + spells.start)[seen[changes]])
        - histories.entry[device],
        "kind": np.append(actions.kind, np.full(len(changes), Kind.READING)),
        "task": np.append(actions.task, np.full(len(changes), None)),
        "seen": np.append(np.minimum(seen.searchsorted(spells.event_spell[planned]), len(seen) - 1), changes),
        **{f: np.append(getattr(actions, f), np.full(len(changes), np.nan)) for f in AMOUNTS},
    }
    order = np.lexsort((plan["kind"], plan["time"], device))
    plan = {name: np.append(column[order], 0) for name, column in plan.items()}
    return Routine(
        devices=devices,
        first_spell=first,
        length=(histories.exit - histories.entry)[devices],
        ends_at_failure=ends_at_failure,
        most_failures=most,
        past=events.take(np.flatnonzero(is_past)),
        plan=plan,
        plans=_Lists.of(devices.searchsorted(device[order]), len(devices)),
        tasks=() if process.traits.tasks is None else tuple(tasks_of(histories).values()),
        reactions=reactions,
        jobs={
            k: events.take(np.flatnonzero(at_failure & (events.kind == k))) for k in (Kind.REPAIR, *reactions)
        },
        opening={name: column[opens] for name, column in values.items()},
        by_time={name: column[plan["seen"]] for name, column in timed.items()},
        by_failure={name: column[new_gap] for name, column in values.items() if name not in timed},
        gaps=_Lists.of(record[new_gap], len(devices)),
        resolution=_resolution(histories),
    )


def _resolution(histories: Histories) -> float:
    spells = histories.spells
    step = float(spells.length[spells.observed].min())
    steps = np.append(histories.events.time, [histories.entry, histories.exit]) / step
    on_grid = spells.failures.sum() >= _FEWEST_FOR_A_GRID and np.abs(steps - steps.round()).max() < 1e-6
    return step if on_grid else 0.0

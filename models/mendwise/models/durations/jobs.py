"""Recorded jobs laid end to end as a history of their own, so that the failure models can fit them.

Its clock is the hours spent on a device's jobs, and each "failure" is a job's completion.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mendwise.arrays import Column, Flags, Ints, is_given, run_starts, running_total
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Events, Histories, Kind
from mendwise.histories.covariates import covariate_values
from mendwise.histories.reading import level_name

_ONE_SECOND = 1 / 3600


def jobs_end_to_end(histories: Histories, kind: Kind, covariates: Sequence[str]) -> Histories:
    events, totals = histories.events, _totals(histories, kind)
    jobs = np.flatnonzero((events.kind == kind) & ~totals & (events.downtime_hours >= _ONE_SECOND))
    if not len(jobs):
        detail = (
            f"No {kind.name.lower()} event has a `downtime_hours` above zero, so there is no duration to fit."
        )
        detail += " The total of a `count` does not tell how long each job took." * bool(totals.any())
        raise InsufficientData("no_downtime", detail)
    used, device = np.unique(events.device[jobs], return_inverse=True)
    first, nothing = run_starts(device), np.full(len(jobs), np.nan)
    done = running_total(events.downtime_hours[jobs], first)
    return Histories(
        time_unit="hours",
        timezone=histories.timezone,
        device_ids=tuple(histories.device_ids[index] for index in used),
        entry=np.zeros(len(used)),
        exit=done[np.roll(first, -1)],
        exit_date=np.full(len(used), np.datetime64("NaT", "us")),
        attributes={},
        events=Events(
            device=device,
            time=done,
            kind=np.full(len(jobs), Kind.REPAIR, dtype=np.int8),
            downtime_hours=events.downtime_hours[jobs],
            labor_hours=nothing,
            cost=nothing,
            mode=events.mode[jobs],
            preceding_covariates={name: _at_jobs(histories, name, jobs) for name in covariates},
        ),
    )


def jobs_left_out(histories: Histories, kind: Kind) -> Iterator[Notice]:
    events, totals, action = histories.events, _totals(histories, kind), kind.name.lower()
    hours = events.downtime_hours[(events.kind == kind) & ~totals]
    if missing := int(np.isnan(hours).sum()):
        yield Notice("downtime_missing", f"{missing} {action} events lack `downtime_hours` and are left out.")
    if instant := int(np.sum(hours < _ONE_SECOND)):
        message = f"{instant} {action} events took no time. The figures describe only those that did."
        yield Notice("zero_downtime", message)
    if counted := int(events.count[totals].sum()):
        message = f"{counted} repairs are known only as a `count` with a total downtime, and are left out."
        yield Notice("counts_left_out", message)


def _totals(histories: Histories, kind: Kind) -> Flags:
    """A count's downtime is the total of its jobs, so it tells one job's only if there was just one."""
    events = histories.events
    totals: Flags = (events.kind == kind) & ~np.isnan(events.count) & (events.count != 1)
    return totals


def _at_jobs(histories: Histories, name: str, jobs: Ints) -> Column:
    """What a job's own event gives, or else the value that holds once the job is done."""
    events, spell = histories.events, histories.spells.event_spell[jobs]
    given = [group[name][jobs] for group in (events.preceding_covariates, events.covariates) if name in group]
    needed = np.zeros(len(histories.spells), dtype=bool)
    needed[spell[~np.any([np.zeros(len(jobs), dtype=bool), *map(is_given, given)], axis=0)]] = True
    values = covariate_values(histories, name, needed)[spell]
    for own in given:
        known = own[is_given(own)]
        values[is_given(own)] = [level_name(value) for value in known] if values.dtype == object else known
    return values

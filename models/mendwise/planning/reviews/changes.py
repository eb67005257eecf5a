"""Which advice differs from the previous review's."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from mendwise.planning.reviews.results import Review, RowChange, TaskRow

_Places: TypeAlias = dict[tuple[str, str], int]
"""A row's number, by task and device."""

_SAME = 0.05
"""Twice the current interval moves a little with every new work order, and that is no new advice."""


def changes_since(previous: Review, rows: Sequence[TaskRow]) -> Iterator[RowChange]:
    """A device that joins or leaves a row changes no advice."""
    before, now = _places(previous.tasks), _places(rows)
    for row in rows:
        by_earlier_row: dict[int, list[str]] = {}
        for device in row.devices:
            if (place := before.get((row.task, device))) is not None:
                by_earlier_row.setdefault(place, []).append(device)
        if not by_earlier_row:
            yield _change(row, row.devices, row, None)
        for place, devices in by_earlier_row.items():
            if _differ(row, previous.tasks[place]):
                yield _change(row, devices, row, previous.tasks[place])
    for row in previous.tasks:
        if not any((row.task, device) in now for device in row.devices):
            yield _change(row, row.devices, None, row)


def _places(rows: Sequence[TaskRow]) -> _Places:
    return {(row.task, device): number for number, row in enumerate(rows) for device in row.devices}


def _differ(row: TaskRow, earlier: TaskRow) -> bool:
    if row.verdict != earlier.verdict:
        return True
    if row.verdict in ("shorten", "extend") and row.interval and earlier.interval:
        return abs(row.interval / earlier.interval - 1) > _SAME
    return False


def _change(
    about: TaskRow, devices: Sequence[str], row: TaskRow | None, earlier: TaskRow | None
) -> RowChange:
    return RowChange(
        group=about.group,
        task=about.task,
        devices=tuple(devices),
        verdict=row.verdict if row else None,
        interval=row.interval if row else None,
        previous_verdict=earlier.verdict if earlier else None,
        previous_interval=earlier.interval if earlier else None,
    )

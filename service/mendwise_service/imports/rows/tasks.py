"""Which planned job each PM was. A task is what the devices of a class have in common."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from mendwise_service.imports.cells.words import Cell, text
from mendwise_service.imports.layout.headers import by_key
from mendwise_service.imports.layout.vocabulary import PLAN_HEADERS, TASK_HEADERS
from mendwise_service.imports.mapping import EventType
from mendwise_service.imports.rows.names import in_usual_spelling, read_texts
from mendwise_service.imports.rows.rows import Rows
from mendwise_service.imports.rows.selection import event_types

PLANNED = ("pm", "overhaul")
_TOO_FEW_TO_RECUR = 3
_AROUND_AN_ID = re.compile(r"(?i)\b(?:on|for|of|at) +\0|[(\[]\0[)\]]|\0")


class _Use(NamedTuple):
    """The shares of the PMs whose name is filled in, comes again, and is found on another device too."""

    filled: float
    recurring: float
    shared: float


def choose_task_column(rows: Rows, devices: list[str | None]) -> None:
    """The first column that devices share. Failing that, the first whose names come again."""
    if "task" in rows.mapping.columns:
        return None
    headers = by_key(name for name in rows.columns if name not in rows.mapping.named_headers())
    names = [headers[name] for name in TASK_HEADERS if name in headers]
    plans = [headers[name] for name in PLAN_HEADERS if name in headers]
    if rows.is_own_form:
        return _settle(rows, "task" if "task" in names else None)
    if not (candidates := [*names, *rows.mapping.headers("description")[:1], *plans]):
        return None
    pms = [(at, devices[at] or "") for at, kind in enumerate(event_types(rows)) if kind in PLANNED]
    if not pms:
        return None
    uses = {name: _use([(device, rows.columns[name][at]) for at, device in pms]) for name in candidates}
    per_device = Counter(device for _, device in pms)
    is_short, is_alone = max(per_device.values()) <= _TOO_FEW_TO_RECUR, len(per_device) == 1
    most_filled = max(use.filled for use in uses.values())
    shared = [name for name, use in uses.items() if use.shared > 0.5]
    usable = [
        name
        for name, use in uses.items()
        if use.filled > most_filled / 2
        and (is_short or use.recurring > use.filled / 2)
        and (is_alone or name not in plans)
    ]
    # A column that leaves PMs unnamed gives way to one that names them.
    shared = [name for name in shared if uses[name].filled >= 0.9 * max(uses[s].filled for s in shared)]
    if not (shared or usable) and (own := [name for name in (*names, *plans) if uses[name].filled]):
        rows.ledger.warn(
            "task_not_shared",
            f"The devices do not share the names in column {own[0]!r}, so the PMs were read without a task. "
            "Export the job plan or the description too, or name the column as `columns.task`.",
        )
    return _settle(rows, next(iter(shared or usable), None))


def read_tasks(
    rows: Rows, types: list[EventType | None], devices: list[str | None], found: Sequence[bool | None] | None
) -> list[str | None]:
    """A defect may name the task that found it, but a description of the defect does not."""
    names = read_texts(rows, "task")
    if rows.is_own_form:
        return names
    if not found or rows.header("task") == rows.header("description"):
        found = [None] * len(rows)
    tasks = [
        _without_device(name, device or "") if name and (kind in PLANNED or is_found) else None
        for name, device, kind, is_found in zip(names, devices, types, found, strict=True)
    ]
    return in_usual_spelling(rows, tasks)


def _settle(rows: Rows, header: str | None) -> None:
    if header:
        rows.settle(columns=rows.mapping.columns | {"task": header})


def _use(pms: list[tuple[str, Cell]]) -> _Use:
    counts: Counter[str] = Counter()
    owners: dict[str, set[str]] = {}
    for (device, cell), count in Counter(pms).items():
        if name := _without_device(text(cell), device).casefold():
            counts[name] += count
            owners.setdefault(name, set()).add(device)
    recurring = sum(count for count in counts.values() if count > 1)
    shared = sum(count for name, count in counts.items() if len(owners[name]) > 1)
    return _Use(counts.total() / len(pms), recurring / len(pms), shared / len(pms))


def _without_device(name: str, device: str) -> str:
    """`Lubricate P-101` and `Lubricate P-102` are one task. But `12 monthly` holds no id."""
    tag = device.rpartition("/")[2]
    if len(tag) < 3 or tag not in name or tag.isalpha() or (tag.isdecimal() and len(tag) < 5):
        return name
    return _cut(name, tag)


@lru_cache(maxsize=10_000)
def _cut(name: str, tag: str) -> str:
    before, _, after = name.partition(tag)
    if before[-1:].isalnum() or after[:1].isalnum():
        return name
    rest = " ".join(_AROUND_AN_ID.sub(" ", f"{before}\0{after}").split()).strip(" -_:,/\u2013")
    # What is left of a plan's number, such as PM-P-101-2, names nothing.
    return rest if re.search(r"[^\W\d]{3}", rest) else name

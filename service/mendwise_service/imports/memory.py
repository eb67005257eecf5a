"""What a fleet remembers from its imports, so that the next file is not asked the same questions."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import islice
from typing import Any, Literal

from pydantic import BaseModel

from mendwise_service.imports.cells.words import key
from mendwise_service.imports.mapping import EVENT_TIMES, DateOrder, ImportMapping

_MOST_LAYOUTS, _MOST_SPELLINGS = 50, 5000
# The first two are asked for each time. The others hold only where a file cannot tell.
_NOT_REMEMBERED = {"sync", "restore_deleted", "date_order", "decimal"}


class Habits(BaseModel):
    """What earlier files of a source have shown, where one file is too short to show it."""

    date_order: DateOrder | None = None
    decimal: Literal[".", ","] | None = None
    left_out: list[str] | None = None
    """The statuses that the caller saw, and did not list as `done`."""

    @classmethod
    def common_to(cls, others: Collection["Habits"]) -> "Habits":
        shown = {
            name: {getattr(each, name) for each in others} - {None} for name in ("date_order", "decimal")
        }
        return cls(**{name: values.pop() for name, values in shown.items() if len(values) == 1})


class Layout(BaseModel):
    """How the last table with certain headers was read."""

    mapping: ImportMapping
    """What the caller said, and the column that was chosen for the task."""
    habits: Habits
    records_downtime: bool

    @classmethod
    def of(cls, given: ImportMapping, settled: ImportMapping, habits: Habits) -> "Layout":
        said = {name: value for name, value in given.stated().items() if name not in _NOT_REMEMBERED}
        if "task" in settled.columns:
            said["columns"] = given.columns | {"task": settled.columns["task"]}
        if "sheet" in said:
            said["sheet"] = settled.sheet
        has_column = bool(settled.headers("downtime_hours"))
        return cls(mapping=ImportMapping(**said), habits=habits, records_downtime=has_column)

    def completing(self, given: ImportMapping) -> ImportMapping:
        """The caller has the last word, column by column and code by code."""
        said: dict[str, Any] = {name: getattr(given, name) for name in given.model_fields_set}
        said = {name: value for name, value in said.items() if value is not None}
        taken, is_timed = set(map(key, given.named_headers())), any(map(given.headers, EVENT_TIMES))
        columns = {
            field: headers
            for field, headers in self.mapping.columns.items()
            if (field == "task" or taken.isdisjoint(map(key, self.mapping.headers(field))))
            and not (is_timed and field in EVENT_TIMES)
        }
        if "status" in given.columns and given.columns["status"] != self.mapping.columns.get("status"):
            said.setdefault("done", None)
        said |= {"columns": columns | given.columns, "types": self.mapping.types | given.types}
        return self.mapping.model_copy(update=said)


class Memory(BaseModel):
    layouts: dict[str, Layout] = {}
    """By the fingerprint of their headers, the latest last."""
    locations: list[str] = []
    """The ids that an asset list showed to be no devices."""
    names: dict[str, str] = {}
    """Device ids, by the names that an asset list gives them."""
    numbers: dict[str, str] = {}
    """Device ids, by the source's own numbers for devices that it shows by name."""
    spellings: dict[str, str] = {}
    """How each task and class was first spelt, by its `word`."""

    def __or__(self, later: "Memory") -> "Memory":
        kept = {name: layout for name, layout in self.layouts.items() if name not in later.layouts}
        return Memory.model_construct(
            layouts=dict([*kept.items(), *later.layouts.items()][-_MOST_LAYOUTS:]),
            locations=sorted({*self.locations, *later.locations}),
            names=self.names | later.names,
            numbers=self.numbers | later.numbers,
            spellings=dict(islice((self.spellings | later.spellings).items(), _MOST_SPELLINGS)),
        )


@dataclass(frozen=True)
class Known:
    """What a fleet already knows, as far as it bears on reading a file."""

    device_ids: Collection[str] = frozenset()
    memory: Memory = field(default_factory=Memory)
    records_from: str | None = None


def fingerprint(headers: Iterable[str]) -> str:
    """The same whatever the order, letter case and spacing of the headers."""
    return blake2b(ascii(sorted(map(key, headers))).encode(), digest_size=12).hexdigest()

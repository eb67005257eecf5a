"""A repair whose order was raised from a PM is a defect that the PM found, and no breakdown."""

from dataclasses import dataclass, field

from mendwise_service.imports.cells.words import key, text, word
from mendwise_service.imports.layout.vocabulary import TYPES
from mendwise_service.imports.rows.events import Record
from mendwise_service.imports.rows.names import loose_id
from mendwise_service.imports.rows.rows import Rows
from mendwise_service.imports.rows.tasks import PLANNED

_NO_PARENT = {"", "0", "-", "n/a", "null", "none", "false"}


@dataclass(frozen=True)
class Parents:
    named: dict[int, str] = field(default_factory=dict)
    """By row, the order that raised it."""
    is_planned: dict[str, bool] = field(default_factory=dict)
    """Whether each of those orders is a PM, if the table has it at all: done or not, on a device or not."""


def read_parents(rows: Rows) -> Parents:
    """Of several columns, the first that is filled counts."""
    named: dict[int, str] = {}
    for header in rows.mapping.headers("parent"):
        for number, cell in zip(rows.numbers, rows.columns[header], strict=True):
            if cell != "" and word(cell) not in _NO_PARENT:
                named.setdefault(number, text(cell))
    ids, codes = rows.mapping.headers("id"), rows.header("type")
    if not (named and ids and codes):
        return Parents(named)
    types = {word(code): kind for code, kind in (rows.preset.types | rows.mapping.types).items()}
    wanted, whole = set(map(loose_id, named.values())), rows.table.columns
    orders = zip((loose_id(text(cell)) for cell in whole[ids[-1]]), whole[codes], strict=True)
    kinds = {name: types.get(word(code), TYPES.get(key(code))) for name, code in orders if name in wanted}
    return Parents(named, {name: kind in PLANNED for name, kind in kinds.items()})


def mark_as_found(repair: Record, task: str | None) -> None:
    """`task` is that of the PM, if it was done on the same device. A column that says otherwise stands."""
    if repair.setdefault("found_at_pm", True) and task:
        repair.setdefault("task", task)

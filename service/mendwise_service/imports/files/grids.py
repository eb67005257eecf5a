"""A sheet as it lies in its file, before its header is known."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from mendwise_service.imports.cells.words import Cell, key

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Sequence[Cell]]
    name: str | None = None
    delimiter: str | None = None
    from_json: bool = False
    """Then the keys are the first row, and the records count from 1."""
    broken: dict[int, str] = field(default_factory=dict)
    """What is wrong with the rows at these positions."""


def familiarity(row: Sequence[Cell], known: Collection[str]) -> int:
    """How many of a row's cells are headers that we know."""
    return len({name for cell in row if isinstance(cell, str) and (name := key(cell[:200])) in known})

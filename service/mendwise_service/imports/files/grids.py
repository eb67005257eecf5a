"""A sheet as it lies in its file, before its header is known."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from mendwise_service.imports.cells.words import Cell, key
from mendwise_service.imports.files.limits import check_shape

HEADER_SEARCH_ROWS = 50
_RULE = " \t\r\n\u00a0-=_`"

Row = Sequence[Cell]
Merge = tuple[tuple[int, int], tuple[int, int]]
"""The first and the last cell of a merged range, each as row and column."""


@dataclass(frozen=True)
class Grid:
    rows: Sequence[Row]
    name: str | None = None
    delimiter: str | None = None
    from_json: bool = False
    """Then the keys are the first row, and the records count from 1."""
    broken: dict[int, str] = field(default_factory=dict)
    """What is wrong with the rows at these positions."""
    copies: dict[int, set[int]] = field(default_factory=dict)
    """By column, the rows whose cell is merged with the one above and repeats it."""
    from_1904: bool = False
    """Whether the workbook counts its days from 1904, as old Macs did."""
    absent: Collection[str] = ()
    """Headers of our own form that no record of a JSON file mentions."""


def sheet_grid(name: str, rows: list[Row], merges: Iterable[Merge], from_1904: bool = False) -> Grid:
    """A cell that is merged downwards holds for each of its rows."""
    check_shape(len(rows), max(map(len, rows), default=0))
    copies: dict[int, set[int]] = {}
    covered = 0
    for (top, column), (bottom, _) in merges:
        below = range(top + 1, min(bottom + 1, len(rows)))
        check_shape((covered := covered + len(below)) // 1000, 1000)
        for at in below if below and column < len(rows[top]) else ():
            if isinstance(row := rows[at], list) and column < len(row) and row[column] == "":
                row[column] = rows[top][column]
                copies.setdefault(column, set()).add(at)
    return Grid(rows, name, copies=copies, from_1904=from_1904)


def filled(row: Row) -> list[Cell]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip(_RULE)]


def familiarity(row: Row, known: Collection[str]) -> int:
    """How many of a row's cells are headers that we know."""
    return len({name for cell in row if isinstance(cell, str) and (name := key(cell[:200])) in known})

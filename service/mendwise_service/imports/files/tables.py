"""Finding the table in a sheet: its header, and the rows that are data."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from mendwise_service.imports.cells.words import Cell, as_written, key, text
from mendwise_service.imports.files.grids import HEADER_SEARCH_ROWS, Grid, familiarity
from mendwise_service.imports.files.limits import check_shape
from mendwise_service.imports.files.own_form import OWN_HEADERS, unguarded
from mendwise_service.imports.ledger import Ledger

_TOTAL = re.compile(r"(grand |sub)?totals?|sum|summe|gesamt(summe|ergebnis)?|totale|totaal", re.IGNORECASE)
_RULE = " \t\r\n\u00a0-=_`"


@dataclass(frozen=True)
class Table:
    columns: dict[str, Sequence[Cell]]
    """By header. A header that comes again is numbered: `Description (2)`."""
    numbers: Sequence[int]
    """The number of each row in its file."""
    header_row: int | None
    row_count: int
    """The rows below the header that hold anything, those left out included."""
    is_own_form: bool


def header_position(grid: Grid, known_headers: Collection[str]) -> int:
    """Titles are narrower than the table, and a row of group names is less familiar than the header."""
    if grid.from_json:
        return 0
    top = list(islice(((at, row) for at, row in enumerate(grid.rows) if _filled(row)), HEADER_SEARCH_ROWS))
    widest = max(len(_filled(row)) for _, row in top)
    wide = [(at, row) for at, row in top if len(_filled(row)) > widest / 2]
    best, row = max(wide, key=lambda candidate: familiarity(candidate[1], known_headers))
    return best if familiarity(row, known_headers) > 1 else wide[0][0]


def has_content(grid: Grid) -> bool:
    return any(map(_filled, grid.rows))


def find_table(grid: Grid, known_headers: Collection[str], ledger: Ledger) -> Table:
    top = header_position(grid, known_headers)
    header, offset = grid.rows[top], 0 if grid.from_json else 1
    is_own_form = tuple(header[: len(OWN_HEADERS)]) == OWN_HEADERS
    body = {
        at + offset: row
        for at, row in enumerate(grid.rows)
        if at > top and row and ((isinstance(row[0], str) and row[0][:1].isalnum()) or _filled(row))
    }
    row_count, width = len(body), len(header)
    check_shape(row_count, width)

    def leave_out(reason: str, detail: str, numbers: list[int]) -> None:
        ledger.skip(reason, detail, numbers)
        for number in numbers:
            del body[number]

    leave_out("header", "The header again.", [number for number, row in body.items() if row == header])
    if not (is_own_form or grid.from_json):
        leave_out("footer", "Totals or notes below the table.", _footer(body, width))
    for at, detail in grid.broken.items():
        if body.pop(at + offset, None):
            ledger.reject(at + offset, detail)
    _even_out(body, width, grid.delimiter, ledger)
    if is_own_form and not grid.from_json:
        header, body = unguarded(header), {number: unguarded(row) for number, row in body.items()}

    names = _names([as_written(cell).replace("\0", "") if is_own_form else text(cell) for cell in header])
    cells = zip(*body.values(), strict=True) if body else [()] * width
    columns: dict[str, Sequence[Cell]] = dict(zip(names, cells, strict=True))
    return Table(columns, list(body), None if grid.from_json else top + 1, row_count, is_own_form)


def _filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip(_RULE)]


def _footer(body: dict[int, Sequence[Cell]], width: int) -> list[int]:
    numbers = []
    for number in reversed(body):
        filled = _filled(body[number])
        first = text(filled[0])
        is_note = len(filled) == 1 and width > 2 and len(first.split()) > 2
        if not (is_note or _TOTAL.fullmatch(first.rstrip(": "))):
            break
        numbers.append(number)
    return numbers[::-1]


def _even_out(body: dict[int, Sequence[Cell]], width: int, delimiter: str | None, ledger: Ledger) -> None:
    """Some programs leave off empty cells at the end. But a cell too many has shifted the others."""
    widths = Counter(map(len, body.values()))
    usual, short = max(widths, key=widths.__getitem__, default=width), []
    for number, row in [(number, row) for number, row in body.items() if len(row) != width]:
        if len(row) > width and (len(row) > usual or _filled(row[width:])):
            cure = f"Put quotation marks around the cell that holds a {delimiter!r}."
            ledger.reject(number, f"it has {len(row)} cells, but the header has {width}. {cure}")
            del body[number]
        else:
            body[number] = [*row[:width], *[""] * (width - len(row))]
            short += [number] if len(row) < min(usual, width) else []
    ledger.warn_of_rows("short_rows", "Some rows end early, and their last cells count as empty.", short)


def _names(headers: list[str]) -> list[str]:
    names: dict[str, None] = {}
    for position, header in enumerate(headers, start=1):
        name = base = header if key(header) or header.strip() else f"Column {position}"
        count = 1
        while name in names:
            name = f"{base} ({(count := count + 1)})"
        names[name] = None
    return list(names)

"""Finding the table in a sheet: its header, and the rows that are data."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from mendwise_service.imports.cells.words import Cell, as_written, key, text
from mendwise_service.imports.files import reports
from mendwise_service.imports.files.grids import Grid, filled
from mendwise_service.imports.files.headings import column_names, find_header
from mendwise_service.imports.files.limits import check_shape
from mendwise_service.imports.files.own_form import OWN_HEADERS, unguarded
from mendwise_service.imports.ledger import Ledger


@dataclass(frozen=True)
class Table:
    columns: dict[str, Sequence[Cell]]
    """By header."""
    numbers: Sequence[int]
    """The number of each row in its file."""
    header_row: int | None
    row_count: int
    """The rows below the header that hold anything, those left out included."""
    is_own_form: bool
    copies: Mapping[str, Collection[int]]
    """By header, the rows whose cell is merged with the one above."""
    grid: Grid


def find_table(grid: Grid, known_headers: Collection[str], ledger: Ledger) -> Table:
    found, offset = find_header(grid, known_headers), 0 if grid.from_json else 1
    header, top = found.cells, found.positions[-1]
    is_own_form = tuple(header[: len(OWN_HEADERS)]) == OWN_HEADERS
    body = {
        at + offset: row
        for at, row in enumerate(grid.rows)
        if at > top and row and ((isinstance(row[0], str) and row[0][:1].isalnum()) or filled(row))
    }
    row_count, width = len(body), len(header)
    check_shape(row_count, width)

    def leave_out(reason: str, detail: str, numbers: list[int]) -> None:
        ledger.skip(reason, detail, numbers)
        for number in numbers:
            del body[number]

    header_rows = [grid.rows[at] for at in found.positions]
    leave_out("header", "The header again.", [number for number, row in body.items() if row in header_rows])
    if is_report := not (is_own_form or grid.from_json):
        leave_out("footer", "Totals or notes below the table.", reports.footer(body, width))
        leave_out("subtotal", "The totals of a group.", reports.subtotals(body))
    for at, detail in grid.broken.items():
        if body.pop(at + offset, None):
            ledger.reject(at + offset, detail)
    short = _even_out(body, width, grid.delimiter, ledger)
    if is_own_form and not grid.from_json:
        header, body = unguarded(header), {number: unguarded(row) for number, row in body.items()}

    names = column_names([as_written(c).replace("\0", "") if is_own_form else text(c) for c in header])
    titles = [row for row in grid.rows[: found.positions[0]] if row]
    groups, headings = reports.group_columns(titles, body, names) if is_report else ({}, [])
    leave_out("group_heading", "Headings, which hold for the rows below them.", headings)
    message = "Some rows end early, and their last cells count as empty."
    ledger.warn_of_rows("short_rows", message, [number for number in short if number in body])

    cells = zip(*body.values(), strict=True) if body else [()] * width
    columns: dict[str, Sequence[Cell]] = dict(zip(names, cells, strict=True))
    for label, values in groups.items():
        name = next((name for name in names if key(name) == key(label)), label)
        own = columns.get(name, values)
        columns[name] = [value if cell == "" else cell for cell, value in zip(own, values, strict=True)]
    copies = {names[at]: {row + offset for row in rows} for at, rows in grid.copies.items() if at < width}
    return Table(
        columns, list(body), None if grid.from_json else top + 1, row_count, is_own_form, copies, grid
    )


def _even_out(body: reports.Body, width: int, delimiter: str | None, ledger: Ledger) -> list[int]:
    """Some programs leave off empty cells at the end. But a cell too many has shifted the others.

    Gives the rows that are shorter than is usual in the file.
    """
    widths = Counter(map(len, body.values()))
    usual, short = max(widths, key=widths.__getitem__, default=width), []
    for number, row in [(number, row) for number, row in body.items() if len(row) != width]:
        if len(row) > width and (len(row) > usual or filled(row[width:])):
            cure = f"Put quotation marks around the cell that holds a {delimiter!r}."
            ledger.reject(number, f"it has {len(row)} cells, but the header has {width}. {cure}")
            del body[number]
        else:
            body[number] = [*row[:width], *[""] * (width - len(row))]
            short += [number] if len(row) < min(usual, width) else []
    return short

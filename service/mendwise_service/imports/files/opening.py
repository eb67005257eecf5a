"""Telling a file's format from its content, and choosing its sheet."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

from mendwise.errors import InvalidInput
from mendwise_service.imports.cells.words import text, word
from mendwise_service.imports.files.delimited import read_delimited
from mendwise_service.imports.files.documents import is_json, read_json
from mendwise_service.imports.files.encodings import decode
from mendwise_service.imports.files.grids import Grid
from mendwise_service.imports.files.limits import check_size
from mendwise_service.imports.files.tables import has_content, header_position
from mendwise_service.imports.files.workbooks import is_workbook, read_workbook
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import ImportMapping

Format = Literal["csv", "workbook", "json"]

_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|html|table)", re.IGNORECASE)


@dataclass(frozen=True)
class OpenFile:
    format: Format
    encoding: str | None
    grids: list[Grid]


def open_file(
    content: bytes, name: str, mapping: ImportMapping, known: Collection[str], most_bytes: int, ledger: Ledger
) -> OpenFile:
    check_size(len(content), most_bytes)
    kind: Format
    if is_workbook(content):
        kind, encoding, grids = "workbook", None, read_workbook(content, most_bytes, ledger)
    else:
        decoded, encoding = decode(content, mapping.encoding, ledger)
        if not decoded.strip():
            raise InvalidInput.at("/file", "The file is empty. Export it again.")
        if _MARKUP.match(decoded):
            detail = "The file is HTML or XML. Open it in a spreadsheet, and save it as XLSX or CSV."
            raise InvalidInput.at("/file", detail)
        kind = "json" if is_json(decoded, name) else "csv"
        grids = read_json(decoded) if kind == "json" else [read_delimited(decoded, known)]
    if not (grids := [grid for grid in grids if has_content(grid)]):
        raise InvalidInput.at("/file", "The file holds no rows. Export it again.")
    return OpenFile(kind, encoding, grids)


def choose_sheet(
    grids: list[Grid],
    wanted: str | int | None,
    known: Collection[str],
    promise: Callable[[list[str]], int],
    ledger: Ledger,
) -> Grid:
    """The sheet that is asked for, or else the one whose headers have the most `promise`."""
    names = quoted(grid.name for grid in grids)
    if wanted is not None and grids[0].name is not None:
        for number, grid in enumerate(grids, start=1):
            if wanted == number or (isinstance(wanted, str) and word(wanted) == word(grid.name or "")):
                return grid
        raise InvalidInput.at("/mapping/sheet", f"There is no sheet {wanted!r}. The file has {names}.")
    if len(grids) == 1:
        return grids[0]
    scores = [promise([text(cell) for cell in grid.rows[header_position(grid, known)]]) for grid in grids]
    best = grids[scores.index(max(scores))]
    if scores.count(max(scores)) > 1:
        ledger.ask("sheet", f"The file has the sheets {names}. Name one as `sheet`, and import them in turn.")
    else:
        ledger.warn(
            "other_sheets", f"Of the sheets {names}, only {best.name!r} was read. `sheet` picks another."
        )
    return best

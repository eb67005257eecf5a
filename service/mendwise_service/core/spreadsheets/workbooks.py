"""Writing tables as the sheets of an Excel workbook."""

import datetime
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

from mendwise.errors import MendwiseError
from mendwise_service.core.spreadsheets.table import Table, Value

_LONGEST_NAME, _WIDEST_COLUMN_PIXELS = 31, 420
_BARRED_FROM_NAMES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_OUT_OF_BOUNDS = -1


def workbook_bytes(sheets: Mapping[str, Table]) -> bytes:
    """Excel's limits apply: a sheet's name is cut to 31 characters, and a cell to 32,767."""
    target = io.BytesIO()
    with Workbook(target, {"in_memory": True, "default_date_format": "yyyy-mm-dd"}) as workbook:
        bold = workbook.add_format({"bold": True})
        for name, table in zip(_sheet_names(sheets), sheets.values(), strict=True):
            sheet = workbook.add_worksheet(name)
            sheet.set_row(0, None, bold)
            sheet.freeze_panes(1, 0)
            _fill(sheet, table)
            sheet.autofit(_WIDEST_COLUMN_PIXELS)
    return target.getvalue()


def _sheet_names(wanted: Iterable[str]) -> Iterator[str]:
    taken = set()
    for number, name in enumerate(wanted, 1):
        name = _BARRED_FROM_NAMES.sub(" ", name).strip()[:_LONGEST_NAME]
        while not name or name.lower() in taken:
            name = f"{number} {name}".strip()[:_LONGEST_NAME]
        taken.add(name.lower())
        yield name


def _fill(sheet: Worksheet, table: Table) -> None:
    for row, values in enumerate([table.headers, *table.rows]):
        for column, value in enumerate(values):
            if _write(sheet, row, column, value) == _OUT_OF_BOUNDS:
                raise MendwiseError("too_large_for_workbook", "A sheet cannot hold this table. Ask for CSV.")


def _write(sheet: Worksheet, row: int, column: int, value: Value) -> object:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, datetime.datetime):
        # A workbook's times have no zone.
        value = value.isoformat()
    if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
        return _write_text(sheet, row, column, str(value))
    return sheet.write(row, column, value)


def _write_text(sheet: Worksheet, row: int, column: int, text: str) -> object:
    """Never `write`, which makes formulas and links of text."""
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and copy it into the file unescaped.
        text += " "
    return sheet.write_string(row, column, text)

"""Writing a table as CSV, a piece at a time."""

import csv
import io
import math
from collections.abc import Iterator
from itertools import chain

from mendwise_service.core.spreadsheets.formulas import guarded
from mendwise_service.core.spreadsheets.table import Table, Value

_CHUNK_CHARACTERS = 2**16


def csv_chunks(table: Table) -> Iterator[bytes]:
    """UTF-8 with a byte-order mark, without which Excel takes it for a code page."""
    buffer = io.StringIO()
    buffer.write("\ufeff")
    plain, quoting = csv.writer(buffer), csv.writer(buffer, quoting=csv.QUOTE_ALL)
    for row in chain([table.headers], table.rows):
        cells = [_cell(value) for value in row]
        line = "".join(cells)
        # Quotes keep a cell whole in a spreadsheet that splits at semicolons and tabs as well as commas.
        (quoting if ";" in line or "\t" in line else plain).writerow(cells)
        if buffer.tell() >= _CHUNK_CHARACTERS:
            yield buffer.getvalue().encode()
            buffer.seek(0)
            buffer.truncate()
    yield buffer.getvalue().encode()


def _cell(value: Value) -> str:
    if isinstance(value, str):
        return value and guarded(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)

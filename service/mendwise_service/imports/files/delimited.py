"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from itertools import islice

from mendwise.errors import InvalidInput
from mendwise_service.imports.files.grids import HEADER_SEARCH_ROWS, Grid, familiarity
from mendwise_service.imports.files.limits import check_shape

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[,;\t]*[\r\n]', re.IGNORECASE)


def read_delimited(text: str, known_headers: Collection[str]) -> Grid:
    if declared := _DECLARED.match(text):
        delimiter = declared[1]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _suitability(text[:100_000], mark, known_headers))
    line_count = max(text.count("\n"), text.count("\r"))
    check_shape(line_count, 1)
    check_shape(line_count, text.count(delimiter) // (line_count + 1))
    lines = io.StringIO(text, newline="").readlines()
    width = Counter(line.count(delimiter) for line in lines[:200]).most_common(1)[0][0]

    rows: list[list[str]] = []
    broken, start = {}, 0
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            end = reader.line_num
            if end - start > 1 and _swallows_rows(lines[start:end], delimiter, width):
                broken[len(rows)] = "a quotation mark opens a cell and is never closed. Remove it."
                rows += (_split([line], delimiter)[0] for line in lines[start:end])
            else:
                rows.append(row)
            start = end
    except csv.Error:
        detail = (
            f"Row {len(rows) + 1} has a cell without an end. Look for a quotation mark that is not closed."
        )
        raise InvalidInput.at(f"/rows/{len(rows) + 1}", detail) from None
    return Grid(rows, delimiter=delimiter, broken=broken)


def _split(lines: Iterable[str], delimiter: str) -> list[list[str]]:
    return list(islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 200))


def _suitability(start: str, delimiter: str, known_headers: Collection[str]) -> tuple[int, int]:
    """The right delimiter brings out known headers, and rows of one width."""
    rows = [row for row in _split(io.StringIO(start, newline=""), delimiter) if len(row) > 1]
    known = max((familiarity(row, known_headers) for row in rows[:HEADER_SEARCH_ROWS]), default=0)
    return known, max((width * count for width, count in Counter(map(len, rows)).items()), default=0)


def _swallows_rows(lines: list[str], delimiter: str, width: int) -> bool:
    """Whether a cell of several lines is really whole rows, caught behind a stray quotation mark."""
    counts = [line.count(delimiter) for line in lines if line.strip()]
    if width == 0 or len(counts) < 2 or min(counts[:2]) < width:
        return False
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return set(counts) == {width}

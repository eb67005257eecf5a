"""The program that unpacks one workbook or archive, in a process of its own and under a memory cap.

A file of 5 kB can ask the reader for gigabytes, and a failed allocation ends the process that made it.
This is run by its path and imports nothing of Mendwise, so that it starts in a few hundredths of a second.
The file comes on standard input and the limits as arguments. The answer is one marshalled dict:
`sheets` of a workbook, `members` of an archive, or a `refusal`.
"""

import gzip
import io
import marshal
import re
import struct
import sys
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from xml.parsers import expat

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

ZIP, GZIP, OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_WITHOUT_VALUE = (b' t="e"', b"</f><v/>", b"</f><v />", b"</f><v></v>", b"</f></c>", b'value-type="error"')
_FROM_1904 = re.compile(rb"""date1904=["'](?:1|true)|null-date[^>]*date-value=["']1904""")
_XLS_DATE_MODE, _XLS_FORMULA, _XLS_TRUTH_OR_ERROR = 0x22, 0x06, 0x205
_XLSB_PROPERTIES = re.compile(rb"\x99\x01.(.)", re.DOTALL)
_HALF_A_SECOND = timedelta(milliseconds=500)
_LEAST_MEMORY, _MOST_MEMORY = 2**29, 3 * 2**30
_MOST_SECONDS = 120


class Limits(NamedTuple):
    size: int
    cells: int
    parts: int


class RefusedError(Exception):
    """Its argument is the reason."""


def unpack(content: bytes, limits: Limits) -> dict[str, Any]:
    if content.startswith(GZIP):
        return {"members": [("", gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.size + 1))]}
    if content.startswith(OLD_EXCEL):
        _cap_memory(len(content))
        return _survey_xls(content) | {"sheets": _sheets(content, limits)}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if (size := sum(member.file_size for member in members)) > limits.size:
            raise RefusedError("size")
        if any(member.flag_bits & 1 for member in members):
            raise RefusedError("password")
        _cap_memory(size)
        parts = {member.filename.replace("\\", "/"): _member(archive, member) for member in members}
    if _WORKBOOK_PARTS.isdisjoint(map(str.lower, parts)):
        return {"members": sorted(parts.items())}
    survey = _survey_parts(parts)
    merges = _ods_merges(parts.get("content.xml", b""))
    parts.clear()
    sheets = [(name, rows, own or merges.get(name, [])) for name, rows, own in _sheets(content, limits)]
    return survey | {"sheets": sheets}


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Reading stops at the declared size, and the checksum then shows whether that was the truth."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _survey_parts(parts: dict[str, bytes]) -> dict[str, Any]:
    """What the reader does not tell: where days are counted from, and how many cells lack their value."""
    heads = [part for name, part in parts.items() if name.lower() in _WORKBOOK_PARTS]
    flags = _XLSB_PROPERTIES.search(parts.get("xl/workbook.bin", b"")[:1000])
    sheets = [part for name, part in parts.items() if re.search(r"sheets/.*\.xml$|^content\.xml", name)]
    lost = sum(sheet.count(mark) for sheet in sheets for mark in _WITHOUT_VALUE)
    if any(b'fullCalcOnLoad="1"' in head for head in heads):
        # Some writers give every formula the result 0, and leave the work to Excel.
        lost += sum(zeros for s in sheets if (zeros := s.count(b"</f><v>0</v>")) == s.count(b"</f>"))
    return {"lost": lost, "from_1904": any(map(_FROM_1904.search, heads)) or bool(flags and flags[1][0] & 1)}


def _ods_merges(content: bytes) -> dict[str, list[Any]]:
    """By sheet, the ranges that are merged downwards, which the reader gives only for Excel's formats."""
    merges: dict[str, list[Any]] = {}
    sheet, row, next_row, column = "", 0, 0, 0

    def start(tag: str, given: dict[str, str]) -> None:
        nonlocal sheet, row, next_row, column
        if tag == "table:table":
            sheet, next_row = given.get("table:name", ""), 0
        elif tag == "table:table-row":
            row, next_row, column = next_row, next_row + int(given.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            if (span := int(given.get("table:number-rows-spanned", 1))) > 1:
                merges.setdefault(sheet, []).append(((row, column), (row + span - 1, column)))
            column += int(given.get("table:number-columns-repeated", 1))

    if b"number-rows-spanned" in content:
        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parser.Parse(content, True)
    return merges


def _survey_xls(content: bytes) -> dict[str, Any]:
    lost, from_1904 = 0, False
    for kind, record in _xls_records(content):
        if kind == _XLS_DATE_MODE:
            from_1904 = record[:1] == b"\1"
        elif kind == _XLS_FORMULA:
            lost += record[12:14] == b"\xff\xff" and record[6] in (2, 3)  # an error, or no result
        elif kind == _XLS_TRUTH_OR_ERROR:
            lost += record[7:8] == b"\1"
    return {"lost": lost, "from_1904": from_1904}


def _xls_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    import olefile  # Only this old format needs it.

    with olefile.OleFileIO(io.BytesIO(content)) as container:
        if container.exists("EncryptedPackage"):
            raise RefusedError("password")
        stream, at = container.openstream("Workbook" if container.exists("Workbook") else "Book").read(), 0
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _sheets(content: bytes, limits: Limits) -> list[tuple[str, list[Any], Any]]:
    """The visible sheets, each with its name, rows and merged ranges."""
    sheets, cells = [], 0
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
        for about in workbook.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                sheet = workbook.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                if (cells := cells + (last_row + 1) * (last_column + 1)) > limits.cells:
                    raise RefusedError("cells")
                sheets.append((about.name, _rows(sheet), sheet.merged_cell_ranges or []))
                if len(sheets) > limits.parts:
                    raise RefusedError("parts")
    return sheets


def _rows(sheet: CalamineSheet) -> list[Any]:
    rows = sheet.to_python(skip_empty_area=False)
    return [
        [cell if type(cell) is str or type(cell) is float else _cell(cell) for cell in row]
        if row.count("") < len(row)
        else ()
        for row in rows
    ]


def _cell(value: object) -> str | float:
    if type(value) is int:
        return float(value) if abs(value) < 2**53 else str(value)
    if isinstance(value, datetime):
        # Day fractions carry rounding errors of a millisecond.
        return (min(value, datetime.max - _HALF_A_SECOND) + _HALF_A_SECOND).isoformat()[:19]
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).lower()


def _cap_memory(unpacked_size: int) -> None:
    _cap("RLIMIT_AS", min(_LEAST_MEMORY + 30 * unpacked_size, _MOST_MEMORY))


def _cap(name: str, most: int) -> None:
    """Windows has no such caps, and a lower one may be in force already."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(getattr(resource, name), (most, resource.getrlimit(getattr(resource, name))[1]))


def main() -> None:
    limits, content = Limits(*map(int, sys.argv[1:])), sys.stdin.buffer.read()
    _cap("RLIMIT_CORE", 0)
    _cap("RLIMIT_CPU", _MOST_SECONDS)
    _cap_memory(len(content))
    try:
        answer = marshal.dumps(unpack(content, limits), 2)
        # Each cell gets its own copy of a shared string, so a sheet can outgrow its unpacked file.
        if len(answer) > 2 * limits.size:
            raise RefusedError("size")
    except RefusedError as refused:
        answer = marshal.dumps({"refusal": refused.args[0]})
    except PasswordError:
        answer = marshal.dumps({"refusal": "password"})
    except MemoryError:
        answer = marshal.dumps({"refusal": "cells"})
    except BaseException as error:  # Whatever the readers raise, a panic included, is about the file.
        answer = marshal.dumps({"refusal": "cells" if "limit exceeded" in str(error) else "damaged"})
    sys.stdout.buffer.write(answer)


if __name__ == "__main__":
    main()

"""Excel workbooks. They are measured before they are opened, since a small one can unpack to gigabytes."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from mendwise.errors import InvalidInput
from mendwise_service.imports.cells.words import Cell
from mendwise_service.imports.files.grids import Grid
from mendwise_service.imports.files.limits import check_shape, check_size
from mendwise_service.imports.ledger import Ledger

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""r=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>/]*>""")
_SHARED_STRING_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_SHARED_STRING_USE = re.compile(rb"""t=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,9})""")
_WITHOUT_VALUE = (b' t="e"', b"</f><v/>", b"</f><v />", b"</f></c>")
_HALF_A_SECOND = timedelta(milliseconds=500)
_UNPACKED = "Unpacked, the workbook is"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(content: bytes, most_bytes: int, ledger: Ledger) -> list[Grid]:
    """The visible sheets."""
    try:
        if content.startswith(_ZIP):
            _measure(content, most_bytes, ledger)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as workbook:
            grids = []
            for about in workbook.sheets_metadata:
                if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                    rows = workbook.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                    cells = [[cell if type(cell) is str else _cell(cell) for cell in row] for row in rows]
                    grids.append(Grid(cells, about.name))
            return grids
    except PasswordError:
        raise InvalidInput.at("/file", "The workbook has a password. Save it without one.") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError):
        raise InvalidInput.at("/file", "The workbook is damaged. Save it again, as XLSX or CSV.") from None


def _measure(content: bytes, most_bytes: int, ledger: Ledger) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        check_size(sum(member.file_size for member in members), most_bytes, _UNPACKED)
        if "xl/workbook.xml" not in {member.filename.lower().replace("\\", "/") for member in members}:
            raise InvalidInput.at(
                "/file", "The file is an archive, but no XLSX workbook. Save it as XLSX or CSV."
            )
        parts = {member.filename: _unpacked(archive, member) for member in members}
    shared = b"".join(part for name, part in parts.items() if "sharedstrings" in name.lower())
    lengths = [len(entry) for entry in _SHARED_STRING_END.split(shared)]
    cells = text_bytes = 0
    for part in parts.values():
        if b"sheetData" in part:
            # A sheet is held as a rectangle, so one far cell costs as much as filling it.
            height, width = _extent(part)
            check_shape(height, width)
            check_shape(1 + (cells := cells + height * width) // 1000, 1000)
            # Each cell gets its own copy of a shared string.
            uses = map(int, _SHARED_STRING_USE.findall(part))
            text_bytes += sum(lengths[index] for index in uses if index < len(lengths))
            check_size(text_bytes, most_bytes, _UNPACKED)
            if lost := sum(map(part.count, _WITHOUT_VALUE)):
                message = f"A sheet has {lost} cells with an error or a formula that was never calculated."
                ledger.warn("missing_values", f"{message} They count as empty.")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Reading stops at the declared size, and the checksum then shows whether that was the truth."""
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _extent(sheet: bytes) -> tuple[int, int]:
    columns, height = set(), 0
    for cell in _FILLED_CELL.finditer(sheet):
        columns.add(cell[1])
        height = max(height, int(cell[2]))
    numbers = (
        sum((letter - 64) * 26**at for at, letter in enumerate(name.upper()[::-1])) for name in columns
    )
    return height, max(numbers, default=0)


def _cell(value: object) -> Cell:
    if type(value) is float:
        return value
    if isinstance(value, datetime):
        # Day fractions carry rounding errors of a millisecond.
        return (value + _HALF_A_SECOND).isoformat()[:19]
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).lower()

"""Tables in HTML, in MHTML and in Excel's XML of 2003. Many systems save these under the name .xls."""

import email
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.parsers import expat

from mendwise.errors import InvalidInput
from mendwise_service.imports.cells.words import Cell
from mendwise_service.imports.files.grids import Grid, Merge, Row, sheet_grid
from mendwise_service.imports.files.limits import MOST_CELLS, check_shape, check_tables

_MARKUP = re.compile(r"\s*<(?:\?xml|!doctype|!--|html|head|meta|body|style|div|table|\w*:?workbook)", re.I)
_MAIL = re.compile(rb"\s*(?:[\w-]+:.*\n(?:[ \t].*\n)*){0,8}?MIME-Version:", re.IGNORECASE)
_EXCEL_XML = re.compile(r"<(?:\w+:)?Workbook\b[^>]*urn:schemas-microsoft-com:office:spreadsheet")
_CHARSET = re.compile(rb"""^\s*<.*?(?:charset|encoding)=["']?([\w-]+)""", re.IGNORECASE | re.DOTALL)


def is_markup(text: str) -> bool:
    return _MARKUP.match(text) is not None


def declared_encoding(content: bytes) -> str | None:
    return found[1].decode() if (found := _CHARSET.search(content[:2000])) else None


def without_envelope(content: bytes) -> bytes:
    """The pages of an MHTML file, or else the content as it is."""
    if not _MAIL.match(content[:2000]):
        return content
    try:
        parts = [p for p in email.message_from_bytes(content).walk() if p.get_content_type() == "text/html"]
    except RecursionError:
        raise InvalidInput.at("/file", "The MHTML file is damaged. Save it as XLSX or CSV.") from None
    pages = (part.get_payload(decode=True) for part in parts)
    charset = next(filter(None, (part.get_content_charset() for part in parts)), None)
    start = f"<meta charset={charset}>" if charset else "<html>"
    return start.encode(errors="replace") + b"".join(page for page in pages if isinstance(page, bytes))


def read_markup(text: str) -> list[Grid]:
    reader = _ExcelXml() if _EXCEL_XML.search(text[:5000]) else _Html()
    reader.read(text)
    if not (sheets := [sheet for sheet in reader.sheets if sheet.rows]):
        detail = "The file is HTML or XML that holds no table. Export it as XLSX or CSV."
        raise InvalidInput.at("/file", detail)
    check_tables(len(sheets))
    check_shape(sum(len(sheet.rows) * sheet.width for sheet in sheets) // 1000, 1000)
    return [sheet.grid(reader.from_1904) for sheet in sheets]


@dataclass
class _Sheet:
    """A table that is built a cell at a time."""

    name: str
    rows: list[list[Cell]] = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)
    covered_until: dict[int, int] = field(default_factory=dict)
    """By column, the last row that a cell from above reaches."""
    width: int = 0

    def start_row(self, number: int = 0) -> None:
        check_shape(height := max(number, len(self.rows) + 1), self.width)
        self.rows += ([] for _ in range(height - len(self.rows)))

    def add(self, cell: Cell, down: int = 0, across: int = 0, number: int = 0) -> int:
        """Fills the next free column, or the one with this `number`. Gives how much the row has grown."""
        if not self.rows:
            self.start_row()
        at, row = len(self.rows) - 1, self.rows[-1]
        column = max(number - 1, len(row))
        while self.covered_until.get(column, -1) >= at:
            column += 1
        if (end := column + across + 1) > self.width:
            check_shape(len(self.rows), end)
            self.width = end
        grown = end - len(row)
        row += [*[""] * (column - len(row)), cell, *[""] * across]
        if down:
            self.merges.append(((at, column), (at + down, end - 1)))
            self.covered_until |= dict.fromkeys(range(column, end), at + down)
        return grown

    def grid(self, from_1904: bool) -> Grid:
        rows: list[Row] = [row and row + [""] * (self.width - len(row)) for row in self.rows]
        return sheet_grid(self.name, rows, self.merges, from_1904)


def _whole(written: str | None) -> int:
    return int(written) if written and written.isdecimal() and len(written) < 10 else 0


class _Html(HTMLParser):
    """A table inside a cell is a table of its own, since pages use the outer ones for layout."""

    from_1904 = False

    def __init__(self) -> None:
        super().__init__()
        self.sheets: list[_Sheet] = []
        self._open: list[_Sheet] = []
        self._cell: dict[str, str | None] | None = None
        self._text: list[str] = []
        self._cells = 0

    def read(self, text: str) -> None:
        try:
            # What follows the last tag is not needed, and the parser is slow over tags that never close.
            self.feed(text[: text.rfind(">") + 1])
        except AssertionError:
            raise InvalidInput.at("/file", "The HTML is damaged. Export it as XLSX or CSV.") from None
        self._end_cell()

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table":
            self._open.append(_Sheet(f"Table {len(self.sheets) + 1}"))
            self.sheets.append(self._open[-1])
            check_tables(len(self.sheets) // 10)
        elif tag == "tr" and self._open:
            self._open[-1].start_row()
        elif tag in ("td", "th") and self._open:
            self._cell = dict(attrs)
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("table", "tr", "td", "th"):
            self._end_cell()
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._text.append(data)

    def _end_cell(self) -> None:
        if self._cell is not None:
            down, across = (max(_whole(self._cell.get(span)) - 1, 0) for span in ("rowspan", "colspan"))
            self._cells += self._open[-1].add(" ".join("".join(self._text).split()), down, across)
            self._cell, self._text = None, []
            if self._cells > MOST_CELLS:
                check_shape(self._cells // 1000 + 1, 1000)


class _ExcelXml:
    def __init__(self) -> None:
        self.sheets: list[_Sheet] = []
        self.from_1904 = False
        self._cell: dict[str, str] = {}
        self._text: list[str] = []
        self._kind = ""
        self._in_data = self._in_comment = False
        self._spanned = 0

    def read(self, text: str) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda data: self._text.append(data) if self._in_data else None
        parser.StartDoctypeDeclHandler = self._refuse_entities
        try:
            parser.Parse(text.lstrip(), True)
        except (expat.ExpatError, ValueError) as error:
            raise InvalidInput.at("/file", f"The XML is damaged: {error}. Export it again.") from None

    def _refuse_entities(self, *_: object) -> None:
        raise ValueError("a workbook has no DOCTYPE")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag, given = name.rpartition(":")[2], {k.rpartition(":")[2]: v for k, v in attributes.items()}
        if tag == "Worksheet":
            self._spanned += sum(len(sheet.rows) * max(sheet.width, 20) for sheet in self.sheets[-1:])
            check_shape(self._spanned // 1000, 1000)
            self.sheets.append(_Sheet(given.get("Name") or f"Sheet {len(self.sheets) + 1}"))
            check_tables(len(self.sheets))
        elif tag == "Row" and self.sheets:
            self.sheets[-1].start_row(_whole(given.get("Index")))
        elif tag == "Cell":
            self._cell, self._text, self._kind = given, [], ""
        elif tag == "Data" and not self._in_comment:
            self._in_data, self._kind = True, given.get("Type", "")
        self._in_comment |= tag == "Comment"
        self.from_1904 |= tag == "Date1904"

    def _end(self, name: str) -> None:
        tag = name.rpartition(":")[2]
        self._in_data &= tag != "Data"
        self._in_comment &= tag != "Comment"
        if tag == "Cell" and self.sheets:
            place = (_whole(self._cell.get(name)) for name in ("MergeDown", "MergeAcross", "Index"))
            self.sheets[-1].add(self._value("".join(self._text)), *place)

    def _value(self, written: str) -> Cell:
        if self._kind == "Number" and written.strip():
            return float(written)
        if self._kind == "DateTime":
            day, _, clock = written[:19].partition("T")
            return clock if day == "1899-12-31" else day if clock == "00:00:00" else written[:19]
        return "#N/A" if "Formula" in self._cell and not self._kind else written

"""What reading files gives."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from mendwise.errors import Fault, InvalidInput, Notice
from mendwise.histories import Histories, build_histories
from mendwise.histories.reading import read_records
from mendwise_service.imports.files.opening import Format
from mendwise_service.imports.ledger import Skipped, some_rows
from mendwise_service.imports.mapping import Content, FieldName, Headers, ImportMapping
from mendwise_service.imports.memory import Memory
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.parents import Parents
from mendwise_service.imports.rows.rows import Cancelled
from mendwise_service.imports.rows.selection import Code

TABLE_SPAN = 10**7
"""Where several tables are read, a row's number is its own plus this much for each table before it."""


@dataclass(frozen=True)
class TableSummary:
    """One of several sheets or files that were read together."""

    name: str
    """That of the sheet, of the file, or both."""
    content: Content
    """Whether a row is a work order or an asset."""
    rows: int
    """The rows below the header that hold anything."""
    headers: tuple[str, ...]
    """All its columns."""
    ignored_headers: tuple[str, ...]
    """The columns that were not read."""
    columns: Mapping[FieldName, Headers | None]
    """The header from which each field was read."""


@dataclass(frozen=True)
class FileSummary:
    """The file as it was found. Of several tables, the headers and samples are those of the main one."""

    format: Format
    """`workbook` covers every spreadsheet, and tables in HTML or XML."""
    encoding: str | None
    """That of a text file."""
    delimiter: str | None
    """What stands between the cells of a CSV file."""
    sheets: tuple[str, ...]
    """The visible sheets that hold anything."""
    header_row: int | None
    """The number of the row that names the columns."""
    rows: int
    """The rows below the header that hold anything, in all tables. Each is either read or skipped."""
    headers: tuple[str, ...]
    """All the columns."""
    ignored_headers: tuple[str, ...]
    """The columns that were not read."""
    sample_rows: tuple[tuple[str, ...], ...]
    """The first few rows."""
    units: Mapping[str, str]
    """The unit in which each duration or age was read."""
    types: tuple[Code, ...]
    """The work types, the commonest first."""
    statuses: tuple[Code, ...]
    """The statuses, the commonest first."""
    tables: tuple[TableSummary, ...] = ()
    """Each table, where several were read."""


@dataclass(frozen=True)
class TableReading:
    """One table as it was understood, with its own row numbers."""

    name: str
    file: FileSummary
    mapping: ImportMapping
    questions: tuple[Fault, ...]
    skipped: tuple[Skipped, ...]
    warnings: tuple[Notice, ...]
    gathered: list[Gathered]
    carried: frozenset[str]
    """The fields that it has a column for, such as `cost` and `attributes.site`."""
    is_own_form: bool
    cancelled: list[Cancelled]
    parents: Parents
    learnt: Memory
    records_from: str | None


@dataclass(frozen=True)
class Reading:
    """One or more files as they were understood. While there are `questions`, it is only a proposal."""

    file: FileSummary
    mapping: ImportMapping
    """The caller's mapping, completed. Given again, it reads the file the same way."""
    questions: tuple[Fault, ...]
    """Each points to the mapping's option that settles it, or to a row as `/rows/12`."""
    skipped: tuple[Skipped, ...]
    warnings: tuple[Notice, ...]
    gathered: tuple[Gathered, ...]
    time_unit: str
    timezone: str
    tables: tuple[TableReading, ...] = ()
    open_parents: Mapping[int, str] = field(default_factory=dict)
    """By row, the orders that raised a repair and are in none of the tables."""
    is_whole: bool = False
    """Whether it was judged as all that its fleet holds. If not, some doubts wait until it is stored."""

    @property
    def devices(self) -> list[dict[str, Any]]:
        """In the JSON form of the HTTP API."""
        return [{**device.description, "events": device.events} for device in self.gathered]

    @property
    def rows_read(self) -> int:
        return sum(len(device.events) + (device.own_row is not None) for device in self.gathered)

    @property
    def records_from(self) -> str | None:
        return next((table.records_from for table in self.tables if table.records_from), None)

    def histories(self, records_from: str | None = None) -> Histories:
        """With devices in the order of their ids, as a stored fleet has them."""
        if self.questions:
            raise InvalidInput(self.questions)
        devices = sorted(self.devices, key=lambda device: device["id"])
        start = records_from or self.records_from
        return build_histories(read_records(devices, self.time_unit, self.timezone, start))

    def table_of(self, number: int) -> TableReading:
        return self.tables[number // TABLE_SPAN]

    def fault_at(self, number: int, rest: str) -> Fault:
        """A fault whose words start with the row."""
        row = number % TABLE_SPAN
        return Fault(f"/rows/{row}", in_table(self.table_of(number).name, f"Row {row}{rest}"))

    def notice_of(self, code: str, message: str, numbers: Iterable[int]) -> list[Notice]:
        """A warning that names these rows, if there are any."""
        places = [some_rows(rows) + f" of {name!r}" * bool(name) for name, rows in self._by_table(numbers)]
        return [Notice(code, f"{message} See {'; '.join(places[:5])}.")] if places else []

    def skipped_as(self, reason: str, detail: str, numbers: Iterable[int]) -> list[Skipped]:
        tables = self._by_table(numbers)
        return [Skipped(reason, len(rows), tuple(rows), detail, name or None) for name, rows in tables]

    def _by_table(self, numbers: Iterable[int]) -> list[tuple[str, list[int]]]:
        rows: dict[int, list[int]] = {}
        for number in sorted(numbers):
            rows.setdefault(number // TABLE_SPAN, []).append(number % TABLE_SPAN)
        return [(self.tables[place].name, own) for place, own in rows.items()]


def in_table(name: str, message: str) -> str:
    return f"In {name!r}: {message}" if name else message

"""The rows that are still in play, read a column at a time."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import compress
from typing import Any, NamedTuple, TypeVar

from mendwise_service.imports.cells.words import Cell, as_written, text, word
from mendwise_service.imports.files.tables import Table
from mendwise_service.imports.layout.headers import by_key, first_header
from mendwise_service.imports.layout.presets import Preset
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import FieldName, ImportMapping
from mendwise_service.imports.memory import Habits

Value = TypeVar("Value")
Given = TypeVar("Given", bound=Hashable)


class Cancelled(NamedTuple):
    row: int
    device: str
    id: str


class Rows:
    """Whatever leaves here is written in the ledger, and whatever is worked out goes into `mapping`."""

    def __init__(
        self, table: Table, mapping: ImportMapping, preset: Preset, ledger: Ledger, habits: Habits
    ) -> None:
        self.table, self.columns, self.numbers = table, table.columns, table.numbers
        self.is_own_form = table.is_own_form
        self.mapping, self.preset, self.ledger = mapping, preset, ledger
        self.habits = habits
        """How the source's other files are written. What this one shows is put in their place."""
        self.spellings: dict[str, str] = {}
        """The usual spelling of each task and class, by its `word`."""
        self.consulted: set[str] = set()
        """The headers that steer the reading, though no field is read from them."""
        self.cancelled: list[Cancelled] = []

    def __len__(self) -> int:
        return len(self.numbers)

    def header(self, field: FieldName) -> str | None:
        return next(iter(self.mapping.headers(field)), None)

    def consult(self, spellings: Iterable[str]) -> str | None:
        if header := first_header(spellings, by_key(self.columns), may_have_unit=False):
            self.consulted.add(header)
        return header

    def words(self, header: str | None) -> list[str]:
        if header is None:
            return [""] * len(self)
        distinct = {cell: word(cell) for cell in set(self.columns[header])}
        return [distinct[cell] for cell in self.columns[header]]

    def read(self, header: str, convert: Callable[[Cell], Value]) -> list[Value | None]:
        return self.convert(self.columns[header], convert, lambda cell: (header, cell))

    def convert(
        self,
        cells: Sequence[Given],
        convert: Callable[[Given], Value],
        origin: Callable[[Given], tuple[str, Cell]],
    ) -> list[Value | None]:
        """Each distinct cell is converted once. A ValueError makes its rows malformed."""
        values: dict[Given, Value] = {}
        faults: dict[Given, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = convert(cell)
            except ValueError as error:
                header, written = origin(cell)
                faults[cell] = f"{quoted([as_written(written)])} in column {quoted([header])} {error}."
        if faults:
            for number, cell in zip(self.numbers, cells, strict=True):
                if cell in faults:
                    self.ledger.reject(number, faults[cell])
        return list(map(values.get, cells))

    def where(self, flags: Sequence[object]) -> list[int]:
        return list(compress(self.numbers, flags))

    def leave_out(self, flags: Sequence[bool], reason: str, detail: str) -> None:
        self.ledger.skip(reason, detail, self.where(flags))
        self.remove(flags)

    def note_cancelled(self, flags: Sequence[bool]) -> None:
        """The fleet may hold these orders from before they were cancelled."""
        if self.header("id") and any(flags):
            ids, devices = (self._joined(field, flags) for field in ("id", "device"))
            self.cancelled += map(Cancelled, self.where(flags), devices, ids)

    def _joined(self, field: FieldName, flags: Sequence[bool]) -> list[str]:
        parts = [map(text, compress(self.columns[header], flags)) for header in self.mapping.headers(field)]
        names = ["/".join(filter(None, row)) for row in zip(*parts, strict=True)]
        return names or [self.mapping.default_device or ""] * sum(flags)

    def remove(self, flags: Sequence[bool]) -> None:
        if any(flags):
            kept = [not flag for flag in flags]
            self.numbers = self.where(kept)
            self.columns = {name: tuple(compress(cells, kept)) for name, cells in self.columns.items()}

    def settle(self, **options: Any) -> None:
        self.mapping = self.mapping.model_copy(update=options)

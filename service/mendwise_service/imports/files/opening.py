"""Telling a file's format from its content, and laying out its sheets."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

from mendwise.errors import InvalidInput
from mendwise_service.imports.files.delimited import read_delimited
from mendwise_service.imports.files.documents import is_json, read_json
from mendwise_service.imports.files.encodings import decode
from mendwise_service.imports.files.grids import Grid, filled
from mendwise_service.imports.files.limits import check_shape, check_size, check_tables
from mendwise_service.imports.files.markup import declared_encoding, is_markup, read_markup, without_envelope
from mendwise_service.imports.files.packed import is_packed, unpack
from mendwise_service.imports.ledger import Ledger

Format = Literal["csv", "workbook", "json"]


@dataclass(frozen=True)
class OpenFile:
    name: str
    format: Format
    encoding: str | None
    grids: list[Grid]


@dataclass
class Opener:
    """Opens the files of one import, whose limits they share."""

    encoding: str | None
    known_headers: Collection[str]
    most_bytes: int
    ledger: Ledger
    _bytes: int = 0
    _cells: int = 0
    _tables: int = 0

    def open(self, name: str, content: bytes, in_archive: bool = False) -> list[OpenFile]:
        """An archive gives a file for each of its members."""
        check_size(len(content), self.most_bytes)
        if not is_packed(content):
            return [self._counted(self._open_text(name, content), len(content))]
        unpacked = unpack(content, self.most_bytes, self.ledger)
        if not unpacked.members:
            return [self._counted(OpenFile(name, "workbook", None, unpacked.sheets), len(content))]
        if in_archive:
            raise InvalidInput.at("/file", "The archive holds another archive. Unpack it first.")
        members = [(inner or name.removesuffix(".gz"), part) for inner, part in unpacked.members]
        return [file for inner, part in members for file in self.open(inner, part, in_archive=True)]

    def _open_text(self, name: str, content: bytes) -> OpenFile:
        content = without_envelope(content)
        text, encoding = decode(content, self.encoding, self.ledger, declared_encoding(content))
        if not text or text.isspace():
            raise InvalidInput.at("/file", f"{_called(name)} is empty. Export it again.")
        if is_markup(text):
            return OpenFile(name, "workbook", encoding, read_markup(text))
        if is_json(text, name):
            return OpenFile(name, "json", encoding, read_json(text, self.ledger))
        return OpenFile(name, "csv", encoding, [read_delimited(text, self.known_headers)])

    def _counted(self, file: OpenFile, size: int) -> OpenFile:
        if not (grids := [grid for grid in file.grids if any(map(filled, grid.rows))]):
            raise InvalidInput.at("/file", f"{_called(file.name)} holds no rows. Export it again.")
        self._bytes += size
        self._tables += len(grids)
        self._cells += sum(sum(map(len, grid.rows)) for grid in grids)
        check_size(self._bytes, self.most_bytes, "Together, the files are")
        check_tables(self._tables)
        check_shape(self._cells // 1000, 1000)
        return replace(file, grids=grids)


def _called(name: str) -> str:
    return f"The file {name[-60:]!r}" if name else "The file"

"""What reading a file gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mendwise.errors import Fault, InvalidInput, Notice
from mendwise.histories import Histories, build_histories
from mendwise.histories.reading import read_records
from mendwise_service.imports.files.opening import Format
from mendwise_service.imports.ledger import Skipped
from mendwise_service.imports.mapping import ImportMapping
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.selection import Code


@dataclass(frozen=True)
class FileSummary:
    """The file as it was found."""

    format: Format
    encoding: str | None
    delimiter: str | None
    sheets: tuple[str, ...]
    header_row: int | None
    rows: int
    """The rows below the header that hold anything. Each is either read or skipped."""
    headers: tuple[str, ...]
    ignored_headers: tuple[str, ...]
    sample_rows: tuple[tuple[str, ...], ...]
    units: Mapping[str, str]
    """The unit in which each duration or age was read."""
    types: tuple[Code, ...]
    statuses: tuple[Code, ...]


@dataclass(frozen=True)
class Reading:
    """A file as it was understood. While there are `questions`, it is only a proposal."""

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

    @property
    def devices(self) -> list[dict[str, Any]]:
        """In the JSON form of the HTTP API."""
        return [{**device.description, "events": device.events} for device in self.gathered]

    @property
    def rows_read(self) -> int:
        return sum(len(device.events) + (device.own_row is not None) for device in self.gathered)

    def histories(self) -> Histories:
        """With devices in the order of their ids, as a stored fleet has them."""
        if self.questions:
            raise InvalidInput(self.questions)
        devices = sorted(self.devices, key=lambda device: device["id"])
        return build_histories(read_records(devices, self.time_unit, self.timezone))

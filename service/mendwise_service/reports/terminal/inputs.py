"""What a command works from. The files are read only when it asks, so that a wrong flag is refused first."""

import sys
from argparse import Namespace
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mendwise.histories import Histories
from mendwise.models.options import Progress
from mendwise_service.imports import Reading
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.imports.reading import Files
from mendwise_service.reports.building import Stage
from mendwise_service.reports.content import FileAccount
from mendwise_service.reports.sources import account_of, fleet_name, preview_in_own_units
from mendwise_service.reports.terminal import requests


@dataclass(frozen=True)
class Inputs:
    arguments: Namespace
    progress: Progress
    stage: Stage

    @cached_property
    def files(self) -> Files:
        return [_read(name) for name in self.arguments.files]

    @cached_property
    def reading(self) -> Reading:
        flags = self.arguments
        mapping = requests.mapping_from(flags)
        requests.check_settings(flags)
        return preview_in_own_units(self.files, mapping, flags.time_unit, flags.timezone)

    @cached_property
    def request(self) -> dict[str, Any]:
        """The options of a file in the form of an analysis request."""
        return requests.request_in(self.files[0][1]) if self.reading.file.format == "json" else {}

    @property
    def histories(self) -> Histories:
        return self.reading.histories(self.arguments.records_from)

    @property
    def account(self) -> FileAccount:
        return account_of(self.reading, self.files)

    @property
    def fleet(self) -> str:
        return str(self.request.get("fleet") or fleet_name(self.files))


def _read(name: str) -> tuple[str, bytes]:
    if name == "-":
        return "standard input", sys.stdin.buffer.read(MOST_BYTES + 1)
    with Path(name).open("rb") as file:
        return Path(name).name.encode(errors="replace").decode(), file.read(MOST_BYTES + 1)

"""What a CSV file or a sheet is written from."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from typing import Any, NamedTuple

Value = str | float | bool | datetime.date | None
"""Pass a number as a number: as text, a negative one is guarded like a formula. None and NaN are empty."""


class Table(NamedTuple):
    headers: Sequence[str]
    rows: Iterable[Sequence[Value]]

    @classmethod
    def of(cls, records: Sequence[Any]) -> "Table":
        """A row for each of these flat dataclasses."""
        headers = [field.name for record in records[:1] for field in fields(record)]
        return cls(headers, [astuple(record) for record in records])

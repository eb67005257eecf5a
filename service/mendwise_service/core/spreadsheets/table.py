"""What a CSV file or a sheet is written from."""

import datetime
from collections.abc import Iterable, Sequence
from typing import NamedTuple

Value = str | float | bool | datetime.date | None
"""Pass a number as a number: as text, a negative one is guarded like a formula. None and NaN are empty."""


class Table(NamedTuple):
    headers: Sequence[str]
    rows: Iterable[Sequence[Value]]

"""Storage points into the list that it was given, but the caller knows only the file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mendwise.errors import InvalidInput
from mendwise_service.imports.results import Reading


@contextmanager
def faults_at_rows(reading: Reading, numbers: Sequence[int]) -> Iterator[None]:
    """`numbers` has the row of each item in the list."""
    try:
        yield
    except InvalidInput as invalid:
        rows = [numbers[int(re.findall(r"\d+", fault.pointer)[0])] for fault in invalid.faults]
        raise InvalidInput(
            reading.fault_at(row, f" does not suit what the fleet holds. {fault.detail}")
            for row, fault in zip(rows, invalid.faults, strict=True)
        ) from None

"""The answer to an import."""

from pydantic import BaseModel

from mendwise.errors import Notice
from mendwise_service.core.api.schemas import with_example
from mendwise_service.imports.ledger import Skipped
from mendwise_service.imports.mapping import ImportMapping
from mendwise_service.imports.results import FileSummary


class ImportResult(BaseModel):
    """What became of each row: `imported`, `unchanged` and the `skipped` counts add up to `file.rows`."""

    model_config = with_example(
        imported=1,
        updated=0,
        unchanged=0,
        removed=0,
        skipped=[{"reason": "not_done", "count": 1, "rows": [3], "detail": "Status 'Cancelled'."}],
        warnings=[],
        dry_run=False,
        revision=2,
        device_count=1,
        event_count=1,
        mapping={"columns": {"device": "Asset", "type": "Type", "at": "Date", "status": "Status"}},
        file={
            "format": "csv",
            "encoding": "utf-8",
            "delimiter": ",",
            "sheets": [],
            "header_row": 1,
            "rows": 2,
            "headers": ["Asset", "Type", "Date", "Status"],
            "ignored_headers": [],
            "sample_rows": [["P-1", "CM", "2025-03-01", "Closed"], ["P-1", "PM", "2025-04-01", "Cancelled"]],
            "units": {},
            "types": [{"code": "CM", "count": 1, "meaning": "repair"}],
            "statuses": [
                {"code": "Closed", "count": 1, "meaning": "done"},
                {"code": "Cancelled", "count": 1, "meaning": "skip"},
            ],
        },
    )

    imported: int
    """The rows that added something to the fleet, or corrected it."""
    updated: int
    """Those of the imported rows that corrected something."""
    unchanged: int
    """The rows that the fleet already had."""
    removed: int = 0
    """The stored events that went because their order is cancelled or on another device."""
    skipped: list[Skipped]
    """The rows that were left out, by reason."""
    warnings: list[Notice]
    """What was assumed, or looks wrong."""
    dry_run: bool
    """If so, nothing was stored."""
    revision: int
    """With the two counts, the fleet afterwards: in a dry run, as it would be."""
    device_count: int
    """The fleet's devices."""
    event_count: int
    """The fleet's events."""
    mapping: ImportMapping
    """The mapping that was used. Sent again, it reads the file the same way."""
    file: FileSummary
    """What was found in the file."""

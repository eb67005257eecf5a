"""How large a file may be."""

from mendwise_service.core.problems import Refusal
from mendwise_service.core.settings import Settings

MOST_BYTES: int = Settings.model_fields["max_import_bytes"].default
MOST_ROWS = 1_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 20_000_000
MOST_TABLES = 200


class FileTooLarge(Refusal):
    status = 413

    def __init__(self, detail: str) -> None:
        super().__init__("file_too_large", f"{detail} Split it, or leave out what is not needed.")


def check_size(size: int, most_bytes: int, what: str = "The file is") -> None:
    if size > most_bytes:
        raise FileTooLarge(f"{what} larger than the limit of {most_bytes / 2**20:.4g} MiB.")


def check_shape(rows: int, columns: int) -> None:
    for count, most, name in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > most:
            raise FileTooLarge(f"The table spans more than the limit of {most:,} {name}.")


def check_tables(count: int) -> None:
    if count > MOST_TABLES:
        raise FileTooLarge(f"There are more than the limit of {MOST_TABLES} sheets, lists or files.")

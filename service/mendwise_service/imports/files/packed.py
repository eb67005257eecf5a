"""Workbooks and archives. Another process unpacks them, so that a crash costs only one request."""

import marshal
import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

from mendwise.errors import InvalidInput
from mendwise_service.imports.files import unpacker
from mendwise_service.imports.files.grids import Grid, sheet_grid
from mendwise_service.imports.files.limits import MOST_CELLS, MOST_TABLES, FileTooLarge, check_size
from mendwise_service.imports.ledger import Ledger

_TURNS = threading.BoundedSemaphore(2)
"""Each unpacker has a memory cap, and this caps their sum."""
_UNPACKED = "Unpacked, the file is"
_TABLE_ENDINGS = {"", ".csv", ".tsv", ".tab", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xml"}
_TABLE_ENDINGS |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".htm", ".html", ".mht", ".mhtml"}


@dataclass(frozen=True)
class Unpacked:
    sheets: list[Grid]
    members: list[tuple[str, bytes]]
    """An archive's files that may be tables, with their names."""


def is_packed(content: bytes) -> bool:
    return content.startswith((unpacker.ZIP, unpacker.GZIP, unpacker.OLD_EXCEL))


def unpack(content: bytes, most_bytes: int, ledger: Ledger) -> Unpacked:
    limits = unpacker.Limits(most_bytes, MOST_CELLS, MOST_TABLES)
    with _TURNS:
        command = [sys.executable, "-P", unpacker.__file__, *map(str, limits)]
        ended = subprocess.run(command, input=content, capture_output=True, check=False)
    if ended.returncode == 1:
        raise RuntimeError(f"The workbook reader did not start: {ended.stderr[-500:]!r}")
    # Only a cap on memory or time ends it without an answer.
    answer: dict[str, Any] = marshal.loads(ended.stdout) if ended.returncode == 0 else {"refusal": "cells"}
    if "refusal" in answer:
        _refuse(answer["refusal"], most_bytes)
    if lost := answer.get("lost"):
        message = f"The workbook has {lost} cells with an error, or with a formula that has no stored result."
        ledger.warn("missing_values", f"{message} To fill them, open it in a spreadsheet and save it again.")
    members = [member for member in answer.get("members", ()) if _may_be_table(member[0])]
    check_size(sum(len(member) for _, member in members), most_bytes, _UNPACKED)
    if len(members) > MOST_TABLES:
        _refuse("parts", most_bytes)
    sheets = [
        sheet_grid(name, rows, merges, answer["from_1904"]) for name, rows, merges in answer.get("sheets", ())
    ]
    return Unpacked(sheets, members)


def _may_be_table(name: str) -> bool:
    path = PurePosixPath(name)
    is_hidden = path.name.startswith((".", "~$")) or "__MACOSX" in path.parts
    return path.suffix.lower() in _TABLE_ENDINGS and not is_hidden


def _refuse(reason: str, most_bytes: int) -> None:
    if reason == "size":
        check_size(most_bytes + 1, most_bytes, _UNPACKED)
    if reason == "cells":
        raise FileTooLarge(
            f"The sheets span more than {MOST_CELLS:,} cells, or more than a file of this size should need. "
            "One stray cell far from the table can do that."
        )
    if reason == "parts":
        raise FileTooLarge(f"The file has more than the limit of {MOST_TABLES} sheets or files.")
    if reason == "password":
        raise InvalidInput.at("/file", "The file has a password. Save it without one.")
    raise InvalidInput.at("/file", "The workbook or archive is damaged. Save it again, as XLSX or CSV.")

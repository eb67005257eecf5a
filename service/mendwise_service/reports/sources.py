"""Files on their way to a report."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath

from mendwise.errors import Notice
from mendwise.wording import listed
from mendwise_service.imports import ImportMapping, Reading, preview_files
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.imports.memory import Known
from mendwise_service.imports.reading import Files
from mendwise_service.imports.results import FileSummary
from mendwise_service.reports.content import FileAccount

_ROWS_LISTED = 12
_WORD = re.compile(r"[^\W\d_]{2,}")


def preview_in_own_units(
    files: Files,
    mapping: ImportMapping,
    time_unit: str | None,
    timezone: str | None,
    known: Known | None = None,
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """A unit or zone that is not given is the one that the files state, or else days and UTC."""
    mapping = ImportMapping.model_validate({"all_sheets": True} | mapping.model_dump(exclude_unset=True))
    read = partial(preview_files, files, known=known or Known(), most_bytes=most_bytes)
    reading = read(mapping, time_unit or "days", timezone or "UTC")
    own = time_unit or reading.mapping.time_unit or "days", timezone or reading.mapping.timezone or "UTC"
    reading = reading if own == (reading.time_unit, reading.timezone) else read(mapping, *own)
    asked = [code for code in reading.file.types if code.meaning is None]
    if asked and not any(code.descriptions for code in asked) and (header := _wordiest(reading.file)):
        guessed = mapping.model_copy(update={"columns": {**mapping.columns, "description": header}})
        return _with_examples(reading, read(guessed, *own))
    return reading


def _with_examples(reading: Reading, described: Reading) -> Reading:
    """A guess at the column of descriptions helps a person to tell the codes apart. It is not stored."""
    asking = {each.pointer: each for each in described.questions if each.pointer == "/mapping/types"}
    return replace(
        reading,
        file=replace(reading.file, types=described.file.types),
        questions=tuple(asking.get(each.pointer, each) for each in reading.questions),
    )


def _wordiest(file: FileSummary) -> str | None:
    """Of the columns that were not read and hold phrases."""
    words = {
        header: sum(len(_WORD.findall(cell)) for cell in cells)
        for header, *cells in zip(file.headers, *file.sample_rows, strict=False)
        if header in file.ignored_headers
    }
    wordiest = max(words, key=words.__getitem__, default=None)
    return wordiest if wordiest and words[wordiest] > len(file.sample_rows) else None


def fleet_name(files: Files) -> str:
    """That of the largest file, which holds the orders, or the words that all the names begin with."""
    stems = [PurePosixPath(name).stem for name, content in sorted(files, key=lambda file: -len(file[1]))]
    beginnings = (stems[0][: gap.start()] for gap in re.finditer(r"[-_ ]", stems[0]) if stems[1:])
    shared = [words for words in beginnings if all(stem.startswith(words) for stem in stems)]
    return max(shared, key=len, default=stems[0]).strip(". ")


def account_of(reading: Reading, files: Files, warnings: Collection[Notice] | None = None) -> FileAccount:
    return FileAccount(
        name=listed([name for name, _ in files]),
        rows=reading.file.rows,
        rows_read=reading.rows_read,
        skipped=tuple(replace(each, rows=each.rows[:_ROWS_LISTED]) for each in reading.skipped),
        types={code.code: code.meaning for code in reading.file.types if code.meaning},
        warnings=tuple(reading.warnings if warnings is None else warnings),
    )

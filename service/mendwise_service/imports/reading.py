"""From files to devices and events, with no database and no server."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from itertools import islice

from mendwise.errors import InvalidInput, Notice
from mendwise_service.core.problems import MOST_FAULTS
from mendwise_service.imports import doubts
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.imports.files.opening import Opener
from mendwise_service.imports.joining import join_tables
from mendwise_service.imports.layout.columns import known_headers
from mendwise_service.imports.ledger import Ledger
from mendwise_service.imports.mapping import FieldName, ImportMapping
from mendwise_service.imports.memory import Habits, Known
from mendwise_service.imports.results import Reading, TableReading
from mendwise_service.imports.rows.checks import record_faults
from mendwise_service.imports.sheets import Sheet, choose_sheets
from mendwise_service.imports.table_reading import read_table

Files = Sequence[tuple[str, bytes]]
"""Each file's name and content."""

_NEW_FLEET = Known()
_DEFAULTS: dict[str, FieldName] = {"default_device": "device", "default_type": "type"}
_HABIT_QUESTIONS = ("/mapping/date_order", "/mapping/decimal")


def read_file(
    content: bytes,
    name: str = "",
    mapping: ImportMapping | None = None,
    time_unit: str = "days",
    timezone: str = "UTC",
    *,
    stored_ids: Collection[str] = (),
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """Read a file for a fleet with this unit and zone, or raise InvalidInput with all that is open."""
    known = Known(frozenset(stored_ids))
    return read_files([(name, content)], mapping, time_unit, timezone, known=known, most_bytes=most_bytes)


def preview_file(
    content: bytes,
    name: str = "",
    mapping: ImportMapping | None = None,
    time_unit: str = "days",
    timezone: str = "UTC",
    *,
    stored_ids: Collection[str] = (),
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """Read as far as the mapping allows. It raises only if the file holds no table, or is too large."""
    known = Known(frozenset(stored_ids))
    return preview_files([(name, content)], mapping, time_unit, timezone, known=known, most_bytes=most_bytes)


def read_files(
    files: Files,
    mapping: ImportMapping | None = None,
    time_unit: str = "days",
    timezone: str = "UTC",
    *,
    known: Known = _NEW_FLEET,
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """As `read_file`, for files that belong together, such as work orders and their asset list."""
    reading = preview_files(files, mapping, time_unit, timezone, known=known, most_bytes=most_bytes)
    if reading.questions:
        raise InvalidInput(reading.questions)
    return reading


def preview_files(
    files: Files,
    mapping: ImportMapping | None = None,
    time_unit: str = "days",
    timezone: str = "UTC",
    *,
    known: Known = _NEW_FLEET,
    most_bytes: int = MOST_BYTES,
) -> Reading:
    """As `preview_file`, for files that belong together. One mapping serves them all."""
    if not files:
        raise InvalidInput.at("/file", "Give at least one file.")
    given = mapping or ImportMapping()
    sheets, ledger = _open(files, given, known, most_bytes)
    reading = join_tables(_read_tables(sheets, given, time_unit, timezone, known), given, time_unit, timezone)
    questions = [*ledger.questions, *reading.questions]
    warnings = [*ledger.warnings, *_remembered_defaults(sheets, given), *reading.warnings]
    if not questions:
        warnings += doubts.settle_retirements(reading)
        faults = record_faults(reading.gathered, time_unit, timezone, reading.fault_at)
        questions += islice(faults, MOST_FAULTS)
    if not (questions or reading.gathered):
        warnings.append(Notice("nothing_read", "The file has no row that counts."))
    if reading.gathered and not (questions or known.device_ids):
        warnings += doubts.unknown_parents(reading, reading.open_parents)
        dates = doubts.dates_of(reading, reading.records_from or known.records_from)
        warnings += doubts.doubtful_dates(reading, dates, is_whole=True)
        reading = replace(reading, open_parents={}, is_whole=True)
    return replace(reading, questions=tuple(questions), warnings=tuple(dict.fromkeys(warnings)))


def _open(files: Files, given: ImportMapping, known: Known, most_bytes: int) -> tuple[list[Sheet], Ledger]:
    remembered = [layout.mapping for layout in known.memory.layouts.values()]
    headers = set().union(*map(known_headers, (given, *remembered)))

    def opened(encoding: str | None) -> tuple[list[Sheet], Ledger]:
        opener = Opener(encoding, headers, most_bytes, ledger := Ledger())
        found = [file for name, content in files for file in opener.open(name, content)]
        return choose_sheets(found, given, headers, known.memory, ledger), ledger

    sheets, ledger = opened(given.encoding)
    usual = next((mapping.encoding for mapping in reversed(remembered) if mapping.encoding), None)
    if usual and any(notice.code == "encoding_guessed" for notice in ledger.warnings):
        # Headers are known only once they are decoded, so the remembered encoding has to be tried.
        with suppress(InvalidInput):
            again = opened(usual)
            if all(sheet.given.encoding == usual for sheet in again[0]):
                return again
    return sheets, ledger


def _read_tables(
    sheets: list[Sheet], given: ImportMapping, time_unit: str, timezone: str, known: Known
) -> list[TableReading]:
    """Asset lists go first, since they say how the devices are spelt, and which ids are locations."""
    order = sorted(
        range(len(sheets)), key=lambda at: len(sheets) > 1 and sheets[at].guess().content != "assets"
    )
    tables: dict[int, TableReading] = {}
    habits = [sheet.remembered.habits.model_copy() if sheet.remembered else Habits() for sheet in sheets]
    for own in habits if given.done is not None else ():
        own.left_out = None
    before = [deepcopy(sheet.ledger) for sheet in sheets]
    for at in order:
        tables[at] = table = read_table(sheets[at], time_unit, timezone, known, habits[at])
        if len(sheets) > 1:
            ids = {*known.device_ids, *(device.description["id"] for device in table.gathered)}
            known = Known(ids, known.memory | table.learnt)
    for at, sheet in enumerate(sheets):
        # A short sheet may not show how it writes dates or numbers, where the others of its file do.
        shown = [habits[other] for other in order if sheets[other].file is sheet.file and other != at]
        if shown and any(question.pointer in _HABIT_QUESTIONS for question in tables[at].questions):
            again = replace(sheet, ledger=before[at])
            usual = habits[at].model_copy(update=Habits.common_to(shown).model_dump(exclude_none=True))
            tables[at] = read_table(again, time_unit, timezone, known, usual)
    return [tables[at] for at in range(len(sheets))]


def _remembered_defaults(sheets: list[Sheet], given: ImportMapping) -> list[Notice]:
    """Nothing in the file could show that it is about another machine, or other work, than the last."""
    return [
        Notice("remembered_default", f"`{option}` was taken to be {value!r}, as in the last such file.")
        for option, field in _DEFAULTS.items()
        for sheet in sheets
        if (value := getattr(sheet.given, option)) and not getattr(given, option)
        if sheet.remembered and value == getattr(sheet.remembered.mapping, option)
        if not sheet.guess().columns.get(field)
    ]

"""Which rows are work that was done, and of what type."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

from mendwise_service.imports.cells.words import is_yes, key, keys, text, word
from mendwise_service.imports.layout.presets import Exclusion
from mendwise_service.imports.layout.vocabulary import (
    DONE,
    NOT_DONE,
    OPEN,
    SAP_DELETED,
    SAP_DONE,
    SAP_OPEN,
    TYPES,
)
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import EventType
from mendwise_service.imports.rows.rows import Rows

_QUESTIONS = {
    "status": (
        "done",
        "Column {header!r} has the statuses {codes}. List all those that count as `done`. "
        "If it says nothing about the work, set `columns.status` to null.",
    ),
    "type": (
        "types",
        "Column {header!r} has codes with no mapping: {codes}. In `types`, map each to repair, pm, "
        "overhaul, replacement or reading, or to null to leave it out.",
    ),
}
_MOST_LISTED, _MOST_DESCRIPTIONS = 200, 3


@dataclass(frozen=True)
class Code:
    """A work type or a status as the file spells it."""

    code: str
    """As it is first written."""
    count: int
    """The rows that have it."""
    meaning: str | None
    """An event type or `done`; `skip` if its rows are left out; None while that is open."""
    descriptions: tuple[str, ...] = ()
    """While its meaning is open, the commonest descriptions of its rows."""


def apply_exclusions(rows: Rows) -> None:
    for rule in rows.preset.exclude:
        if header := rows.consult(keys(rule.column)):
            flags = _excluded(rows, rule, rows.words(header))
            if rule.reason in ("cancelled", "amended"):
                rows.note_cancelled(flags)
            rows.leave_out(flags, rule.reason, rule.detail)


def _excluded(rows: Rows, rule: Exclusion, cells: list[str]) -> list[bool]:
    distinct = set(cells)
    if rule.when == "names_this_row":
        return [bool(name) and name in distinct for name in rows.words(rows.header("id"))]
    if rule.when == "equals":
        hits = distinct.intersection(rule.values)
    else:
        hits = {cell for cell in distinct if is_yes(cell) == (rule.when == "yes")}
    only = rule.only_code and word(rule.only_code)
    codes = rows.words(rows.header("type"))
    return [cell in hits and only in (None, code) for cell, code in zip(cells, codes, strict=True)]


def keep_done(rows: Rows) -> list[Code]:
    """Leave out work that was planned or cancelled, and list the statuses."""
    if not (header := rows.header("status")):
        if rows.mapping.done is not None:
            rows.ledger.ask("columns/status", "`done` lists statuses. Name their column as `columns.status`.")
        elif rows.preset.done and "status" not in rows.mapping.columns:
            rows.ledger.warn("no_status", "The file has no status column, so every row counts as done.")
        return []
    statuses, spelled = rows.words(header), _spellings(rows, header)
    done = rows.preset.done if rows.mapping.done is None else rows.mapping.done
    counted = None if done is None else set(map(word, done))
    verdicts = {status: _is_done(status, counted) for status in spelled}
    if list(spelled) == [""] and done is None:
        return []
    left_out = quoted(spelled[status] for status, verdict in verdicts.items() if verdict is False)
    undone = [status for status, verdict in verdicts.items() if verdict is False]
    new = _new_statuses(rows, undone)
    if cancelled := {s for s in undone if not (_is_open(s) or _is_done(s, None))}.difference(new):
        rows.note_cancelled([status in cancelled for status in statuses])
    rows.leave_out([verdicts[status] is False for status in statuses], "not_done", f"Status {left_out}.")
    rows.settle(done=[spelled[status] for status in verdicts if verdicts[status]] if done is None else done)
    meanings = {True: "done", False: "skip", None: None}
    counts = Counter(statuses).most_common()
    return [Code(spelled[status], count, meanings[verdicts[status]]) for status, count in counts]


def _is_done(status: str, done: set[str] | None) -> bool | None:
    tokens = set(status.split())
    if done is not None and status in done:
        return True
    if SAP_DELETED in tokens:
        return False
    if done is not None:
        return bool(tokens & done) and bool(done.intersection(SAP_DONE))
    if key(status) in DONE or tokens.intersection(SAP_DONE):
        return True
    return False if key(status) in NOT_DONE else None


def _new_statuses(rows: Rows, undone: list[str]) -> list[str]:
    """A remembered `done` leaves out statuses on which the caller never ruled."""
    if rows.mapping.done is None:
        return []
    if rows.habits.left_out is None:
        rows.habits.left_out = undone[:_MOST_LISTED]
        return []
    new = [
        s
        for s in undone
        if s not in rows.habits.left_out and _is_done(s, None) is not False and not _is_open(s)
    ]
    if new:
        message = f"The statuses {quoted(new)} are new to this fleet, and their rows were left out."
        rows.ledger.warn("new_status", f"{message} List all that count as `done`.")
    return new


def _is_open(status: str) -> bool:
    tokens = set(status.split())
    return key(status) in OPEN or (SAP_DELETED not in tokens and not tokens.isdisjoint(SAP_OPEN))


def keep_typed(rows: Rows) -> list[Code]:
    """Leave out the codes that are mapped to null, and list the codes."""
    if not (header := rows.header("type")):
        return []
    codes, spelled = rows.words(header), _spellings(rows, header)
    given = {word(code): kind for code, kind in (rows.preset.types | rows.mapping.types).items()}
    known = {code: TYPES[key(code)] for code in spelled if key(code) in TYPES} | given
    counts = Counter(codes)
    unwanted = {code: spelled[code] for code in spelled if known.get(code, "") is None}
    detail = f"Type {quoted(unwanted.values())}, which the mapping leaves out."
    rows.leave_out([code in unwanted for code in codes], "type_left_out", detail)
    rows.settle(types=rows.mapping.types | {spelled[c]: known[c] for c in spelled if c in known})
    meanings: dict[str, str | None] = {"": rows.mapping.default_type}
    meanings |= {code: kind or "skip" for code, kind in known.items()}
    return [Code(spelled[code], count, meanings.get(code)) for code, count in counts.most_common()]


def ask_about_codes(rows: Rows, field: Literal["status", "type"], codes: list[Code]) -> tuple[Code, ...]:
    """Ask for the open ones, and list the commonest. What only malformed rows hold is no code."""
    if any(code.meaning is None for code in codes):
        header, (option, question) = rows.header(field), _QUESTIONS[field]
        in_rows = zip(rows.numbers, rows.words(header), strict=True)
        sound = {code for number, code in in_rows if number not in rows.ledger.malformed}
        sound -= {""} if field == "type" else set()
        codes = [code for code in codes if code.meaning or word(code.code) in sound]
        codes = _with_descriptions(rows, header, codes)
        if unknown := [code for code in codes if code.meaning is None]:
            listed = quoted((code.code for code in unknown), 50)
            examples = (
                f" {quoted([code.code])} has {code.count} of the rows, such as {quoted(code.descriptions)}."
                for code in unknown[:10]
                if code.descriptions
            )
            rows.ledger.ask(option, question.format(header=header, codes=listed) + "".join(examples))
    return tuple(codes[:_MOST_LISTED])


def _with_descriptions(rows: Rows, header: str | None, codes: list[Code]) -> list[Code]:
    examples: dict[str, list[str]] = {word(code.code): [] for code in codes if code.meaning is None}
    if described := rows.header("description"):
        pairs = Counter(zip(rows.words(header), rows.columns[described], strict=True))
        for (code, cell), _ in pairs.most_common():
            if code in examples and len(examples[code]) < _MOST_DESCRIPTIONS and (written := text(cell)):
                examples[code].append(written[:200])
    return [replace(code, descriptions=tuple(examples.get(word(code.code), ()))) for code in codes]


def event_types(rows: Rows) -> list[EventType | None]:
    types = {"": rows.mapping.default_type} | {word(code): kind for code, kind in rows.mapping.types.items()}
    return [types.get(code) for code in rows.words(rows.header("type"))]


def _spellings(rows: Rows, header: str) -> dict[str, str]:
    """Each distinct word, as it is first written."""
    spelled: dict[str, str] = {}
    for cell in dict.fromkeys(rows.columns[header]):
        spelled.setdefault(word(cell), text(cell))
    return spelled

"""Ids and labels."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable

from mendwise_service.core.api.schemas import LONGEST_ID
from mendwise_service.imports.cells.words import Cell, key, text, word
from mendwise_service.imports.files.own_form import own_text
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import FieldName
from mendwise_service.imports.rows.rows import Rows

LONGEST_LABEL = 1000
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_NO_NAME = {"", "-", "n/a", "#n/a", "null", "nan", "#ref!"}


def read_names(rows: Rows, field: FieldName) -> list[str | None]:
    """Several columns are joined by a slash. Without its last part, a name is missing."""
    longest = LONGEST_LABEL if field == "mode" else LONGEST_ID

    def name(cell: Cell) -> str | None:
        if rows.is_own_form:
            return own_text(cell) if field == "mode" else own_text(cell) or None
        written = text(cell)
        if field != "mode" and _ROUNDED.fullmatch(written):
            raise ValueError("is an id that a spreadsheet has rounded. Export the column again, as text")
        return None if written.lower() in _NO_NAME or written.lower() == rows.preset.unset else written

    parts = [rows.read(header, name) for header in rows.mapping.headers(field)] or [[None] * len(rows)]
    names = parts[0]
    if len(parts) > 1:
        names = [row[-1] and "/".join(filter(None, row)) for row in zip(*parts, strict=True)]
    for number in rows.where([name and len(name) > longest for name in names]):
        rows.ledger.reject(number, f"its {field} is longer than {longest} characters. Shorten it.")
    return names


def keep_rows_with_devices(rows: Rows) -> None:
    names = read_names(rows, "device")
    if rows.is_own_form:
        for number in rows.where([not name for name in names]):
            rows.ledger.reject(number, "its device has no id. Give it one.")
    elif names and not any(names) and not rows.ledger.malformed:
        detail = f"Column {rows.mapping.headers('device')[-1]!r} is empty. Name another as `columns.device`."
        rows.ledger.ask("columns/device", detail)
        return
    missing = [
        not name and n not in rows.ledger.malformed for name, n in zip(names, rows.numbers, strict=True)
    ]
    message = f"Rows with nothing in column {rows.mapping.headers('device')[-1]!r} were left out."
    rows.ledger.warn_of_rows("no_device", message, rows.where(missing))
    rows.leave_out(missing, "no_device", "They name no device.")


def read_devices(rows: Rows, stored_ids: Collection[str]) -> list[str | None]:
    """One device must not become two because it was typed in lower case, or lost its zeros in Excel."""
    names = read_names(rows, "device")
    # Of the files in our own form, only an export states its unit.
    if rows.mapping.exact_ids or (rows.is_own_form and rows.mapping.time_unit):
        return names
    counts, stored = Counter(filter(None, names)), set(stored_ids)
    if rows.is_own_form:
        return [
            name and (name if name in stored or text(name) in counts else text(name) or name)
            for name in names
        ]
    spellings: dict[str, str] = {}
    for group in _grouped((name for name, _ in counts.most_common()), word).values():
        usual = next((name for name in group if name in stored), group[0])
        spellings |= {name: usual for name in group if name not in stored}
    in_fleet, in_file = _grouped(stored, _loose_id), _grouped(set(spellings.values()), _loose_id)
    for name, usual in spellings.items():
        matches = in_fleet.get(_loose_id(usual), [])
        if len(matches) == len(in_file[_loose_id(usual)]) == 1 and matches[0] not in counts:
            spellings[name] = matches[0]
    if merged := [
        f"{quoted([name])} as {quoted([usual])}" for name, usual in spellings.items() if name != usual
    ]:
        message = f"{len(merged)} device ids were read as another spelling: {', '.join(merged[:5])}."
        rows.ledger.warn("ids_merged", f"{message} If these are different devices, set `exact_ids`.")
    final = _grouped({spellings.get(name, name) for name in counts}, lambda name: _loose_id(key(name)))
    if alike := next((sorted(group) for group in final.values() if len(group) > 1), None):
        rows.ledger.warn("similar_ids", f"Ids such as {quoted(alike)} count as different devices.")
    return [name and spellings.get(name, name) for name in names]


def _loose_id(name: str) -> str:
    """What is left of an id after a spreadsheet has taken it for a number."""
    folded = word(name)
    return folded.lstrip("0") if folded.isdecimal() else folded


def _grouped(names: Iterable[str], likeness: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(likeness(name), []).append(name)
    return groups

"""Ids and labels."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import accumulate

from mendwise_service.core.api.schemas import LONGEST_ID
from mendwise_service.histories.events.schemas import MOST_DESCRIPTION_CHARACTERS
from mendwise_service.imports.cells.words import Cell, is_placeholder, key, text, word
from mendwise_service.imports.files.own_form import own_text
from mendwise_service.imports.layout.vocabulary import NO_DEVICE
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import FieldName
from mendwise_service.imports.rows.rows import Rows

LONGEST_LABEL = 1000
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_LIST = re.compile(r" ?[,;&+|] ?| (?:and|und|/) |(?<=\d)/(?=[A-Za-z]+-?\d)")
_NO_NAME = {"", "-", "n/a", "#n/a", "null", "nan", "#ref!"}


def read_names(rows: Rows, field: FieldName) -> list[str | None]:
    """Several columns are joined by a slash. Without its last part, a name is missing."""
    longest = LONGEST_LABEL if field == "mode" else LONGEST_ID

    def name(cell: Cell) -> str | None:
        if rows.is_own_form:
            return own_text(cell) if field == "mode" else own_text(cell) or None
        written = text(cell)
        if "E+" in written and field != "mode" and _ROUNDED.fullmatch(written):
            raise ValueError("is an id that a spreadsheet has rounded. Export the column again, as text")
        return None if written.lower() in _NO_NAME or written.lower() == rows.preset.unset else written

    parts = [rows.read(header, name) for header in rows.mapping.headers(field)] or [[None] * len(rows)]
    names = parts[0]
    if len(parts) > 1:
        names = [row[-1] and "/".join(filter(None, row)) for row in zip(*parts, strict=True)]
    for number in rows.where([name and len(name) > longest for name in names]):
        rows.ledger.reject(number, f"its {field} is longer than {longest} characters. Shorten it.")
    return names


def read_texts(rows: Rows, field: FieldName) -> list[str | None]:
    """Free text, which is cut rather than refused if it is long."""

    def tidy(cell: Cell) -> str | None:
        if rows.is_own_form:
            return own_text(cell)
        written = text(cell)
        return None if written.lower() in _NO_NAME or written.lower() == rows.preset.unset else written

    parts = [rows.read(header, tidy) for header in rows.mapping.headers(field)] or [[None] * len(rows)]
    texts = parts[0]
    if len(parts) > 1:
        texts = [" / ".join(filter(None, row)) or None for row in zip(*parts, strict=True)]
    longest = MOST_DESCRIPTION_CHARACTERS if field == "description" else LONGEST_LABEL
    return [written and written[:longest] for written in texts]


def keep_rows_with_devices(rows: Rows, stored_ids: Collection[str]) -> None:
    for header in rows.mapping.headers("device") if rows.mapping.fill_down else ():
        rows.columns = rows.columns | {header: list(accumulate(rows.columns[header], _or_above))}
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
    if names and names[0] and len(set(names)) == len(names) - sum(missing) + 1:
        message += " If each belongs to the device above it, set `fill_down`."
    rows.ledger.warn_of_rows("no_device", message, rows.where(missing))
    rows.leave_out(missing, "no_device", "They name no device.")
    if not (rows.is_own_form or rows.mapping.exact_ids):
        _leave_out_false_devices(rows, stored_ids)


def _or_above(above: Cell, cell: Cell) -> Cell:
    return cell if text(cell) else above


def _leave_out_false_devices(rows: Rows, stored_ids: Collection[str]) -> None:
    """`Unknown` is no device, and nor is `P-1, P-2`."""
    header = rows.mapping.headers("device")[-1]
    names = {cell: text(cell) for cell in dict.fromkeys(rows.columns[header])}
    known = {*names.values(), *stored_ids}
    vague = [cell for cell, name in names.items() if _is_vague(name)]
    lists = [c for c, name in names.items() if rows.mapping.content != "assets" and _is_list(name, known)]
    for reason, cells, fault, cure in (
        ("unknown_device", vague, "no real device", "Name the device"),
        ("several_devices", lists, "several devices", "Give each device a row"),
    ):
        if wanted := set(cells):
            flags = [cell in wanted for cell in rows.columns[header]]
            message = f"Rows that name {fault} were left out: {quoted(map(names.get, cells), 5)}."
            message += f" {cure}, or set `exact_ids` if these are ids."
            rows.ledger.warn_of_rows(reason, message, rows.where(flags))
            rows.leave_out(flags, reason, f"They name {fault}.")


def _is_vague(name: str) -> bool:
    return key(name) in NO_DEVICE or is_placeholder(word(name)) or (bool(name) and not name.strip("?-"))


def _is_list(name: str, known: Collection[str]) -> bool:
    """Its parts are known devices, or ids of one pattern. `Pump 1, north` is a name."""
    if len(parts := [part for part in _LIST.split(name[:2000]) if part]) < 2:
        return False
    patterns = {re.sub(r"[^\W\d]+", "A", re.sub(r"\d+", "0", part)) for part in parts}
    are_ids = len(patterns) == 1 and re.fullmatch(r"A[-_.]?0\S*", patterns.pop()) is not None
    is_part_known = any(part in known for part in parts)
    return all(part in known for part in parts) or (are_ids and (is_part_known or "/" not in name))


def read_devices(rows: Rows, stored_ids: Collection[str]) -> list[str | None]:
    """One device must not become two because it was typed in lower case, or lost its zeros in Excel."""
    if not rows.header("device"):
        return [rows.mapping.default_device] * len(rows)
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
    in_fleet, in_file = _grouped(stored, loose_id), _grouped(set(spellings.values()), loose_id)
    for name, usual in spellings.items():
        matches = in_fleet.get(loose_id(usual), [])
        if len(matches) == len(in_file[loose_id(usual)]) == 1 and matches[0] not in counts:
            spellings[name] = matches[0]
    if merged := [
        f"{quoted([name])} as {quoted([usual])}" for name, usual in spellings.items() if name != usual
    ]:
        message = f"{len(merged)} device ids were read as another spelling: {', '.join(merged[:5])}."
        rows.ledger.warn("ids_merged", f"{message} If these are different devices, set `exact_ids`.")
    final = _grouped({spellings.get(name, name) for name in counts}, lambda name: loose_id(key(name)))
    if alike := next((sorted(group) for group in final.values() if len(group) > 1), None):
        rows.ledger.warn("similar_ids", f"Ids such as {quoted(alike)} count as different devices.")
    return [name and spellings.get(name, name) for name in names]


def in_usual_spelling(rows: Rows, labels: list[str | None]) -> list[str | None]:
    """Labels that differ only in letter case become one: as the fleet spells it, or else as most rows do."""
    counts = Counter(filter(None, labels)).most_common()
    usual = {label: rows.spellings.setdefault(word(label), label) for label, _ in counts}
    return [label and usual[label] for label in labels]


def loose_id(name: str) -> str:
    """What is left of an id after a spreadsheet has taken it for a number."""
    folded = word(name)
    return folded.lstrip("0") if folded.isdecimal() else folded


def _grouped(names: Iterable[str], likeness: Callable[[str], str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(likeness(name), []).append(name)
    return groups

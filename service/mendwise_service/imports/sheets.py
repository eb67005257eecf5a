"""Choosing the tables to read among an import's files and sheets, each with its part of the mapping."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mendwise.errors import InvalidInput
from mendwise_service.imports.cells.words import key, word
from mendwise_service.imports.files.opening import OpenFile
from mendwise_service.imports.files.tables import Table, find_table
from mendwise_service.imports.layout.columns import choose_columns
from mendwise_service.imports.layout.vocabulary import ASSET_SHEETS, TYPES
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import EVENT_TIMES, VALUE_GROUPS, ImportMapping
from mendwise_service.imports.memory import Layout, Memory, fingerprint

_NOTHING, _DEVICES, _OTHER_CONTENT, _WANTED = range(4)


@dataclass(frozen=True)
class Sheet:
    """A table with what is known about it before its rows are read."""

    file: OpenFile
    table: Table
    ledger: Ledger
    remembered: Layout | None
    given: ImportMapping
    """The caller's mapping, and what the fleet remembers of these headers."""
    name: str = ""
    """Where several tables are read, what tells this one from the others."""

    def guess(self) -> ImportMapping:
        return choose_columns(self.table.columns, self.given, Ledger())[0]


def choose_sheets(
    files: Sequence[OpenFile], given: ImportMapping, known: Collection[str], memory: Memory, ledger: Ledger
) -> list[Sheet]:
    """At least one of each file."""
    chosen = []
    for file in files:
        sheets = []
        for grid in _named(file, given.sheet, len(files) == 1).grids:
            table = find_table(grid, known, own := Ledger())
            layout = memory.layouts.get(fingerprint(table.columns))
            sheets.append(Sheet(file, table, own, layout, layout.completing(given) if layout else given))
        chosen += sheets if len(sheets) == 1 else _choose(sheets, given, ledger)
    if len(chosen) == 1:
        return chosen
    headers = {key(header) for sheet in chosen for header in sheet.table.columns}
    has_status = any(sheet.guess().headers("status") for sheet in chosen)
    return [
        replace(sheet, given=_own_part(sheet, headers, has_status), name=_name(sheet, len(files)))
        for sheet in chosen
    ]


def _named(file: OpenFile, wanted: str | int | None, must_have_it: bool) -> OpenFile:
    if wanted is None or file.grids[0].name is None:
        return file
    for number, grid in enumerate(file.grids, start=1):
        if wanted == number or (isinstance(wanted, str) and word(wanted) == word(grid.name or "")):
            return replace(file, grids=[grid])
    if must_have_it:
        names = quoted(grid.name for grid in file.grids)
        raise InvalidInput.at("/mapping/sheet", f"There is no sheet {wanted!r}. The file has {names}.")
    return file


def _choose(sheets: list[Sheet], given: ImportMapping, ledger: Ledger) -> list[Sheet]:
    scores = [_promise(sheet, given) for sheet in sheets]
    best = [sheet for sheet, score in zip(sheets, scores, strict=True) if score == max(scores)]
    names = quoted(sheet.table.grid.name for sheet in sheets)
    if any(sheet.given.all_sheets for sheet in sheets):
        chosen = _with_types(_all_that_count(sheets, scores, given))
    elif again := [sheet for sheet in best if sheet.given.sheet == sheet.table.grid.name]:
        chosen = again
    else:
        chosen = best[:1]
        if len(best) > 1:
            ledger.ask("sheet", f"The file has the sheets {names}. Name one as `sheet`, or set `all_sheets`.")
            return chosen
    if len(chosen) < len(sheets):
        read = quoted(sheet.table.grid.name for sheet in chosen)
        cure = "`sheet` picks another, and `all_sheets` reads all that hold work orders or assets."
        ledger.warn("other_sheets", f"Of the sheets {names}, only {read} counted. {cure}")
    return chosen


def _promise(sheet: Sheet, given: ImportMapping) -> int:
    """How much a sheet looks like the one that is wanted."""
    found = replace(sheet, given=sheet.given.model_copy(update={"content": None})).guess()
    if not (found.headers("device") or found.default_device) or not sheet.table.row_count:
        return _NOTHING
    if found.content == "assets" or any(map(found.headers, EVENT_TIMES)):
        return _WANTED if found.content == (given.content or "work_orders") else _OTHER_CONTENT
    return _WANTED - 1 if given.content == "assets" else _DEVICES


def _all_that_count(sheets: list[Sheet], scores: list[int], given: ImportMapping) -> list[Sheet]:
    """A sheet of orders whose columns are unclear is kept, so that they are asked for."""
    chosen, largest = [], max(sheets, key=lambda sheet: len(sheet.table.numbers) * len(sheet.table.columns))
    for sheet, score in zip(sheets, scores, strict=True):
        found = sheet.guess()
        has_orders = found.headers("type") and any(key(header) != "id" for header in found.headers("id"))
        if score == _WANTED or (score == _OTHER_CONTENT and not given.content):
            chosen.append(sheet)
        elif score == _DEVICES and not has_orders and _is_called_assets(sheet):
            chosen.append(replace(sheet, given=sheet.given.model_copy(update={"content": "assets"})))
        elif has_orders or (sheet is largest and _WANTED not in scores):
            chosen.append(sheet)
    return chosen


def _with_types(sheets: list[Sheet]) -> list[Sheet]:
    """A sheet called `PM` needs no column of types. One with neither is a plan, if others have types."""
    typed = []
    for sheet in sheets:
        name, found = key(sheet.table.grid.name or ""), sheet.guess()
        if found.content == "assets" or found.headers("type"):
            typed.append(sheet)
        elif kind := TYPES.get(name) or TYPES.get(name.removesuffix("s")) or found.default_type:
            typed.append(replace(sheet, given=sheet.given.model_copy(update={"default_type": kind})))
    return typed if any(sheet.guess().content == "work_orders" for sheet in typed) else sheets


def _is_called_assets(sheet: Sheet) -> bool:
    name = key(sheet.table.grid.name or "")
    return name.startswith(ASSET_SHEETS) or name.endswith("register")


def _own_part(sheet: Sheet, all_headers: Collection[str], has_status: bool) -> ImportMapping:
    """One mapping serves several tables. Each takes what it has, and what none has is asked about."""
    given, elsewhere = sheet.given, set(all_headers).difference(map(key, sheet.table.columns))
    own: dict[str, Any] = {
        "columns": {
            f: h for f, h in given.columns.items() if elsewhere.isdisjoint(map(key, given.headers(f)))
        }
    }
    for group in VALUE_GROUPS:
        if named := getattr(given, group):
            own[group] = {
                name: header for name, header in named.items() if key(header) not in elsewhere
            } or None
    sheet = replace(sheet, given=given.model_copy(update=own))
    if has_status and not sheet.guess().headers("status"):
        own["done"] = None
    return given.model_copy(update=own)


def _name(sheet: Sheet, file_count: int) -> str:
    in_file = sheet.table.grid.name if len(sheet.file.grids) > 1 else None
    return ", ".join(filter(None, (sheet.file.name if file_count > 1 else None, in_file)))[-200:] or "file"

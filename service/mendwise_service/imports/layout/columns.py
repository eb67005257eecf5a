"""Giving each field its column: by the caller's word, else the preset's, else by its header."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise_service.api.schemas import LONGEST_ID
from mendwise_service.imports.cells.dates import as_clocks, day_text, is_clock
from mendwise_service.imports.cells.numbers import named_unit
from mendwise_service.imports.cells.words import Cell, key, keys, text
from mendwise_service.imports.layout.presets import PRESETS, Preset, find_preset
from mendwise_service.imports.layout.vocabulary import CLOCK_HEADERS, HEADERS
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import (
    AMOUNTS,
    DATES,
    DEVICE_DATES,
    EVENT_DATES,
    EVENT_TIMES,
    VALUE_GROUPS,
    FieldName,
    ImportMapping,
)

Columns = Mapping[str, Sequence[Cell]]
Chosen = dict[FieldName, list[str]]

_VAGUE_DATES = set(DATES) - {"at", "observed_from", "observed_until"}
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]$|\b(?:usd|eur|gbp)$", re.IGNORECASE)
_LAST_WORD = re.compile(r"(?:[ _](?:in[ _])?[a-zA-Z]+|(?<=[a-z])[A-Z][a-z]+)$")


def known_headers(given: ImportMapping) -> set[str]:
    """The keys by which a row is recognised as the header."""
    spellings = (part for preset in PRESETS for field in preset.columns for part in preset.spellings(field))
    known = {name for names in (*HEADERS.values(), *spellings) for name in names}
    return (known | set(map(key, given.named_headers()))) - {""}


def promise(headers: list[str], given: ImportMapping) -> int:
    """How much a sheet with these headers looks like the one that is wanted."""
    found, _ = choose_columns(dict.fromkeys(headers, ()), given, Ledger())
    is_wanted = found.content == (given.content or "work_orders")
    has_time = found.content == "assets" or any(map(found.headers, EVENT_TIMES))
    return bool(found.headers("device")) * (1 + has_time + (has_time and is_wanted))


def choose_columns(columns: Columns, given: ImportMapping, ledger: Ledger) -> tuple[ImportMapping, Preset]:
    """The mapping with its columns filled in, under the headers that the file really has."""
    preset = find_preset(given.preset, set(map(key, columns)))
    chosen: Chosen = {
        field: _located(given.headers(field), columns, f"columns/{field}", ledger) for field in given.columns
    }
    groups = {group: _group(group, getattr(given, group), columns, ledger) for group in VALUE_GROUPS}
    for group, named in groups.items():
        for name in named.keys() & DERIVED_COVARIATES:
            ledger.ask(
                group, f"{name!r} is worked out from the history. Give yours another name in `{group}`."
            )
    grouped = {header for group in groups.values() for header in group.values()}

    def free() -> list[str]:
        taken = {header for headers in chosen.values() for header in headers} | grouped
        return [name for name in columns if name not in taken and key(name) not in keys(preset.ignore)]

    # One source settles when events happen. A second would only overrule it.
    for spellings in ({field: preset.spellings(field) for field in preset.columns}, _ordinary_spellings()):
        is_timed, open_headers = any(map(chosen.get, EVENT_TIMES)), _by_key(free())
        for field, parts in spellings.items():
            if field not in chosen and not (is_timed and field in EVENT_TIMES):
                headers = [_first(part, open_headers, field in AMOUNTS) for part in parts]
                if field in _VAGUE_DATES and field not in preset.columns and headers[0]:
                    headers = headers if _may_hold_dates(columns[headers[0]]) else [None]
                if headers[0 if field in DATES else -1]:
                    chosen[field] = [header for header in headers if header]
    _pair_dates_with_times(chosen, given, columns, free())

    describes_devices = any(map(chosen.get, DEVICE_DATES)) or groups["attributes"]
    is_asset_list = describes_devices and not any(map(chosen.get, EVENT_TIMES))
    content = given.content or ("assets" if is_asset_list else "work_orders")
    if content == "assets":
        if "device" not in chosen and chosen.get("id"):
            chosen["device"] = chosen["id"]
        chosen = {field: headers for field, headers in chosen.items() if field in ("device", *DEVICE_DATES)}
        if given.attributes is None:
            usable = (name for name in free() if name not in DERIVED_COVARIATES and len(name) <= LONGEST_ID)
            groups["attributes"] |= {name: name for name in usable if _sample(columns[name])}
    else:
        _take_last_resorts(chosen, free())
    _ask_about_twins(chosen, given, columns, ledger)

    found: dict[str, Any] = {
        "preset": preset.name,
        "content": content,
        "columns": {field: names[0] if len(names) == 1 else names or None for field, names in chosen.items()},
        "default_type": given.default_type or preset.default_type,
        "duration_unit": given.duration_unit or preset.duration_unit,
    }
    found |= {group: named or getattr(given, group) for group, named in groups.items()}
    return given.model_copy(update=found), preset


def _ordinary_spellings() -> dict[FieldName, list[tuple[str, ...]]]:
    return {field: [names] for field, names in HEADERS.items()}


def _by_key(headers: Iterable[str]) -> dict[str, str]:
    return {key(header): header for header in reversed(list(headers))}


def _first(spellings: Iterable[str], headers: dict[str, str], may_have_unit: bool) -> str | None:
    if may_have_unit:
        headers = {key(_without_unit(header)): header for header in reversed(headers.values())} | dict(
            headers
        )
    return next((headers[name] for name in spellings if name in headers), None)


def _without_unit(header: str) -> str:
    bare = _BRACKETS.sub("", header)
    return _LAST_WORD.sub("", header) if bare == header and named_unit(header) else bare


def _located(wanted: Iterable[str], headers: Collection[str], option: str, ledger: Ledger) -> list[str]:
    found = []
    for name in wanted:
        if header := name if name in headers else _by_key(headers).get(key(name)):
            found.append(header)
        else:
            close = get_close_matches(name[:LONGEST_ID], list(headers), n=1)
            hint = f"Did you mean {quoted(close)}?" if close else f"It has {quoted(headers, 40)}."
            ledger.ask(option, f"The file has no column {quoted([name])}. {hint}")
    return found


def _group(group: str, given: Mapping[str, str] | None, columns: Columns, ledger: Ledger) -> dict[str, str]:
    if given is None:
        named = {
            header[len(group) + 1 :]: header for header in columns if header.lower().startswith(f"{group}.")
        }
        return {name: header for name, header in named.items() if 0 < len(name) <= LONGEST_ID}
    return {name: header for name in given for header in _located([given[name]], columns, group, ledger)}


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    return list(islice((cell for cell in cells if cell != ""), 50))


def _pair_dates_with_times(chosen: Chosen, given: ImportMapping, columns: Columns, free: list[str]) -> None:
    """A column called Time may hold ages, whole timestamps, or the clock that goes with a date."""
    guessed = [names[0] for field, names in chosen.items() if field == "time" and field not in given.columns]
    clocks = _by_key(header for header in (*free, *guessed) if _holds_clocks(columns[header]))
    for field in DATES:
        if len(chosen.get(field, ())) == 1 and field not in given.columns:
            name = key(chosen[field][0])
            is_main = field == next(filter(chosen.get, EVENT_DATES), None)
            partners = (name.replace("date", "time"), f"{name}time", *(CLOCK_HEADERS if is_main else ()))
            if clock := _first(partners, clocks, may_have_unit=False):
                chosen[field].append(clock)
                if clock in guessed and any(cell != "" for cell in columns[chosen[field][0]]):
                    chosen.pop("time", None)
    if guessed and "time" in chosen and not any(map(chosen.get, EVENT_DATES)):
        sample = _sample(columns[guessed[0]])
        if sample and all(re.search(r"\w[-./ ]+\w+[-./, ]+\d", day_text(cell)) for cell in sample):
            chosen["at"] = chosen.pop("time")


def _holds_clocks(cells: Sequence[Cell]) -> bool:
    sample = _sample(cells)
    return sum(map(is_clock, as_clocks(sample) if _are_fractions(sample) else sample)) > len(sample) / 2


def _are_fractions(sample: list[Cell]) -> bool:
    return all(is_clock(cell) or re.match(r"0($|[.,])", text(cell)) for cell in sample)


def _may_hold_dates(cells: Sequence[Cell]) -> bool:
    """A column called Completed may hold yes and no, and one called Start only a time of day."""
    sample = [written for written in map(text, _sample(cells)) if len(written) > 1]
    return not _sample(cells) or any(
        re.search(r"\d.*\d", cell[:64]) and not is_clock(cell) for cell in sample
    )


def _take_last_resorts(chosen: Chosen, free: list[str]) -> None:
    """A file's only column of dates, or its meter, must be what places its events."""
    if not any(field in chosen for field in EVENT_TIMES):
        dates = [header for header in free if re.search("(?<!up)date|datum", key(header))]
        if len(dates) == 1:
            chosen["at"] = dates
        elif not dates and chosen.get("meter"):
            chosen["time"] = chosen.pop("meter")


def _ask_about_twins(chosen: Chosen, given: ImportMapping, columns: Columns, ledger: Ledger) -> None:
    for field, headers in chosen.items():
        for header in headers if field not in given.columns else ():
            if columns.get(twin := f"{header} (2)", columns[header]) != columns[header]:
                detail = f"Two columns are called {header!r}. Map `{field}` to {header!r} or to {twin!r}."
                ledger.ask(f"columns/{field}", detail)

"""Giving each field its column: by the caller's word, else the preset's, else by its header."""

from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise_service.core.api.schemas import LONGEST_ID
from mendwise_service.imports.cells.words import key, keys
from mendwise_service.imports.layout.guesses import (
    cost_parts,
    date_of_status,
    is_asset_list,
    may_hold_dates,
    mend_details,
    pair_dates_with_times,
    sample_of,
    take_last_resorts,
)
from mendwise_service.imports.layout.headers import Chosen, Columns, by_key, first_header
from mendwise_service.imports.layout.presets import PRESETS, Preset, find_preset
from mendwise_service.imports.layout.vocabulary import ASSET_CLASS_HEADERS, COST_PARTS, HEADERS
from mendwise_service.imports.ledger import Ledger, quoted
from mendwise_service.imports.mapping import (
    AMOUNTS,
    DATES,
    DETAILS,
    DEVICE_DATES,
    EVENT_TIMES,
    VALUE_GROUPS,
    FieldName,
    ImportMapping,
)

_VAGUE_DATES = set(DATES) - {"at", "observed_from"}
_DEVICE_FIELDS = ("device", *DEVICE_DATES, "class", "idle")


def known_headers(given: ImportMapping) -> set[str]:
    """The keys by which a row is recognised as the header."""
    spellings = (part for preset in PRESETS for field in preset.columns for part in preset.spellings(field))
    usual = (names for field, names in HEADERS.items() if field != "count")
    known = {name for names in (*usual, *COST_PARTS, *spellings) for name in names}
    return (known | set(map(key, given.named_headers()))) - {""}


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
        is_timed, open_headers = any(map(chosen.get, EVENT_TIMES)), by_key(free())
        for field, parts in spellings.items():
            if field not in chosen and not (is_timed and field in EVENT_TIMES):
                headers = [first_header(part, open_headers, field in AMOUNTS) for part in parts]
                is_vague = field in _VAGUE_DATES and field not in preset.columns
                if is_vague and headers[0] and key(headers[0]) != key(field):
                    headers = headers if may_hold_dates(columns[headers[0]]) else [None]
                if any(headers) if field == "parent" else headers[0 if field in DATES else -1]:
                    chosen[field] = [header for header in headers if header]
    pair_dates_with_times(chosen, given, columns, free())

    lists_assets = is_asset_list(chosen, columns, bool(groups["attributes"]))
    content = given.content or preset.content or ("assets" if lists_assets else "work_orders")
    if content == "assets":
        if "device" not in chosen and chosen.get("id"):
            chosen["device"] = chosen["id"]
        chosen = {field: headers for field, headers in chosen.items() if field in _DEVICE_FIELDS}
        if "class" not in chosen and (header := first_header(ASSET_CLASS_HEADERS, by_key(free()), False)):
            chosen["class"] = [header]
        if "observed_until" not in chosen and (header := date_of_status(free())):
            chosen["observed_until"] = [header]
        if given.attributes is None:
            # The class is an attribute under its own header too, by which a caller may name it.
            unused = {*free(), *chosen.get("class", ())}
            others = [name for name in columns if name in unused]
            usable = (name for name in others if name not in DERIVED_COVARIATES and len(name) <= LONGEST_ID)
            own = keys(preset.device_number) if preset.device_number else ()
            groups["attributes"] |= {n: n for n in usable if sample_of(columns[n]) and key(n) not in own}
    else:
        take_last_resorts(chosen, free())
        if "cost" not in chosen and (costs := cost_parts(free())):
            chosen["cost"] = costs
        mend_details(chosen, given, columns)
    if "class" in groups["attributes"] and "class" not in given.columns:
        chosen.pop("class", None)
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


def _located(wanted: Iterable[str], headers: Collection[str], option: str, ledger: Ledger) -> list[str]:
    found = []
    for name in wanted:
        if header := name if name in headers else by_key(headers).get(key(name)):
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


def _ask_about_twins(chosen: Chosen, given: ImportMapping, columns: Columns, ledger: Ledger) -> None:
    for field, headers in chosen.items():
        for header in headers if field not in (*given.columns, *DETAILS) else ():
            if columns.get(twin := f"{header} (2)", columns[header]) != columns[header]:
                detail = f"Two columns are called {header!r}. Map `{field}` to {header!r} or to {twin!r}."
                ledger.ask(f"columns/{field}", detail)

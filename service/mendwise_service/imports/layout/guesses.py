"""What a column is, where its header alone does not tell."""

import re
from collections.abc import Sequence
from itertools import islice

from mendwise_service.imports.cells.dates import as_clocks, day_text, is_clock
from mendwise_service.imports.cells.words import Cell, key, text
from mendwise_service.imports.layout.headers import Chosen, Columns, by_key, first_header
from mendwise_service.imports.layout.vocabulary import (
    CLOCK_HEADERS,
    COST_PARTS,
    STATUS_DATE_HEADERS,
    STATUS_HEADERS,
)
from mendwise_service.imports.mapping import (
    DATES,
    DEVICE_DATES,
    EVENT_DATES,
    EVENT_TIMES,
    ImportMapping,
)


def sample_of(cells: Sequence[Cell]) -> list[Cell]:
    return list(islice((cell for cell in cells if cell != ""), 50))


def pair_dates_with_times(chosen: Chosen, given: ImportMapping, columns: Columns, free: list[str]) -> None:
    """A column called Time may hold ages, whole timestamps, or the clock that goes with a date."""
    guessed = [names[0] for field, names in chosen.items() if field == "time" and field not in given.columns]
    clocks = by_key(header for header in (*free, *guessed) if _holds_clocks(columns[header]))
    for field in DATES:
        if len(chosen.get(field, ())) == 1 and field not in given.columns:
            name = key(chosen[field][0])
            is_main = field == next(filter(chosen.get, EVENT_DATES), None)
            partners = (name.replace("date", "time"), f"{name}time", *(CLOCK_HEADERS if is_main else ()))
            if clock := first_header(partners, clocks, may_have_unit=False):
                chosen[field].append(clock)
                if clock in guessed and any(cell != "" for cell in columns[chosen[field][0]]):
                    chosen.pop("time", None)
    if guessed and "time" in chosen and not any(map(chosen.get, EVENT_DATES)):
        sample = sample_of(columns[guessed[0]])
        if sample and all(re.search(r"\w[-./ ]+\w+[-./, ]+\d", day_text(cell)) for cell in sample):
            chosen["at"] = chosen.pop("time")


def _holds_clocks(cells: Sequence[Cell]) -> bool:
    sample = sample_of(cells)
    return sum(map(is_clock, as_clocks(sample) if _are_fractions(sample) else sample)) > len(sample) / 2


def _are_fractions(sample: list[Cell]) -> bool:
    return all(is_clock(cell) or re.match(r"0($|[.,])", text(cell)) for cell in sample)


def may_hold_dates(cells: Sequence[Cell]) -> bool:
    """A column called Completed may hold yes and no, and one called Start only a time of day."""
    sample = [written for written in map(text, sample_of(cells)) if len(written) > 1]
    return not sample_of(cells) or any(
        re.search(r"\d.*\d", cell[:64]) and not is_clock(cell) for cell in sample
    )


def is_asset_list(chosen: Chosen, columns: Columns, has_attributes: bool) -> bool:
    """It dates no work, and says something of each device: a date, or a class with one row a device."""
    if any(map(chosen.get, EVENT_TIMES)):
        return False
    if has_attributes or any(map(chosen.get, DEVICE_DATES)):
        return True
    is_work = chosen.get("type") or chosen.get("downtime_hours") or chosen.get("mode")
    names = list(zip(*(columns[header] for header in chosen.get("device", ())), strict=True))
    has_order_id = any(key(header) != "id" for header in chosen.get("id", ()))
    return bool(chosen.get("class")) and not (is_work or has_order_id) and len(set(names)) >= 0.9 * len(names)


def cost_parts(free: list[str]) -> list[str]:
    """Labour, parts and the like. One of them alone is not the cost of the work."""
    parts = [header for names in COST_PARTS if (header := first_header(names, by_key(free), True))]
    return parts if len(parts) > 1 else []


def date_of_status(free: list[str]) -> str | None:
    """For an asset whose status is that it has retired, this column says when."""
    headers = by_key(free)
    return first_header(STATUS_HEADERS, headers, False) and first_header(STATUS_DATE_HEADERS, headers, False)


def mend_details(chosen: Chosen, given: ImportMapping, columns: Columns) -> None:
    """Check the guesses that only a column's cells can bear out."""
    guessed = {field: names[0] for field, names in chosen.items() if field not in given.columns}
    if "count" in guessed and not chosen.get("failed_after"):
        del chosen["count"]
    if header := guessed.get("description"):
        # SAP calls the texts of the order, the equipment and the location all Description.
        twins = [name for name in (header, f"{header} (2)", f"{header} (3)") if name in columns]
        chosen["description"] = [max(twins, key=lambda name: len(set(columns[name])))] if twins[1:] else twins
    if (header := guessed.get("class")) and (devices := chosen.get("device")):
        # A class that changes from one order of a device to the next is the work's.
        pairs = set(zip(*(columns[name] for name in (header, *devices)), strict=True))
        named = {(key(pair[0]), pair[1:]) for pair in pairs if pair[0] != "" and pair[-1] != ""}
        if len(named) > 1.5 * len({device for _, device in named}):
            del chosen["class"]
    if "idle" not in chosen and "idle" in columns and "time_unit" in columns:
        chosen["idle"] = ["idle"]


def take_last_resorts(chosen: Chosen, free: list[str]) -> None:
    """A file's only column of dates, or its meter, must be what places its events."""
    if not any(field in chosen for field in EVENT_TIMES):
        dates = [header for header in free if re.search("(?<!up)date|datum", key(header))]
        if len(dates) == 1:
            chosen["at"] = dates
        elif not dates and chosen.get("meter"):
            chosen["time"] = chosen.pop("meter")

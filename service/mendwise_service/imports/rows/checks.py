"""What stops an import: a missing column, a malformed row, or rows at odds with each other."""

import re
from collections.abc import Callable, Iterable, Iterator

from mendwise.errors import Fault
from mendwise.histories.checks import device_faults
from mendwise_service.core.problems import MOST_FAULTS
from mendwise_service.imports.cells.words import key, keys, word
from mendwise_service.imports.layout.guesses import sample_of
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.mapping import AMOUNTS, DATES, EVENT_TIMES, FieldName
from mendwise_service.imports.rows.devices import Gathered
from mendwise_service.imports.rows.rows import Rows

_OF_ONE_COLUMN = {*AMOUNTS, "type", "status", "found_at_pm", "class", "count", "idle"} - {"cost"}
# What the header of an ignored column may hint at, with the field that would read it.
_HINTS: dict[FieldName, str] = {
    "count": r"\bcount\b|^(qty|quantity|failures|breakdowns|occurrences|anzahl)$"
    r"|(\b(number|no\.?|num)|#) (of )?(fail|break|repair|fault)",
    "cost": r"costs?\b|kosten",
    "downtime_hours": r"down ?time|outage|ausfall|stillstand",
    "mode": r"(failure|fault|damage|defect) ?(mode|code|type|class)",
    "parent": r"follow ?up|originat|parent (wo|work|order)",
    "failed_after": r"last (seen|known)",
    "observed_until": r"(retire|decomm|dispos|scrap).*(date|\bon\b)|date.*(retire|decomm|dispos|scrap)",
}


def ask_for_needed_columns(rows: Rows) -> None:
    mapping, ledger = rows.mapping, rows.ledger
    missing = {}
    if not (rows.header("device") or mapping.default_device):
        missing["device"] = "names the device. Give its header as `columns.device`, or set `default_device`."
    if mapping.content == "work_orders":
        if not any(map(rows.header, EVENT_TIMES)):
            missing["at"] = (
                "says when the work was done. Give its header as `columns.at` for dates, or "
                "`columns.time` for ages. For a list of assets, set `content` to assets."
            )
        if not (rows.header("type") or mapping.default_type):
            missing["type"] = (
                "holds the type of work. Give its header as `columns.type`, or set `default_type`."
            )
    asked = {question.pointer for question in ledger.questions}
    for field, detail in missing.items():
        if f"/mapping/columns/{field}" not in asked:
            ledger.ask(f"columns/{field}", f"None of the columns {quoted(rows.columns, 40)} plainly {detail}")
    for field in mapping.columns:
        most = 2 if field in DATES else 1 if field in _OF_ONE_COLUMN else 12
        if len(mapping.headers(field)) > most:
            cure = "a date and its time" if most == 2 else "one column"
            ledger.ask(f"columns/{field}", f"`columns.{field}` names too many columns. Give {cure}.")


def warn_of_ignored(rows: Rows, ignored: Iterable[str]) -> None:
    """Point out the unread columns that look as if they would change the answers."""
    hints = []
    for header in ignored:
        name, cells = word(header).replace("_", " "), rows.columns[header]
        for field, pattern in _HINTS.items():
            if field not in rows.mapping.columns and re.search(pattern, name[:100]):
                is_idle = field == "count" and set(cells) <= {"", "1", 1.0}
                if sample_of(cells) and not is_idle and key(header) not in keys(rows.preset.ignore):
                    hints.append(f"{quoted([header])} (`columns.{field}`)")
                break
    if hints and rows.mapping.content == "work_orders":
        cure = "Map each that does, or set its field to null. A `count` needs `failed_after` too."
        rows.ledger.warn(
            "ignored_columns", f"These were not read, and may matter: {', '.join(hints[:10])}. {cure}"
        )


def malformed_rows(rows: Rows) -> list[Fault]:
    left_out = {number for skipped in rows.ledger.skipped for number in skipped.rows}
    faults = sorted(item for item in rows.ledger.malformed.items() if item[0] not in left_out)
    if rows.mapping.skip_malformed:
        detail = " ".join(detail for _, detail in faults[:3])
        rows.ledger.skip("malformed", detail, [number for number, _ in faults])
        return []
    cure = f"Or set `skip_malformed` in the mapping, to leave out such rows ({len(faults)} in all)."
    return [Fault(f"/rows/{number}", f"{detail} {cure}") for number, detail in faults[:MOST_FAULTS]]


def record_faults(
    gathered: Iterable[Gathered], time_unit: str, timezone: str, fault_at: Callable[[int, str], Fault]
) -> Iterator[Fault]:
    """The rules between a device's rows, such as a meter that runs backwards."""
    for device in gathered:
        # Each cell has been checked already, so events that cannot be at odds are not gone through again.
        is_bounded = not device.description.keys().isdisjoint(("observed_from", "observed_until"))
        has_periods = any("failed_after" in event or "count" in event for event in device.events)
        shapes = {("at" in event, "gap" in event, "meter" in event) for event in device.events}
        is_plain = len(shapes) == 1 and not (is_bounded or has_periods or "meter" in device.events[0])
        whole = {**device.description, "events": [] if is_plain else device.events}
        for fault in device_faults([whole], time_unit, timezone):
            place = re.match(r"/devices/0/events/(\d+)", fault.pointer)
            number = device.event_rows[int(place[1])] if place else device.first_row
            yield fault_at(number, f", device {device.description['id']!r}: {fault.detail}")

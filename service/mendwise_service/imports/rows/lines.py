"""An order that takes several rows, as when each labour entry has its own."""

from collections.abc import Iterable
from datetime import UTC

from mendwise.histories.reading import to_microseconds
from mendwise.histories.units import MICROSECONDS_PER_HOUR
from mendwise_service.imports.ledger import quoted
from mendwise_service.imports.rows.amounts import total
from mendwise_service.imports.rows.events import Record
from mendwise_service.imports.rows.rows import Rows

Line = tuple[int, Record]

_OF_EACH_LINE = ("cost", "labor_hours", "downtime_hours", "description", "task", "at")
_LONGEST_JOB_HOURS = 31 * 24


def join_lines(rows: Rows, orders: Iterable[list[Line]]) -> list[int]:
    """Add each order's later lines into the event of its first. Gives the rows that are mere copies."""
    copies: list[int] = []
    joined: list[int] = []
    examples: list[str] = []
    places: dict[int, int] = {}
    # Lines under one merged id are plainly entries of their own, however alike they are.
    merged = rows.table.copies.get(rows.header("id") or "", ())
    for lines in orders:
        places = places or {number: place for place, number in enumerate(rows.numbers)}
        (first, event), entries, seen = lines[0], [], set()
        for number, line in lines:
            cells = tuple(column[places[number]] for column in rows.columns.values())
            if cells in seen and number not in merged:
                copies.append(number)
            elif line != event and (rows.is_own_form or not _is_same_job(event, line)):
                cure = "Keep one of them, or set `columns.id` to null if each is an event."
                rows.ledger.reject(
                    number, f"it has the id {quoted([event['id']])} of row {first}, but differs. {cure}"
                )
            else:
                entries.append(line)
                joined += [number] if number != first else []
            seen.add(cells)
        if len(entries) > 1:
            event |= _sum_of(entries, are_entries=lines[-1][0] in merged)
            examples.append(quoted([event["id"]]) + (f", at {event['cost']:,.2f}" if "cost" in event else ""))
    rows.ledger.skip(
        "order_line", "Further lines of an order, which were added to its first.", sorted(joined)
    )
    message = (
        f"{len(examples)} orders have several lines, and each is one event: {'; '.join(examples[:3])}. "
        "Costs and labour were added up, but an amount that all its lines repeat counts once."
    )
    rows.ledger.warn_of_rows("lines_joined", message, sorted(joined))
    return copies


def _is_same_job(event: Record, line: Record) -> bool:
    shared = (event.keys() & line.keys()).difference(_OF_EACH_LINE)
    if any(event[name] != line[name] for name in shared) or ("at" in event) != ("at" in line):
        return False
    if event.get("at") == line.get("at"):
        return True
    # Hours may be booked on several days. Without such amounts, another date is another event.
    apart = abs(to_microseconds(event["at"], UTC) - to_microseconds(line["at"], UTC)) / MICROSECONDS_PER_HOUR
    return apart <= _LONGEST_JOB_HOURS and ("labor_hours" in line or "cost" in line)


def _sum_of(lines: list[Record], are_entries: bool) -> Record:
    """A cost that every line repeats is the order's. Labour is each line's, unless they are all alike."""
    whole = {name: value for line in reversed(lines) for name, value in line.items()}
    costs, labour = ([line.get(name) for line in lines] for name in ("cost", "labor_hours"))
    if "cost" in whole and (are_entries or len(set(costs)) > 1):
        whole["cost"] = total(costs)
    if "labor_hours" in whole and (are_entries or any(line != lines[0] for line in lines)):
        whole["labor_hours"] = total(labour)
    if "downtime_hours" in whole:
        whole["downtime_hours"] = max(line.get("downtime_hours", 0.0) for line in lines)
    if "at" in whole:
        whole["at"] = min((line["at"] for line in lines), key=lambda at: to_microseconds(at, UTC))
    return whole

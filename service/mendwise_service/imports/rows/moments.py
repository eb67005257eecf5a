"""Columns of dates. The whole file settles whether the day or the month comes first."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from mendwise_service.imports.cells.dates import (
    as_clocks,
    day_text,
    is_bare_number,
    is_day_number,
    is_iso,
    read_moment,
    with_time,
)
from mendwise_service.imports.cells.days import IN_FIGURES, read_day
from mendwise_service.imports.cells.words import Cell, word
from mendwise_service.imports.files.own_form import own_text
from mendwise_service.imports.mapping import DATES, DateOrder, FieldName
from mendwise_service.imports.rows.rows import Rows

_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
_FROM_1900_TO_1904 = timedelta(days=1462)


class Moments:
    """Reads dates as ISO text, which is zoneless if it lies in the fleet's zone."""

    def __init__(self, rows: Rows, timezone: str) -> None:
        self.rows = rows
        self.zone = ZoneInfo(rows.mapping.timezone or timezone)
        self.is_foreign = self.zone.key != timezone
        self._unset, self._met_1904 = rows.preset.unset, False
        self.order = rows.mapping.date_order or _date_order(rows)
        rows.habits.date_order = rows.mapping.date_order or rows.habits.date_order

    def read(self, field: FieldName) -> list[str | None]:
        header, *clock = self.rows.mapping.headers(field)
        if not clock:
            return self.rows.read(header, self.text)
        days = self.rows.read(header, self._moment)
        pairs = list(zip(days, as_clocks(self.rows.columns[clock[0]]), strict=True))
        return self.rows.convert(pairs, self._joined, lambda pair: (clock[0], pair[1]))

    def text(self, cell: Cell) -> str | None:
        if self.rows.is_own_form and isinstance(cell, str):
            cell = own_text(cell) or ""
            try:
                if not (datetime.fromisoformat(cell).tzinfo is None and self.is_foreign):
                    return cell
            except ValueError:
                pass
        return self._placed(self._moment(cell))

    def are_numbers(self) -> bool:
        """Whether the file writes its dates as day numbers."""
        headers = filter(None, (self.rows.header("at"), self.rows.header("in_service")))
        return any(is_bare_number(cell) for header in headers for cell in self.rows.columns[header][:100])

    def warn_of_doubtful(self, moments: list[str | None]) -> None:
        tomorrow = (date.today() + timedelta(days=1)).isoformat()
        future = self.rows.where([moment and moment[:10] > tomorrow for moment in moments])
        message = (
            "Some events lie in the future, and every device may count as running until the last of them."
        )
        self.rows.ledger.warn_of_rows("future_dates", message, future)
        if self.zone.key != "UTC":
            unclear = self.rows.where([moment and self._is_at_clock_change(moment) for moment in moments])
            message = (
                f"The clocks in {self.zone.key} skipped or repeated some of the file's times. "
                "They were read by the clock as it ran before the change."
            )
            self.rows.ledger.warn_of_rows("clock_change", message, unclear)

    def _moment(self, cell: Cell) -> date | None:
        if cell == "" or (self._unset and word(cell) == self._unset):
            return None
        moment = read_moment(cell, self.order, self.zone)
        if moment and self.rows.table.grid.from_1904 and is_day_number(cell):
            self._warn_of_1904()
            return moment + _FROM_1900_TO_1904
        return moment

    def _warn_of_1904(self) -> None:
        if not self._met_1904:
            self._met_1904 = True
            self.rows.ledger.warn(
                "days_from_1904",
                "Some dates are bare day numbers, and were counted from 1904, as this workbook does. "
                "If they were pasted from another workbook, they are four years late.",
            )

    def _joined(self, pair: tuple[date | None, str]) -> str | None:
        day, clock = pair
        return self._placed(day and with_time(day, clock, self.zone))

    def _placed(self, moment: date | None) -> str | None:
        if moment and self.is_foreign:
            if not isinstance(moment, datetime):
                moment = datetime(moment.year, moment.month, moment.day)
            moment = moment.replace(tzinfo=moment.tzinfo or self.zone)
        return moment.isoformat() if moment else None

    def _is_at_clock_change(self, written: str) -> bool:
        moment = datetime.fromisoformat(written)
        if moment.tzinfo or len(written) <= 10:
            return False
        return self.zone.utcoffset(moment) != self.zone.utcoffset(moment.replace(fold=1))


def _date_order(rows: Rows) -> DateOrder:
    days = _open_days(rows)
    readable = {order: {day for day in days if read_day(day, order)} for order in _ORDERS}
    most = max(map(len, readable.values()))
    if most == 0:
        return "dmy"
    suited = [order for order in _ORDERS if len(readable[order]) == most]
    if suited == ["ymd"]:
        # One wrong year can rule out the usual orders, so that is no proof of this rare one.
        suited += [order for order in _ORDERS[:2] if len(readable[order]) >= most / 2]
    elif not any("-" in day for day in days):
        # Years of two digits are seldom first, except between hyphens.
        suited = [order for order in suited if order != "ymd"]
    best = suited[0]
    others = (readable["dmy"] | readable["mdy"]) - readable[best]
    if odd := next((day for day in days if day in others), None):
        detail = f"Other dates are in the order {best}, but {odd!r} in column {days[odd]!r} is not."
        rows.ledger.ask("date_order", f"{detail} Write them all one way, or set `date_order`.")
    elif doubtful := next((day for day in days if len({read_day(day, way) for way in suited}) > 1), None):
        if (usual := rows.habits.date_order) and usual in suited:
            rows.settle(date_order=usual)
            return usual
        ways = " or ".join(f"{read_day(doubtful, order) or 'no date'} ({order})" for order in suited)
        detail = f"Column {days[doubtful]!r} can be read either way round: {doubtful!r} is {ways}."
        rows.ledger.ask("date_order", f"{detail} Set `date_order` to {' or '.join(suited)}.")
    elif len(suited) == 1:
        rows.settle(date_order=best)
    return best


def _open_days(rows: Rows) -> dict[str, str]:
    """Each day in figures whose year is not plainly first, with a column that holds it."""
    open_days: dict[str, str] = {}
    for header in filter(None, map(rows.header, DATES)):
        cells = dict.fromkeys(rows.columns[header])
        days = dict.fromkeys(day_text(cell) for cell in cells if isinstance(cell, str) and not is_iso(cell))
        found = [day for day in days if (figures := IN_FIGURES.fullmatch(day)) and len(figures[1]) < 4]
        open_days |= {day: header for day in found if day not in open_days}
        _ask_if_half_converted(rows, header, found)
    return open_days


def _ask_if_half_converted(rows: Rows, header: str, as_text: list[str]) -> None:
    """Excel in the wrong locale swaps day and month where it can, and leaves the other dates as text."""
    if len(as_text) < 3 or any(read_day(day, "dmy") and read_day(day, "mdy") for day in as_text):
        return
    converted = {str(cell)[:10] for cell in rows.columns[header] if is_iso(cell)}
    if len(converted) >= 3 and all(day[8:] <= "12" for day in converted):
        rows.ledger.ask(
            "date_order",
            f"Column {header!r} has real dates only up to the 12th of a month, and text such as "
            f"{as_text[0]!r} after it, so a spreadsheet has probably swapped days and months. "
            "Import the original export, or set `date_order` to accept the dates as they are.",
        )

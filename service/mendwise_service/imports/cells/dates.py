"""Dates and times in any common spelling, as ISO 8601 text."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

from mendwise_service.imports.cells.days import read_day, without_weekday
from mendwise_service.imports.cells.words import Cell, is_placeholder, word
from mendwise_service.imports.mapping import DateOrder

_ISO = re.compile(r"(?:19[1-9]|2[01]\d)\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+][\d:]+)?)?")
_ZONE = (
    r"(?: ?(?:utc|gmt)? ?(?P<sign>[-+])(?P<east>\d\d?):?(?P<east_minutes>[0-5]\d)?| ?(?P<name>[a-z]{1,4}))?"
)
_CLOCK = (
    r"(?P<hour>\d\d?)(?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d)(?:[.,](?P<fraction>\d+))?)?"
    r"|(?= ?[ap]\.? ?m))(?: ?(?P<half>[ap])\.? ?m\.?)?(?: uhr| h)?" + _ZONE
)
_ONLY_CLOCK = re.compile(_CLOCK)
_DAY_AND_CLOCK = re.compile(
    rf"(?P<day>.{{5,}}?\d[.日일]?)(?:t|,? (?:at |um |- )?|:|-(?=\d\d\.\d\d\.)){_CLOCK}"
)
_YEAR_LAST = re.compile(r"([a-z]+ \d\d?) (\d\d:.+) (\d{4})")
_DAY_IN_FIGURES = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d{6})[t ]?(\d\d)(\d\d)(\d\d)?(z?)")
_BARE_NUMBER = re.compile(r"(?:/date\()?(\d+(?:[.,]\d+)?(?:e\+?\d\d?)?)(?:\)/)?")
_FRACTION = re.compile(r"0(?:[.,]\d+)?|\d(?:[.,]\d+)?e-0\d")
_UNSET = re.compile(r"[-0./: t]*|(?:1899-12-3[01]|1900-01-01|0001-01-01|9999-12-31|31\.12\.9999)\b.*")
# Names such as CST and IST belong to several zones, so they count only in a zone that uses them.
_OFFSETS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_OFFSETS |= {
    "jst": 9,
    "aest": 10,
    "aedt": 11,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
}
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST = 64
_NOT_A_DATE = "is not a whole date. Write it like 2024-01-31 14:30"


def is_iso(cell: Cell) -> bool:
    return isinstance(cell, str) and _ISO.fullmatch(cell) is not None


def is_clock(cell: Cell) -> bool:
    """Whether a cell can only be a time of day, which 8.15 need not be."""
    written = word(cell)
    return _ONLY_CLOCK.fullmatch(written) is not None and not is_bare_number(written)


def is_bare_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _BARE_NUMBER.fullmatch(cell.strip()) is not None


def is_day_number(cell: Cell) -> bool:
    """Whether a cell that holds a date is a spreadsheet's count of days."""
    return re.fullmatch(r"\d{5}(?:[.,]\d*)?", word(cell)) is not None


def day_text(cell: Cell) -> str:
    """The part of a cell that names the day."""
    first = cell.partition(" ")[0] if isinstance(cell, str) else ""
    return first if _DAY_IN_FIGURES.fullmatch(first) else _split(word(cell)[:_LONGEST])[0]


def read_moment(cell: Cell, order: DateOrder, zone: tzinfo) -> date | None:
    """A date, or a datetime if the cell has a time. `zone` only gives meaning to names such as CST."""
    if isinstance(cell, str) and _ISO.fullmatch(cell):
        try:
            return date.fromisoformat(cell) if len(cell) == 10 else datetime.fromisoformat(cell)
        except ValueError:
            pass
    if isinstance(cell, str) and len(cell) <= _LONGEST:
        # Few moments in a file are equal, but days and times of day recur, and are worked out once.
        first, _, rest = cell.partition(" ")
        if (midnight := _usual_day(first, order)) and (since := _usual_time(rest)) is not None:
            return midnight + since
    written = word(cell)
    if is_placeholder(written) or _UNSET.fullmatch(written):
        return None
    if len(written) > _LONGEST:
        raise ValueError(_NOT_A_DATE)
    if compact := _COMPACT.fullmatch(written):
        written = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5]}"
    elif (bare := _BARE_NUMBER.fullmatch(written)) and not (len(written) == 8 and written.isdecimal()):
        return _counted(float(bare[1].replace(",", ".")))
    named_day, clock = _split(written)
    day = read_day(named_day, order)
    if day is None or not 1800 <= day.year < 2200:
        raise ValueError(_NOT_A_DATE)
    return _at_clock(day, clock, zone) if clock else day


def as_clocks(cells: Sequence[Cell]) -> list[str]:
    """A column of times. Only the whole of it shows whether 0.25 is six o'clock, or 1500 is three."""
    words = {cell: word(cell)[:_LONGEST] for cell in set(cells)}
    figures = [written for written in words.values() if is_bare_number(written)]
    are_fractions = all(map(_FRACTION.fullmatch, figures))
    width = 6 if any(written.isdecimal() and len(written) > 4 for written in figures) else 4
    is_compact = any(written.isdecimal() and len(written) > 2 for written in figures)
    for cell, written in words.items():
        if are_fractions and _FRACTION.fullmatch(written):
            minutes, seconds = divmod(round(float(written.replace(",", ".")) * 86_400), 60)
            words[cell] = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        elif is_compact and written.isdecimal() and len(written) <= width:
            words[cell] = ":".join(re.findall("..", written.zfill(width)))
    return [words[cell] for cell in cells]


def with_time(day: date, written: str, zone: tzinfo) -> date:
    """A date together with one of `as_clocks`."""
    if not written or is_placeholder(written):
        return day
    if (since := _usual_time(written)) is not None:
        return datetime(day.year, day.month, day.day) + since
    if clock := _ONLY_CLOCK.fullmatch(written) or _DAY_AND_CLOCK.fullmatch(written):
        return _at_clock(day, clock, zone)
    raise ValueError("is not a time of day. Write it like 14:30")


@lru_cache(maxsize=50_000)
def _usual_day(written: str, order: DateOrder) -> datetime | None:
    day = read_day(written, order) if _DAY_IN_FIGURES.fullmatch(written) else None
    return datetime(day.year, day.month, day.day) if day and 1900 < day.year < 2200 else None


@lru_cache(maxsize=2**17)
def _usual_time(written: str) -> timedelta | None:
    """The time since midnight, if the text is a time of day without a zone."""
    clock = _ONLY_CLOCK.fullmatch(written.lower())
    return _since_midnight(clock) if clock and not (clock["sign"] or clock["name"]) else None


def _split(written: str) -> tuple[str, re.Match[str] | None]:
    written = without_weekday(written)
    if parts := _YEAR_LAST.fullmatch(written):
        written = f"{parts[1]} {parts[3]} {parts[2]}"
    clock = _DAY_AND_CLOCK.fullmatch(written)
    return clock["day"] if clock else written, clock


def _counted(count: float) -> date:
    """A spreadsheet's day number, or Unix time. Their ranges do not meet."""
    if 10_000 <= count < 80_000:
        moment = _SPREADSHEET_EPOCH + timedelta(seconds=round(count * 86_400))
        return moment.date() if count.is_integer() else moment
    if 1e8 <= count < 5e9 or 1e11 <= count < 5e12:
        return _UNIX_EPOCH + timedelta(seconds=count if count < 5e9 else count / 1000)
    raise ValueError(_NOT_A_DATE)


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = int(clock["hour"]), int(clock["minute"] or 0), int(clock["second"] or 0)
    if (hour, minute, second) > ((12, 59, 59) if clock["half"] else (24, 0, 0)):
        raise ValueError("has no such time of day")
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    return timedelta(seconds=hour * 3600 + minute * 60 + second + float(f"0.{clock['fraction'] or 0}"))


def _at_clock(day: date, clock: re.Match[str], zone: tzinfo) -> datetime:
    moment = datetime(day.year, day.month, day.day) + _since_midnight(clock)
    if clock["sign"]:
        east = timedelta(hours=int(clock["east"]), minutes=int(clock["east_minutes"] or 0))
        if east > timedelta(hours=14):
            raise ValueError("has no such offset from UTC")
        return moment.replace(tzinfo=timezone(east if clock["sign"] == "+" else -east))
    return _in_named_zone(moment, clock["name"], zone) if clock["name"] else moment


def _in_named_zone(moment: datetime, name: str, zone: tzinfo) -> datetime:
    for fold in (0, 1):
        if ((local := moment.replace(tzinfo=zone, fold=fold)).tzname() or "").lower() == name:
            return local
    if name in _OFFSETS:
        return moment.replace(tzinfo=timezone(timedelta(hours=_OFFSETS[name])))
    raise ValueError("names a zone that could be several. Set `timezone` in the mapping, or write an offset")

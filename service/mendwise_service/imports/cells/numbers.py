"""Numbers with any separators, and the money and durations that are written with them."""

import re
from collections.abc import Iterable
from datetime import datetime

from mendwise_service.imports.cells.words import Cell, is_placeholder, text, word

HOURS_IN = {"seconds": 1 / 3600, "minutes": 1 / 60, "hours": 1.0, "days": 24.0}

_UNIT_WORDS = {
    "seconds": "s sec secs second seconds sek sekunden",
    "minutes": "m min mins minute minutes minuten",
    "hours": "h hr hrs hour hours std stunden heures horas",
    "days": "d day days tag tage jours",
    "weeks": "wk wks week weeks",
    "months": "month months",
    "years": "yr yrs year years",
    "km": "km kilometres kilometers",
    "miles": "mi miles",
    "cycles": "cycles",
}
_UNITS = {spelling: unit for unit, spellings in _UNIT_WORDS.items() for spelling in spellings.split()}
_CURRENCY = (
    r"(?:[a-z]{0,2}\$|[€£¥₹₩₽₺]|kr|zł|kč|fr|r|euros?"
    r"|usd|eur|gbp|chf|aud|cad|nzd|jpy|cny|inr|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|sgd|aed)\.?"
)
_SIGNS = "$€£ \u00a0"
_MONEY = re.compile(rf"([-(]?) ?({_CURRENCY})? ?([^a-z]*?(?:e[-+]?\d+)?) ?({_CURRENCY})?(\)?)")
_DIGITS = re.compile(r"[.,]?\d(?:[\d.,'\u2019]| (?=\d))*")
_WITH_UNIT = re.compile(rf"({_DIGITS.pattern}) ?([a-z]+)[.,]? ?")
_STOPWATCH = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_HOURS_AND_MINUTES = re.compile(r"(?<![\d.,])(\d+) ?h(?:rs?)? ?([0-5]\d)$")
# A spreadsheet holds 40 hours as day 1.67 of its calendar, and may hand that over as a date.
_AS_A_DATE = re.compile(r"(?:1899-12-3[01]|190[04]-\d\d-\d\d)(?:[t ]\d\d:\d\d(?::\d\d)?)?")
_ISO_DURATION = re.compile(r"p(?=.*\d)(?:\d+d)?(?:t(?:[\d.]+h)?(?:[\d.]+m)?(?:[\d.]+s)?)?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_EXPONENT = re.compile(r"\d[eE][-+]?\d")
_SHAPE = str.maketrans("23456789", "1" * 8)
_LONGEST = 60


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    group = f"[{grouping} '\u2019]"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d*"
    return re.compile(rf"({whole})(?:[{decimal}](\d*))?(e[-+]?\d+)?", re.ASCII)


_USUAL = {
    ".": re.compile(r"(?:\d{1,20}|[1-9]\d{0,2}(?:,\d{3}){1,4})(?:\.\d{1,20})?", re.ASCII),
    ",": re.compile(r"(?:\d{1,20}|[1-9]\d{0,2}(?:\.\d{3}){1,4})(?:,\d{1,20})?", re.ASCII),
}
_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def _usual(cell: str, decimals: str) -> float | None:
    """Nearly every cell is a plain number, and needs no tidying."""
    mark = decimals[0]
    if _USUAL[mark].fullmatch(cell):
        return float(cell.replace(",", "") if mark == "." else cell.replace(".", "").replace(",", "."))
    return None


def named_unit(header: str) -> str | None:
    """The unit at the end of a header such as `Downtime (min)` or `downtimeMinutes`."""
    words = re.findall(r"[^\W\d_]+", word(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))
    return _UNITS.get(words[-1]) if words else None


def decimal_evidence(cells: Iterable[Cell]) -> tuple[set[str], str | None]:
    """The decimal marks that these cells prove, and one cell that could be read either way."""
    marks, doubtful = set(), None
    # Only the pattern of digits and marks matters, and a column has few patterns.
    shapes = {cell.translate(_SHAPE): cell for cell in cells if isinstance(cell, str)}
    for cell in shapes.values():
        if ("," in cell or "." in cell) and ":" not in cell:
            digits = found[0].rstrip(".,") if (found := _DIGITS.search(text(cell[:_LONGEST]))) else ""
            if _EITHER_WAY.fullmatch(digits) and not _EXPONENT.search(cell):
                doubtful = doubtful or cell
            elif len(fits := [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(digits)]) == 1:
                marks.add(fits[0])
    return marks, doubtful


def number(cell: Cell, decimals: str) -> float | None:
    """`decimals` holds the marks to try, in order."""
    if not isinstance(cell, str):
        return cell
    if (value := _usual(cell, decimals)) is not None:
        return value
    written = _tidy(cell)
    return _signed(written, decimals) if written else None


def money(cell: Cell, decimals: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    if (value := _usual(cell.strip(_SIGNS), decimals)) is not None:
        return value
    if parts := _MONEY.fullmatch(_tidy(cell)):
        return number((parts[1] + parts[3] + parts[5]).replace(",-", ""), decimals)
    raise ValueError("is not an amount of money")


def currencies(cells: Iterable[Cell]) -> set[str]:
    beside = {cell.strip("0123456789.,-() ")[:_LONGEST] for cell in cells if isinstance(cell, str)}
    return {name for name in map(word, beside) if re.fullmatch(_CURRENCY, name)}


def hours(cell: Cell, decimals: str, unit: str) -> float | None:
    """A duration such as 1.5, `1:30` or `1h 30min`. A bare number is in `unit`."""
    written = _tidy(cell) if isinstance(cell, str) else ""
    if ":" in written or "-" in written[1:]:
        if _AS_A_DATE.fullmatch(written):
            return _hours_into_calendar(datetime.fromisoformat(written.upper()))
    elif _ISO_DURATION.fullmatch(written):
        written = written[1:].replace("t", "")
    elif "h" in written:
        written = _HOURS_AND_MINUTES.sub(r"\1h \2min", written)
    if clock := _STOPWATCH.fullmatch(written):
        days, whole, minutes, seconds = (float(part or 0) for part in clock.groups())
        if unit != "hours" and clock[4] is None:
            raise ValueError(f"could be hours and minutes, but the column is in {unit}")
        return days * 24 + whole + minutes / 60 + seconds / 3600
    if written[-1:].isalpha() and not _WITH_UNIT.sub("", written):
        parts = [(digits, _UNITS.get(name, name)) for digits, name in _WITH_UNIT.findall(written)]
        if any(name not in HOURS_IN for _, name in parts):
            raise ValueError("is not in seconds, minutes, hours or days")
        return sum(_in_hours(_signed(digits, decimals), name) for digits, name in parts)
    amount = number(cell, decimals)
    return None if amount is None else _in_hours(amount, unit)


def measure(cell: Cell, decimals: str, unit: str) -> float | None:
    """An age or a meter reading, which may repeat its unit."""
    if isinstance(cell, str) and (parts := _WITH_UNIT.fullmatch(_tidy(cell))):
        if _UNITS.get(parts[2], parts[2]) != _UNITS.get(word(unit), word(unit)):
            raise ValueError(f"is not in {unit}")
        cell = parts[1]
    return number(cell, decimals)


def _hours_into_calendar(moment: datetime) -> float:
    """Excel's calendar has a 29 February 1900, so its earlier days count from one day later."""
    has_no_leap_day = datetime(1899, 12, 31) <= moment < datetime(1900, 3, 1)
    start = datetime(1904, 1, 1) if moment.year == 1904 else datetime(1899, 12, 30 + has_no_leap_day)
    return (moment - start).total_seconds() / 3600


def _in_hours(amount: float, unit: str) -> float:
    return amount * 24 if unit == "days" else amount / round(1 / HOURS_IN[unit])


def _tidy(cell: str) -> str:
    written = word(cell).replace("\u2212", "-")
    if len(written) > _LONGEST:
        raise ValueError("is not a number")
    return "" if is_placeholder(written) else written


def _signed(written: str, decimals: str) -> float:
    """Accountants write -5 as (5), and SAP as 5-."""
    digits = written[1:-1] if written[0] + written[-1] == "()" else written.removeprefix("-")
    digits = digits.removesuffix("-") if digits == written else digits
    sign = 1 if digits == written else -1
    for mark in decimals:
        parts = _NUMBER[mark].fullmatch(digits.removeprefix("+").strip())
        if parts and (parts[1] or parts[2]):
            whole = parts[1] if parts[1].isdigit() else re.sub(r"\D", "", parts[1])
            return sign * float(f"{whole or 0}.{parts[2] or 0}{parts[3] or ''}")
    raise ValueError("is not a number")

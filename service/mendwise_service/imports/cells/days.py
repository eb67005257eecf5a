"""The day of a date, in figures or with the month's name."""

import re
import unicodedata
from datetime import date, datetime
from functools import lru_cache

from dateutil import parser

from mendwise_service.imports.mapping import DateOrder

IN_FIGURES = re.compile(r"(\d{1,4}) ?[-./年년 ] ?(\d{1,2}) ?[-./月월 ] ?(\d{1,4})[日일.]?")
_POSITIONS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = (
    "jan january januar janner janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar fev fevr fevrier febrero febbraio fevereiro februari",
    "mar march marz mrz mars marzo marco mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august aout ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dicembre dezembro",
)
_MONTH_WORDS = {name for names in _MONTHS for name in names.split()}
_WEEKDAY = re.compile(r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|[a-z]+tag)\b[.,]* ?")


class _Languages(parser.parserinfo):
    MONTHS = [tuple(names.split()) for names in _MONTHS]  # type: ignore[misc]  # noqa: RUF012
    JUMP = [*parser.parserinfo.JUMP, "de", "er"]  # noqa: RUF012

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        return _full_year(year)


_PARSER = parser.parser(_Languages())


def without_weekday(written: str) -> str:
    return _WEEKDAY.sub("", written)


@lru_cache(maxsize=50_000)
def read_day(written: str, order: DateOrder) -> date | None:
    """None if the text is no whole date. `order` applies only where the text leaves it open."""
    try:
        if figures := IN_FIGURES.fullmatch(written):
            parts = figures.groups()
            year, month, day = (parts[at] for at in _POSITIONS["ymd" if len(parts[0]) == 4 else order])
            is_whole = len(year) in (2, 4) and len(day) <= 2
            return date(_full_year(int(year)), int(month), int(day)) if is_whole else None
        if len(written) == 8 and written.isdecimal():
            return date(int(written[:4]), int(written[4:6]), int(written[6:]))
        return _named_day(written, order)
    except (ValueError, OverflowError):
        return None


def _named_day(written: str, order: DateOrder) -> date | None:
    plain = unicodedata.normalize("NFKD", written).encode("ascii", "ignore").decode()
    parts = re.findall(r"[a-z]+|\d+", plain)
    if len(_MONTH_WORDS.intersection(parts)) != 1 or sum(part.isdigit() for part in parts) != 2:
        return None
    # dateutil fills what is missing from the default, so a year of 1 shows that there was none.
    found = _PARSER.parse(" ".join(parts), datetime(1, 1, 1), ignoretz=True, yearfirst=order == "ymd")
    is_whole = found.year > 1 and found.day in {int(part) for part in parts if part.isdigit()}
    return found.date() if is_whole else None


def _full_year(year: int) -> int:
    """A history lies in the past, so a year of two digits is at most the next one, or else from 1950."""
    if year >= 100:
        return year
    if 2000 + year <= date.today().year + 1:
        return 2000 + year
    if year < 50:
        raise ValueError("no likely century")
    return 1900 + year

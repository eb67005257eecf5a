"""The flags that the commands which analyse files share."""

from argparse import ArgumentParser
from collections.abc import Callable
from pathlib import Path

from mendwise_service.reports.assumptions import Assumptions


def add_files(parser: ArgumentParser, *, as_tables: bool = True) -> None:
    """What is read and what is written."""
    what = "work orders, and any asset list: CSV, a workbook or JSON; - reads standard input"
    parser.add_argument("files", metavar="FILE", nargs="+", help=what)
    parser.set_defaults(csv=None, xlsx=None)

    add = parser.add_argument_group("output").add_argument
    add("--html", type=Path, metavar="FILE", help="write it all as one HTML file")
    if as_tables:
        add("--csv", type=Path, metavar="FILE", help="write the main table as CSV")
        add("--xlsx", type=Path, metavar="FILE", help="write every table as an Excel workbook")
    add("--json", nargs="?", const="-", metavar="FILE", help="write JSON, by default to standard output")

    add = parser.add_argument_group("reading the files").add_argument
    add("--time-unit", metavar="UNIT", help="hours, days, weeks, months, years, km... (default: days)")
    add("--timezone", metavar="ZONE", help="of times that name none, such as Europe/Berlin (default: UTC)")
    add("--records-from", metavar="DATE", help="the date before which no record was kept")
    add("--column", action="append", metavar="FIELD=HEADER", help="such as device=Equipment; may be repeated")
    add(
        "--type",
        action="append",
        metavar="CODE=TYPE",
        help="such as PM01=repair or PM09=skip; may be repeated",
    )
    add("--done", action="append", metavar="STATUS", help="a status that counts as done; may be repeated")
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read a date such as 01/02/2024")
    add("--skip-malformed", action="store_true", default=None, help="leave out rows that cannot be read")
    add("--mapping", metavar="JSON_OR_FILE", help="any other option of an import's mapping")


def add_assumptions(parser: ArgumentParser, assumptions: Assumptions) -> None:
    add = parser.add_argument_group("costs and assumptions").add_argument
    for each in assumptions:
        add(each.flag, dest=each.path, type=float, metavar="N", help=f"{each.label}. {each.help}")


def add_site_options(parser: ArgumentParser) -> Callable[..., object]:
    """Returns the function that adds a command's own flags beside these."""
    add = parser.add_argument_group("options").add_argument
    add("--group-by", metavar="ATTRIBUTE", help="says which devices are alike (default: their class)")
    add("--options", metavar="JSON_OR_FILE", help="any other field of the request, which flags overrule")
    return add

"""From a file of work orders to a PM schedule and a report, with no server.

A cost that is left out is the mean of those in the file. A file in the form of an analysis request brings
its own options, which flags overrule.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from mendwise_service.reports.assumptions import ASSUMPTIONS


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, XLSX, XLS or JSON; - reads standard input")

    add = parser.add_argument_group("output").add_argument
    add("--html", type=Path, metavar="FILE", help="write the report as one HTML file")
    add(
        "--json", nargs="?", const="-", metavar="FILE", help="write it as JSON, by default to standard output"
    )

    add = parser.add_argument_group("costs and assumptions").add_argument
    for each in ASSUMPTIONS:
        add(each.flag, dest=each.path, type=float, metavar="N", help=f"{each.label}. {each.help}")

    add = parser.add_argument_group("reading the file").add_argument
    add("--time-unit", metavar="UNIT", help="hours, days, weeks, months, years, km... (default: days)")
    add("--timezone", metavar="ZONE", help="of times that name none, such as Europe/Berlin (default: UTC)")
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

    add = parser.add_argument_group("model and policy").add_argument
    add("--model", help="such as virtual_age or cox (default: auto, which ranks many)")
    add("--covariate", action="append", metavar="NAME", help="a condition to allow for; may be repeated")
    add("--policy", help="such as age or best (default: periodic)")
    add("--all-devices", action="store_true", help="plan every device, and not only the 100 riskiest")


def run(arguments: Namespace) -> int:
    from mendwise_service.reports.terminal.command import analyze

    return analyze(arguments)

"""From a file of work orders to a PM schedule and a report, with no server.

A cost that is left out is the mean of those in the file. A file in the form of an analysis request brings
its own options, which flags overrule.
"""

from argparse import ArgumentParser, Namespace

from mendwise_service.reports.assumptions import FOR_SCHEDULES
from mendwise_service.run.cli._flags import add_assumptions, add_files


def add_arguments(parser: ArgumentParser) -> None:
    add_files(parser, as_tables=False)
    add_assumptions(parser, FOR_SCHEDULES)
    add = parser.add_argument_group("model and policy").add_argument
    add("--model", help="such as virtual_age or cox (default: auto, which ranks many)")
    add("--covariate", action="append", metavar="NAME", help="a condition to allow for; may be repeated")
    add("--policy", help="such as age or best (default: periodic)")
    add("--all-devices", action="store_true", help="plan every device, and not only the 100 riskiest")


def run(arguments: Namespace) -> int:
    from mendwise_service.reports.terminal import analyses, command

    return command.run(arguments, analyses.analyze)

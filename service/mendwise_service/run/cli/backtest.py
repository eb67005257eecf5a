"""Forecast from earlier parts of the record, and compare with what happened. It needs no server.

Each class of devices is tested on its own.
"""

from argparse import ArgumentParser, Namespace

from mendwise_service.reports.assumptions import FOR_BACKTESTS
from mendwise_service.run.cli._flags import add_assumptions, add_files, add_site_options


def add_arguments(parser: ArgumentParser) -> None:
    add_files(parser)
    add_assumptions(parser, FOR_BACKTESTS)
    add = add_site_options(parser)
    add("--model", help="such as virtual_age (default: auto)")
    add("--cutoff", action="append", metavar="DATE_OR_AGE", help="where to cut the record; may be repeated")


def run(arguments: Namespace) -> int:
    from mendwise_service.reports.terminal import analyses, command

    return command.run(arguments, analyses.backtest)

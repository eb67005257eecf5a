"""Forecast failures, spares and budget from files of work orders. It needs no server.

Each class of devices gets a fit of its own, and PM goes on as on record. The horizon is usually a year.
"""

from argparse import ArgumentParser, Namespace

from mendwise_service.reports.assumptions import FOR_FORECASTS
from mendwise_service.run.cli._flags import add_assumptions, add_files, add_site_options


def add_arguments(parser: ArgumentParser) -> None:
    add_files(parser)
    add_assumptions(parser, FOR_FORECASTS)
    add = add_site_options(parser)
    add("--model", help="such as virtual_age (default: auto)")


def run(arguments: Namespace) -> int:
    from mendwise_service.reports.terminal import analyses, command

    return command.run(arguments, analyses.forecast)

"""Judge every PM task in files of work orders: keep, shorten, extend or drop it. It needs no server.

A cost that is left out is the mean of those in the files, by task and by failure mode.
"""

from argparse import ArgumentParser, Namespace

from mendwise_service.reports.assumptions import FOR_REVIEWS
from mendwise_service.run.cli._flags import add_assumptions, add_files, add_site_options


def add_arguments(parser: ArgumentParser) -> None:
    add_files(parser)
    add_assumptions(parser, FOR_REVIEWS)
    add = add_site_options(parser)
    add("--required", action="append", metavar="TASK", help="never do it less often; may be repeated")
    add("--task-cost", action="append", metavar="TASK=N", help="what one task costs; may be repeated")
    add("--cmms", metavar="SYSTEM", help="advise only intervals that it can store, such as maximo")


def run(arguments: Namespace) -> int:
    from mendwise_service.reports.terminal import analyses, command

    return command.run(arguments, analyses.review)

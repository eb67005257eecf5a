"""Run jobs, without serving the API. Start as many as you need."""

import signal
import threading
from argparse import ArgumentParser, Namespace

from mendwise_service.run.worker.launching import process_context


def add_arguments(parser: ArgumentParser) -> None:
    """Its settings all come from the environment."""


def run(arguments: Namespace) -> None:
    process_context(arguments.features)

    from mendwise_service.run.cli._startup import started
    from mendwise_service.run.worker.worker import Worker

    with started() as (database, settings):
        stopping = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stopping.set())
        with Worker(database, settings, arguments.features):
            while not stopping.wait(1):
                pass

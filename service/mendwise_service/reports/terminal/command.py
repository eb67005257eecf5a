"""Read, compute, write."""

import sys
from argparse import Namespace
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from mendwise.errors import InvalidInput, MendwiseError
from mendwise_service import VERSION
from mendwise_service.core.spreadsheets.delimited import csv_chunks
from mendwise_service.core.spreadsheets.workbooks import workbook_bytes
from mendwise_service.reports.rendering import Provenance, render_file
from mendwise_service.reports.terminal.analyses import Outcome
from mendwise_service.reports.terminal.inputs import Inputs
from mendwise_service.reports.terminal.printing import plain, print_refusal

_OUTPUTS = ("html", "csv", "xlsx", "json")
_WIDTH_OF_A_LOG = 120


def run(arguments: Namespace, analysis: Callable[[Inputs], Outcome]) -> int:
    errors = Console(stderr=True)
    try:
        _check_destinations(arguments)
        columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
        with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
            task = bar.add_task("Reading", total=1)
            inputs = Inputs(
                arguments,
                progress=lambda share: bar.update(task, completed=share),
                stage=lambda name: bar.update(task, description=name),
            )
            outcome = analysis(inputs)
        console = errors if arguments.json == "-" else Console()
        if not console.is_terminal:
            console.width = max(console.width, _WIDTH_OF_A_LOG)
        for line in outcome.summary:
            console.print(line)
        _write(arguments, outcome, inputs.fleet, errors)
        if outcome.shortfall:
            raise outcome.shortfall
    except MendwiseError as error:
        print_refusal(errors, error)
    except OSError as error:
        print_refusal(errors, MendwiseError("file", f"{error.filename or 'Output'}: {error.strerror}."))
    else:
        return 0
    return 1


def _check_destinations(arguments: Namespace) -> None:
    """Before the work, and so that a slip of the hand cannot overwrite the history."""
    names = (getattr(arguments, output) for output in _OUTPUTS)
    paths = [Path(name).resolve() for name in names if name not in (None, "-")]
    if len(set(paths) - {Path(name).resolve() for name in arguments.files}) < len(paths):
        raise InvalidInput.at("", "The input and each output must be different files.")
    for path in paths:
        if path.is_dir() or not path.parent.is_dir():
            raise InvalidInput.at("", f"{path} cannot be written. Name a file in a folder that exists.")


def _write(arguments: Namespace, outcome: Outcome, fleet: str, errors: Console) -> None:
    document, provenance = outcome.document, Provenance(fleet, datetime.now(UTC), VERSION)
    contents: dict[str, Callable[[], bytes]] = {
        "html": lambda: render_file(document, provenance).encode(errors="replace"),
        "csv": lambda: b"".join(csv_chunks(next(iter(document.sheets().values())))),
        "xlsx": lambda: workbook_bytes(document.sheets()),
        "json": lambda: TypeAdapter(type(outcome.result)).dump_json(outcome.result, indent=2) + b"\n",
    }
    for output in _OUTPUTS:
        if (name := getattr(arguments, output)) == "-":
            sys.stdout.buffer.write(contents[output]())
        elif name:
            Path(name).write_bytes(contents[output]())
            errors.print(plain(f"Wrote {name}"), soft_wrap=True)

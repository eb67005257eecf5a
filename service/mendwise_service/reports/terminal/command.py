"""Read, compute, write."""

import sys
from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path

from pydantic import TypeAdapter
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from mendwise.errors import InvalidInput, MendwiseError
from mendwise_service import VERSION
from mendwise_service.imports.files.limits import MOST_BYTES
from mendwise_service.reports.building import fit_and_report
from mendwise_service.reports.content import Report
from mendwise_service.reports.rendering import Imprint, render_report
from mendwise_service.reports.sources import account_of, preview_in_own_units
from mendwise_service.reports.terminal import requests
from mendwise_service.reports.terminal.printing import plain, print_refusal, print_summary


def analyze(arguments: Namespace) -> int:
    errors = Console(stderr=True)
    try:
        _check_destinations(arguments)
        columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
        with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
            report, fleet = _computed(arguments, bar)
        print_summary(errors if arguments.json == "-" else Console(), report, fleet)
        _write(arguments, report, fleet, errors)
        if omission := report.omitted("schedule"):
            raise MendwiseError(omission.code, f"There is no schedule. {omission.message}")
    except MendwiseError as error:
        print_refusal(errors, error)
    except OSError as error:
        print_refusal(errors, MendwiseError("file", f"{error.filename or 'Output'}: {error.strerror}."))
    else:
        return 0
    return 1


def _check_destinations(arguments: Namespace) -> None:
    """Before the work, and so that a slip of the hand cannot overwrite the history."""
    paths = [Path(name).resolve() for name in (arguments.html, arguments.json) if name not in (None, "-")]
    if len({Path(arguments.file).resolve(), *paths}) <= len(paths):
        raise InvalidInput.at("", "The input, --html and --json must be different files.")
    for path in paths:
        if path.is_dir() or not path.parent.is_dir():
            raise InvalidInput.at("", f"{path} cannot be written. Name a file in a folder that exists.")


def _computed(arguments: Namespace, bar: Progress) -> tuple[Report, str]:
    task, path = bar.add_task("Reading", total=1), Path(arguments.file)
    mapping = requests.mapping_from(arguments)
    requests.check_units(arguments)
    if arguments.file == "-":
        path, content = Path("standard input"), sys.stdin.buffer.read(MOST_BYTES + 1)
    else:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    name = path.name.encode(errors="replace").decode()
    reading = preview_in_own_units(content, name, mapping, arguments.time_unit, arguments.timezone)
    request = requests.request_in(content) if reading.file.format == "json" else {}
    order = requests.order_from(arguments, request).model_copy(update={"file": account_of(reading, name)})
    histories = reading.histories()
    bar.update(task, description="Fitting and planning")
    report, _ = fit_and_report(histories, order, lambda share: bar.update(task, completed=share))
    return report, str(request.get("fleet") or Path(name).stem)


def _write(arguments: Namespace, report: Report, fleet: str, errors: Console) -> None:
    if arguments.html:
        page = render_report(report, Imprint(fleet, datetime.now(UTC), VERSION))
        arguments.html.write_text(page, encoding="utf-8", errors="replace")
        errors.print(plain(f"Wrote {arguments.html}"), soft_wrap=True)
    if arguments.json:
        document = TypeAdapter(Report).dump_json(report, indent=2) + b"\n"
        if arguments.json == "-":
            sys.stdout.buffer.write(document)
        else:
            Path(arguments.json).write_bytes(document)
            errors.print(plain(f"Wrote {arguments.json}"), soft_wrap=True)

"""Put a backup in the place of the SQLite database. Stop the service first."""

import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="a file made by `mendwise backup`; - is standard input")


def run(arguments: Namespace) -> None:
    from mendwise_service.core.database.backups import restore
    from mendwise_service.run.cli._startup import unopened_sqlite_file

    with unopened_sqlite_file() as live, TemporaryDirectory(dir=live.parent) as folder:
        backup = Path(arguments.file)
        if arguments.file == "-":
            with (backup := Path(folder, "standard input")).open("wb") as copy:
                shutil.copyfileobj(sys.stdin.buffer, copy)
        former = restore(live, backup)
    kept = f" The database that it replaces is now {former}." if former else ""
    print(f"Restored {live}.{kept}", file=sys.stderr)

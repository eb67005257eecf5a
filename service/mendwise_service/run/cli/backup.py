"""Copy the SQLite database to a file, even while the service runs."""

import shutil
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from tempfile import TemporaryDirectory


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", help="the backup, which replaces any earlier one; - is standard output")


def run(arguments: Namespace) -> None:
    from mendwise_service.core.database.backups import back_up
    from mendwise_service.run.cli._startup import unopened_sqlite_file

    with unopened_sqlite_file() as live:
        if arguments.file != "-":
            back_up(live, Path(arguments.file))
            print(f"Backed up {live} to {arguments.file}.", file=sys.stderr)
        elif sys.stdout.isatty():
            raise SystemExit("A terminal would garble the backup. Redirect it, and give Docker no --tty.")
        else:
            # Beside the database, since a container's temporary folder may be memory.
            with TemporaryDirectory(dir=live.parent) as folder:
                back_up(live, copy := Path(folder, "backup.db"))
                with copy.open("rb") as content:
                    shutil.copyfileobj(content, sys.stdout.buffer)

"""Copying a SQLite database to a backup, and back."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from alembic.script import ScriptDirectory

from mendwise_service.core.database.connection import Database, UnusableDatabase
from mendwise_service.core.database.migrate import alembic_config

_FOR_POSTGRESQL = (
    "This command is for SQLite. For PostgreSQL use pg_dump and pg_restore: see docs/operating.md."
)
_COMPANIONS = ("", "-wal", "-shm")


def sqlite_file(database: Database) -> Path:
    if not database.is_sqlite:
        raise UnusableDatabase(_FOR_POSTGRESQL)
    return Path(database.url.database or "")


def back_up(live: Path, target: Path) -> None:
    """Safe while the service runs. An earlier backup is replaced only once the new one is whole."""
    if str(target.resolve()) in (f"{live}{suffix}" for suffix in _COMPANIONS):
        raise UnusableDatabase(f"{target} is the database itself. Name another file.")
    with _explained("No backup was made"), TemporaryDirectory(dir=target.resolve().parent) as folder:
        draft = Path(folder, "backup.db")
        draft.touch(0o600)  # It holds the webhooks' secrets.
        with closing(_open_ours(live)) as source:
            source.execute("VACUUM INTO ?", [str(draft)])
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        draft.replace(target)


def restore(live: Path, backup: Path) -> Path | None:
    """Put the backup in the database's place. Returns where the database that was there has been moved."""
    if backup.resolve() == live:
        raise UnusableDatabase(f"{backup} is the database itself. Name a backup.")
    with _explained("Nothing was restored"), TemporaryDirectory(dir=live.parent) as folder:
        _check_backup(backup)
        back_up(backup.resolve(), draft := Path(folder, "restored.db"))
        _refuse_if_in_use(live)
        former = _set_aside(live)
        draft.replace(live)
    return former


def _open_ours(file: Path) -> sqlite3.Connection:
    if not file.is_file():
        raise UnusableDatabase(f"There is no file {file}.")
    return sqlite3.connect(f"{file.resolve().as_uri()}?mode=rw", uri=True)


def _check_backup(backup: Path) -> None:
    with closing(_open_ours(backup)) as source:
        (verdict,) = source.execute("PRAGMA integrity_check(1)").fetchone()
        tables = {name for (name,) in source.execute("SELECT name FROM sqlite_master")}
        if verdict != "ok" or not tables >= {"alembic_version", "fleets", "jobs"}:
            raise UnusableDatabase(f"{backup} is damaged, or is no backup of Mendwise. Nothing was restored.")
        revisions = {revision for (revision,) in source.execute("SELECT * FROM alembic_version")}
    known = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    if not revisions <= {script.revision for script in known}:
        raise UnusableDatabase(f"A newer Mendwise made {backup}. Upgrade first.")


def _refuse_if_in_use(live: Path) -> None:
    """An exclusive lock is refused while any process has the file open, even an idle one."""
    if not live.exists():
        return
    with closing(sqlite3.connect(live, timeout=1)) as connection:
        try:
            connection.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")
        except sqlite3.DatabaseError as error:
            # Any other fault is damage, which is what a restore is for.
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise UnusableDatabase("The database is in use. Stop every Mendwise process first.") from None


def _set_aside(live: Path) -> Path | None:
    """With its log, which SQLite would otherwise play into the restored file."""
    number = 1
    while (former := Path(f"{live}.replaced-{number}")).exists():
        number += 1
    for suffix in _COMPANIONS:
        if (part := Path(f"{live}{suffix}")).exists():
            part.replace(f"{former}{suffix}")
    return former if former.exists() else None


@contextmanager
def _explained(outcome: str) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        raise UnusableDatabase(f"{outcome}: {getattr(error, 'strerror', None) or error}.") from None

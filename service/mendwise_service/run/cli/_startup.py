"""What the commands that use the database begin with."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import ValidationError

from mendwise_service.core.database.backups import sqlite_file
from mendwise_service.core.database.connection import Database, UnusableDatabase
from mendwise_service.core.database.migrate import open_database
from mendwise_service.core.logs import configure_logging
from mendwise_service.core.settings import Settings


@contextmanager
def started() -> Iterator[tuple[Database, Settings]]:
    """The migrated database and the settings, or an exit with a message that names what to change."""
    settings = _read_settings()
    configure_logging(settings)
    try:
        database = open_database(settings)
    except UnusableDatabase as error:
        raise SystemExit(str(error)) from None
    with closing(database):
        yield database, settings


@contextmanager
def unopened_sqlite_file() -> Iterator[Path]:
    """Nothing is migrated, so a backup made before an upgrade still suits the older release."""
    settings = _read_settings()
    try:
        yield sqlite_file(Database(settings.database_url, settings.database_timeout_seconds))
    except (UnusableDatabase, OSError) as error:
        raise SystemExit(str(error)) from None


def _read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as invalid:
        faults = (f"MENDWISE_{str(error['loc'][0]).upper()}: {error['msg']}." for error in invalid.errors())
        raise SystemExit("\n".join(faults)) from None

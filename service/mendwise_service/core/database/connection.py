"""The database, and the two kinds of transaction on it."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, func, make_url, select

from mendwise_service.core.database.signals import Signals

_IDLE_CONNECTIONS = 5
_URL_FORMS = "Set MENDWISE_DATABASE_URL to sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE."
_OUTAGES = (
    exc.OperationalError,
    exc.InterfaceError,
    exc.TimeoutError,
    psycopg.OperationalError,
    sqlite3.OperationalError,
)


class DatabaseUnavailable(Exception):
    """The database is away or locked. Trying again later may work."""


class UnusableDatabase(Exception):
    """The database cannot be used until the operator changes something."""


class Database:
    def __init__(self, url: str, timeout_seconds: float, most_connections: int = 5) -> None:
        self.url = _usable_url(url)
        self.timeout_seconds = timeout_seconds
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        make_engine = _sqlite_engine if self.is_sqlite else _postgresql_engine
        self.engine = make_engine(self.url, timeout_seconds, most_connections)
        self.signals = Signals(self.engine)

    @property
    def url_with_password(self) -> str:
        return self.url.render_as_string(hide_password=False)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """Every statement sees the same moment, and no writer is held up."""
        with outages_reported(), self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection
            # Unlike a rollback, this keeps psycopg's prepared statements.
            connection.commit()

    @contextmanager
    def write(self, *, dry_run: bool = False) -> Iterator[Connection]:
        """All or nothing. A dry run does all the work and keeps none of it."""
        with outages_reported(), self.engine.connect() as connection:
            if self.is_sqlite:
                # A reader that turns writer fails at once if it meets another, so lock from the start.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            with self.signals.sent_on_commit(connection):
                yield connection
                if not dry_run:
                    connection.commit()

    def close(self) -> None:
        self.signals.close()
        self.engine.dispose()


@contextmanager
def outages_reported() -> Iterator[None]:
    """Raise `DatabaseUnavailable` for whatever the drivers call an outage."""
    try:
        yield
    except _OUTAGES as error:
        raise DatabaseUnavailable(" ".join(str(getattr(error, "orig", error)).split())) from error


def take_turns(connection: Connection, name: str) -> None:
    """Wait for any other write transaction that has given this name. On SQLite, writers always take turns."""
    if connection.dialect.name == "postgresql":
        connection.execute(
            select(func.pg_advisory_xact_lock(int(sha256(name.encode()).hexdigest()[:15], 16)))
        )


def _usable_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise UnusableDatabase(f"The database URL cannot be read. {_URL_FORMS}") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        # Left to take the encoding of a SQL_ASCII database, the driver returns bytes for text.
        return url.set(drivername="postgresql+psycopg").update_query_dict({"client_encoding": "utf8"})
    if url.get_backend_name() != "sqlite":
        raise UnusableDatabase(f"Mendwise does not run on {url.get_backend_name()}. {_URL_FORMS}")
    if not url.database or url.database == ":memory:":
        raise UnusableDatabase(
            f"Jobs run in other processes, which cannot see a database in memory. {_URL_FORMS}"
        )
    path = Path(url.database).resolve()
    if not path.parent.is_dir():
        raise UnusableDatabase(f"The database's folder, {path.parent}, does not exist. Create it.")
    if path.is_dir():
        raise UnusableDatabase(f"{path} is a folder. Name a file in it as the database.")
    return url.set(drivername="sqlite", database=str(path))


def _pooled_engine(url: URL, timeout: float, most: int, **options: Any) -> Engine:
    kept = min(most, _IDLE_CONNECTIONS)
    try:
        return create_engine(
            url,
            pool_size=kept,
            max_overflow=most - kept,
            pool_timeout=timeout,
            hide_parameters=True,
            **options,
        )
    except (exc.ArgumentError, ValueError):
        raise UnusableDatabase(f"The database URL has a part that cannot be used. {_URL_FORMS}") from None


def _sqlite_engine(url: URL, timeout: float, most: int) -> Engine:
    engine = _pooled_engine(url, timeout, most, connect_args={"timeout": timeout})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_size = -16000")

    return engine


def _postgresql_engine(url: URL, timeout: float, most: int) -> Engine:
    milliseconds = round(timeout * 1000)
    patience = {"connect_timeout": max(2, round(timeout)), "tcp_user_timeout": milliseconds}
    engine = _pooled_engine(url, timeout, most, pool_pre_ping=True, connect_args=patience)

    @event.listens_for(engine, "connect")
    def configure(connection: psycopg.Connection[Any], _: object) -> None:
        connection.execute("SELECT set_config('lock_timeout', %s, false)", [str(milliseconds)])
        connection.commit()

    return engine

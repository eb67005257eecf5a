"""Bringing a database up to date. Replicas that start together take turns, so the work is done once."""

import logging
import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.util import CommandError
from dbos import DBOS
from sqlalchemy import Connection, exc, inspect

from mendwise_service.core.database.connection import (
    Database,
    DatabaseUnavailable,
    UnusableDatabase,
    outages_reported,
    take_turns,
)
from mendwise_service.core.settings import Settings

logger = logging.getLogger(__name__)


def open_database(settings: Settings) -> Database:
    """Connect and migrate, waiting a while for a database that is itself still starting."""
    database = Database(
        settings.database_url, settings.database_timeout_seconds, settings.database_connections
    )
    deadline = time.monotonic() + settings.database_timeout_seconds
    while True:
        try:
            _migrate(database)
        except DatabaseUnavailable as outage:
            if time.monotonic() > deadline:
                database.close()
                raise UnusableDatabase(f"The database cannot be reached: {outage}") from None
            logger.warning("Waiting for the database: %s", outage)
            time.sleep(1)
        except exc.DatabaseError as error:
            database.close()
            raise UnusableDatabase(f"The database cannot be migrated: {error.orig}") from None
        else:
            database.signals.hear_other_processes()
            return database


def alembic_config() -> Config:
    package = Path(__file__).resolve().parents[2]
    in_wheel, in_checkout = package / "migrations", package.parents[1] / "migrations"
    config = Config()
    location = in_wheel if in_wheel.is_dir() else in_checkout
    config.set_main_option("script_location", str(location).replace("%", "%%"))
    return config


def _migrate(database: Database) -> None:
    if database.is_sqlite:
        with outages_reported(), database.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    config = alembic_config()
    with database.write() as connection:
        if not database.is_sqlite:
            connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
            _check_encoding(connection)
        take_turns(connection, "migrating")
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise UnusableDatabase(f"A newer Mendwise has used this database. Upgrade. ({error})") from None
    with outages_reported():
        DBOS.migrate(database.url_with_password)


def _check_encoding(connection: Connection) -> None:
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) == "UTF8":
        return
    fault = (
        f"The database's encoding is {encoding}, but names and results need UTF8. "
        "Make one with `createdb --encoding UTF8 --locale C --template template0 NAME`."
    )
    if not inspect(connection).has_table("alembic_version"):
        raise UnusableDatabase(fault)
    logger.warning("%s Then move the data there with pg_dump and pg_restore.", fault)

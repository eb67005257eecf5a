"""The tables as the code reads them. The migrations create them, and a test holds the two together."""

from datetime import UTC, datetime

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    PrimaryKeyConstraint,
    SmallInteger,
    Table,
    Text,
    TypeDecorator,
    and_,
)

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pk",
        "fk": "%(table_name)s_%(column_0_name)s_fk",
        "uq": "%(table_name)s_%(column_0_N_name)s_uq",
        "ix": "%(table_name)s_%(column_0_N_name)s_ix",
    }
)

Name = Text().with_variant(Text(collation="C"), "postgresql")
"""Text that sorts the same on both databases."""
Serial = BigInteger().with_variant(Integer(), "sqlite")


class Timestamp(TypeDecorator[datetime]):
    """Written and read in UTC, although SQLite keeps no zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=value.tzinfo or UTC).astimezone(UTC)


fleets = Table(
    "fleets",
    metadata,
    # A key is never used twice. A deleted fleet keeps its row and gives up its id.
    Column("key", Serial, primary_key=True),
    Column("id", Name, unique=True),
    Column("time_unit", Text, nullable=False),
    Column("timezone", Text, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("device_count", BigInteger, nullable=False),
    Column("event_count", BigInteger, nullable=False),
    Column("covariate_uses", JSON, nullable=False),
    Column("records_from", Text),
    sqlite_autoincrement=True,
)

# A device or event row holds for the revisions valid_from <= r < valid_to. A change closes the old
# row and adds a new one, so that a job can still read the revision at which it was accepted.
CURRENT = 2**62


def valid_at(table: Table, fleet_key: int, revision: int) -> ColumnElement[bool]:
    return and_(table.c.fleet_key == fleet_key, table.c.valid_to > revision, table.c.valid_from <= revision)


def current(table: Table, fleet_key: int) -> ColumnElement[bool]:
    return and_(table.c.fleet_key == fleet_key, table.c.valid_to == CURRENT)


devices = Table(
    "devices",
    metadata,
    Column("fleet_key", BigInteger, nullable=False),
    Column("valid_to", BigInteger, nullable=False),
    Column("id", Name, nullable=False),
    Column("valid_from", BigInteger, nullable=False),
    Column("attributes", Text),
    Column("in_service", Text),
    Column("observed_from_age", Double),
    Column("observed_from_date", Text),
    Column("observed_until_age", Double),
    Column("observed_until_date", Text),
    Column("idle", Text),
    # These sum up the current events, so that appending one need not read the others.
    Column("time_form", Text),
    Column("event_count", BigInteger, nullable=False),
    Column("next_position", BigInteger, nullable=False),
    Column("gap_total", Double, nullable=False),
    PrimaryKeyConstraint("fleet_key", "valid_to", "id"),
    sqlite_with_rowid=False,
)

events = Table(
    "events",
    metadata,
    Column("fleet_key", BigInteger, nullable=False),
    Column("valid_to", BigInteger, nullable=False),
    Column("device", Name, nullable=False),
    Column("id", Name, nullable=False),
    Column("valid_from", BigInteger, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("kind", SmallInteger, nullable=False),
    Column("time", Double),
    Column("gap", Double),
    Column("at", Text),
    Column("at_microseconds", BigInteger),
    Column("meter", Double),
    Column("downtime_hours", Double),
    Column("labor_hours", Double),
    Column("cost", Double),
    Column("mode", Text),
    Column("covariates", Text),
    Column("preceding_covariates", Text),
    Column("task", Text),
    Column("description", Text),
    Column("found_at_pm", Boolean),
    Column("failed_after_age", Double),
    Column("failed_after_date", Text),
    Column("failure_count", Integer),
    PrimaryKeyConstraint("fleet_key", "valid_to", "device", "id"),
    sqlite_with_rowid=False,
)

# What imports need to know of the past. It has no revisions, since no job reads it.
deletions = Table(
    "deletions",
    metadata,
    Column("fleet_key", BigInteger, ForeignKey("fleets.key"), primary_key=True, autoincrement=False),
    Column("device", Name, primary_key=True),
    Column("id", Name, primary_key=True),
)

import_memories = Table(
    "import_memories",
    metadata,
    Column("fleet_key", BigInteger, ForeignKey("fleets.key"), primary_key=True, autoincrement=False),
    Column("document", Text, nullable=False),
)

UNFINISHED = ("queued", "running")

jobs = Table(
    "jobs",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Name, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("progress", Double, nullable=False),
    Column("fleet_key", BigInteger, ForeignKey("fleets.key"), nullable=False),
    Column("fleet", Name, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("time_unit", Text, nullable=False),
    Column("timezone", Text, nullable=False),
    Column("records_from", Text),
    Column("fit_id", Name),
    Column("seed", BigInteger, nullable=False),
    Column("version", Text, nullable=False),
    Column("idempotency_key", Name, unique=True),
    Column("fingerprint", Text),
    Column("attempts", Integer, nullable=False),
    # The workflow that will run the job, and the token of the one run that may finish it.
    Column("workflow", Text, nullable=False),
    Column("claim", Text),
    Column("created_at", Timestamp, nullable=False),
    Column("started_at", Timestamp),
    Column("finished_at", Timestamp),
    Column("request", Text, nullable=False),
    Column("error", Text),
    Column("result", Text),
    Column("stage", Text),
    Column("parts", Integer),
    Column("parts_done", Integer),
    Index(None, "fleet_key", "number"),
    Index(None, "status", "number"),
    Index(None, "fit_id"),
    Index(None, "finished_at"),
    sqlite_autoincrement=True,
)

# The parts of an unfinished job that the workers share.
job_parts = Table(
    "job_parts",
    metadata,
    Column("job_id", Name, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("attempts", Integer, nullable=False),
    Column("workflow", Text, nullable=False),
    Column("claim", Text),
    Column("error", Text),
    Column("result", Text),
)

fits = Table(
    "fits",
    metadata,
    Column("job_id", Name, ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("document", Text, nullable=False),
)

workers = Table(
    "workers",
    metadata,
    Column("id", Name, primary_key=True),
    # Seconds since 1970 by the database's clock, the only one that all workers share.
    Column("expires_at", Double, nullable=False),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Name, primary_key=True),
    Column("digest", Name, nullable=False, unique=True),
    Column("name", Text, nullable=False),
    Column("read_only", Boolean, nullable=False),
    Column("fleets", JSON(none_as_null=True)),
    Column("created_at", Timestamp, nullable=False),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Name, primary_key=True),
    Column("key_id", Name, ForeignKey("api_keys.id", ondelete="CASCADE"), nullable=False),
    Column("expires_at", Timestamp, nullable=False),
)

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Name, primary_key=True),
    Column("fleet_key", BigInteger, ForeignKey("fleets.key"), nullable=False),
    Column("url", Text, nullable=False),
    Column("events", JSON, nullable=False),
    Column("secret", Text, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("disabled_at", Timestamp),
    Column("paused_until", Timestamp),
    Index(None, "fleet_key"),
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("number", Serial, primary_key=True),
    Column("id", Name, nullable=False, unique=True),
    Column("webhook_id", Name, ForeignKey("webhooks.id", ondelete="CASCADE"), nullable=False),
    Column("status", Text, nullable=False),
    Column("created_at", Timestamp, nullable=False),
    Column("next_attempt_at", Timestamp),
    Column("attempts", JSON, nullable=False),
    Column("message", Text, nullable=False),
    Index(None, "webhook_id", "number"),
    Index(None, "status", "next_attempt_at"),
    sqlite_autoincrement=True,
)

plans = Table(
    "plans",
    metadata,
    Column("fleet_key", BigInteger, ForeignKey("fleets.key"), primary_key=True, autoincrement=False),
    Column("request", Text, nullable=False),
    Column("after_changes", Boolean, nullable=False),
    Column("last_job", Name, ForeignKey("jobs.id"), nullable=False),
    Column("handled_job", Name),
    Column("schedule_job", Name, ForeignKey("jobs.id")),
    Column("timetable_at", Timestamp),
    Column("changes_at", Timestamp),
)

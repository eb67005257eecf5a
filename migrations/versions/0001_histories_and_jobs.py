"""The first schema: histories, jobs, keys and automation."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
Timestamp = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_histories()
    _create_jobs()
    _create_keys()
    _create_automation()


def _create_histories() -> None:
    op.create_table(
        "fleets",
        sa.Column("key", Serial, primary_key=True),
        sa.Column("id", Name, unique=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("time_unit", "timezone")),
        *(sa.Column(n, sa.BigInteger, nullable=False) for n in ("revision", "device_count", "event_count")),
        sa.Column("covariate_uses", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    _create_versioned(
        "devices",
        ["id"],
        *(sa.Column(name, sa.Text) for name in ("attributes", "in_service", "time_form")),
        *(sa.Column(name, sa.Double) for name in ("observed_from_age", "observed_until_age")),
        *(sa.Column(name, sa.Text) for name in ("observed_from_date", "observed_until_date")),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("event_count", "next_position")),
        sa.Column("gap_total", sa.Double, nullable=False),
    )
    _create_versioned(
        "events",
        ["device", "id"],
        sa.Column("position", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.SmallInteger, nullable=False),
        sa.Column("at_microseconds", sa.BigInteger),
        *(sa.Column(n, sa.Double) for n in ("time", "gap", "meter", "downtime_hours", "labor_hours", "cost")),
        *(sa.Column(name, sa.Text) for name in ("at", "mode", "covariates", "preceding_covariates")),
    )


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("number", Serial, primary_key=True),
        sa.Column("id", Name, nullable=False, unique=True),
        sa.Column("fleet_key", sa.BigInteger, sa.ForeignKey("fleets.key"), nullable=False),
        sa.Column("fleet", Name, nullable=False),
        *(
            sa.Column(n, sa.Text, nullable=False)
            for n in ("kind", "status", "time_unit", "timezone", "version")
        ),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("revision", "seed")),
        sa.Column("fit_id", Name),
        sa.Column("idempotency_key", Name, unique=True),
        sa.Column("workflow", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("fingerprint", "claim")),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("created_at", Timestamp, nullable=False),
        *(sa.Column(name, Timestamp) for name in ("started_at", "finished_at")),
        sa.Column("request", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("error", "result")),
        sqlite_autoincrement=True,
    )
    op.create_index("jobs_fleet_key_number_ix", "jobs", ["fleet_key", "number"])
    op.create_index("jobs_fit_id_ix", "jobs", ["fit_id"])
    op.create_index("jobs_finished_at_ix", "jobs", ["finished_at"])
    op.create_index("jobs_status_number_ix", "jobs", ["status", "number"])
    op.create_table(
        "fits",
        sa.Column("job_id", Name, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_table(
        "workers", sa.Column("id", Name, primary_key=True), sa.Column("expires_at", sa.Double, nullable=False)
    )


def _create_keys() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", Name, primary_key=True),
        sa.Column("digest", Name, nullable=False, unique=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("read_only", sa.Boolean, nullable=False),
        sa.Column("fleets", sa.JSON),
        sa.Column("created_at", Timestamp, nullable=False),
    )
    op.create_table(
        "sessions",
        sa.Column("digest", Name, primary_key=True),
        sa.Column("key_id", Name, sa.ForeignKey("api_keys.id", ondelete="CASCADE"), nullable=False),
        sa.Column("expires_at", Timestamp, nullable=False),
    )


def _create_automation() -> None:
    op.create_table(
        "webhooks",
        sa.Column("id", Name, primary_key=True),
        sa.Column("fleet_key", sa.BigInteger, sa.ForeignKey("fleets.key"), nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("url", "secret")),
        sa.Column("events", sa.JSON, nullable=False),
        sa.Column("created_at", Timestamp, nullable=False),
    )
    op.create_index("webhooks_fleet_key_ix", "webhooks", ["fleet_key"])
    op.create_table(
        "deliveries",
        sa.Column("number", Serial, primary_key=True),
        sa.Column("id", Name, nullable=False, unique=True),
        sa.Column("webhook_id", Name, sa.ForeignKey("webhooks.id", ondelete="CASCADE"), nullable=False),
        sa.Column("status", sa.Text, nullable=False),
        sa.Column("created_at", Timestamp, nullable=False),
        sa.Column("next_attempt_at", Timestamp),
        sa.Column("attempts", sa.JSON, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("deliveries_webhook_id_number_ix", "deliveries", ["webhook_id", "number"])
    op.create_index("deliveries_status_next_attempt_at_ix", "deliveries", ["status", "next_attempt_at"])
    op.create_table(
        "plans",
        sa.Column(
            "fleet_key", sa.BigInteger, sa.ForeignKey("fleets.key"), primary_key=True, autoincrement=False
        ),
        sa.Column("request", sa.Text, nullable=False),
        sa.Column("after_changes", sa.Boolean, nullable=False),
        sa.Column("last_job", Name, sa.ForeignKey("jobs.id"), nullable=False),
        sa.Column("handled_job", Name),
        sa.Column("schedule_job", Name, sa.ForeignKey("jobs.id")),
        *(sa.Column(name, Timestamp) for name in ("timetable_at", "changes_at")),
    )


def _create_versioned(table: str, ids: list[str], *columns: sa.schema.SchemaItem) -> None:
    op.create_table(
        table,
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("fleet_key", "valid_to")),
        *(sa.Column(name, Name, nullable=False) for name in ids),
        sa.Column("valid_from", sa.BigInteger, nullable=False),
        *columns,
        sa.PrimaryKeyConstraint("fleet_key", "valid_to", *ids),
        sqlite_with_rowid=False,
    )

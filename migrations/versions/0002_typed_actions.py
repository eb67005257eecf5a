"""Tasks, defects found at PM, failures within a period, idle time, a record's start, and jobs in parts.

Every column may be null, so neither database rewrites a row. All is added in one transaction.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

Name = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    _add("fleets", records_from=sa.Text)
    _add("devices", idle=sa.Text)
    _add("events", task=sa.Text, description=sa.Text, found_at_pm=sa.Boolean)
    _add("events", failed_after_age=sa.Double, failed_after_date=sa.Text, failure_count=sa.Integer)
    _add("jobs", records_from=sa.Text, stage=sa.Text, parts=sa.Integer, parts_done=sa.Integer)
    for name in ("disabled_at", "paused_until"):
        op.add_column("webhooks", sa.Column(name, sa.DateTime(timezone=True)))
    op.create_table(
        "job_parts",
        sa.Column("job_id", Name, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("workflow", sa.Text, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("claim", "error", "result")),
    )
    _create_for_imports()


def _create_for_imports() -> None:
    for table, columns in {
        "deletions": [sa.Column("device", Name, primary_key=True), sa.Column("id", Name, primary_key=True)],
        "import_memories": [sa.Column("document", sa.Text, nullable=False)],
    }.items():
        fleet = sa.Column(
            "fleet_key", sa.BigInteger, sa.ForeignKey("fleets.key"), primary_key=True, autoincrement=False
        )
        op.create_table(table, fleet, *columns)


def _add(table: str, **types: type[sa.types.TypeEngine]) -> None:  # type: ignore[type-arg]
    for name, kind in types.items():
        op.add_column(table, sa.Column(name, kind))

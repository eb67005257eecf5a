"""Tasks, defects found at PM, failures within a period, idle time, and the start of a record.

Every column may be null, so neither database rewrites a row. All is added in one transaction.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add("fleets", records_from=sa.Text)
    _add("devices", idle=sa.Text)
    _add("events", task=sa.Text, description=sa.Text, found_at_pm=sa.Boolean)
    _add("events", failed_after_age=sa.Double, failed_after_date=sa.Text, failure_count=sa.Integer)
    _add("jobs", records_from=sa.Text)


def _add(table: str, **types: type[sa.types.TypeEngine]) -> None:  # type: ignore[type-arg]
    for name, kind in types.items():
        op.add_column(table, sa.Column(name, kind))

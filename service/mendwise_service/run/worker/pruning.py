"""Deleting what nothing needs any more."""

from datetime import UTC, datetime, timedelta

from dbos import DBOS
from sqlalchemy import ColumnElement, Connection, and_, delete, exists, func, or_, select

from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import (
    CURRENT,
    UNFINISHED,
    deliveries,
    devices,
    events,
    fits,
    fleets,
    jobs,
    plans,
)

_AT_ONCE = 500
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


def prune(database: Database, retention_days: float) -> None:
    if retention_days:
        before = datetime.now(UTC) - timedelta(days=retention_days)
        while _prune_some_jobs(database, before):
            pass
        with database.write() as connection:
            connection.execute(
                delete(deliveries).where(deliveries.c.status != "pending", deliveries.c.created_at < before)
            )
    _prune_old_revisions(database)
    _prune_workflows()


def _prune_some_jobs(database: Database, before: datetime) -> bool:
    unwanted = and_(jobs.c.finished_at < before, ~_in_use())
    with database.write() as connection:
        # A request that is about to build on a fit holds its lock. The second look sees what that committed.
        query = select(jobs.c.id).where(unwanted).limit(_AT_ONCE).with_for_update(skip_locked=True)
        ids = connection.scalars(query).all()
        return bool(ids and connection.execute(delete(jobs).where(jobs.c.id.in_(ids), unwanted)).rowcount)


def _in_use() -> ColumnElement[bool]:
    """A fit that a kept job builds on, each fleet's newest fit, and the jobs of a standing plan."""
    other = jobs.alias()
    newest_fits = (
        select(func.max(other.c.number))
        .join(fits, fits.c.job_id == other.c.id)
        .join(fleets, and_(fleets.c.key == other.c.fleet_key, fleets.c.id.is_not(None)))
        .group_by(other.c.fleet_key)
    )
    return or_(
        exists().where(other.c.fit_id == jobs.c.id),
        jobs.c.number.in_(newest_fits),
        exists().where(or_(plans.c.last_job == jobs.c.id, plans.c.schedule_job == jobs.c.id)),
    )


def _prune_old_revisions(database: Database) -> None:
    closed = (
        exists().where(t.c.fleet_key == fleets.c.key, t.c.valid_to < CURRENT) for t in (devices, events)
    )
    with database.read() as connection:
        keys = connection.scalars(select(fleets.c.key).where(or_(*closed))).all()
    for key in keys:
        with database.write() as connection:
            needed = _oldest_revision_needed(connection, key)
        with database.write() as connection:
            for table in (devices, events):
                connection.execute(delete(table).where(table.c.fleet_key == key, table.c.valid_to <= needed))


def _oldest_revision_needed(connection: Connection, fleet_key: int) -> int:
    # The lock waits for any job that is being accepted.
    latest = connection.scalars(
        select(fleets.c.revision).where(fleets.c.key == fleet_key).with_for_update()
    ).one()
    in_use = select(jobs.c.revision).where(jobs.c.fleet_key == fleet_key, jobs.c.status.in_(UNFINISHED))
    return int(min([latest, *connection.scalars(in_use)]))


def _prune_workflows() -> None:
    """The job's own row has all that matters, so the engine's record can go at once."""
    while ended := DBOS.list_workflows(status=_ENDED, limit=_AT_ONCE, load_input=False, load_output=False):
        DBOS.delete_workflows([workflow.workflow_id for workflow in ended])

"""Finding work that has lost its worker. DBOS keeps such work, but leaves it to us to notice."""

import logging
import time

from dbos import DBOS
from sqlalchemy import ColumnElement, Connection, Double, cast, delete, extract, func, insert, select, update

from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import UNFINISHED, jobs, workers
from mendwise_service.core.logs import fields
from mendwise_service.jobs.lifecycle import requeue_job
from mendwise_service.jobs.parts import NO_WORKFLOW, requeue_part, unfinished_parts
from mendwise_service.jobs.queues import JOB_PARTS, LONG_JOBS

logger = logging.getLogger(__name__)

_ACTIVE = ["PENDING", "ENQUEUED", "DELAYED"]


class Heartbeat:
    def __init__(self, database: Database, worker_id: str, expiry_seconds: float) -> None:
        self._database, self._id, self._expiry = database, worker_id, expiry_seconds
        self._last_beat = self._steady_since = time.monotonic()

    def beat(self) -> None:
        with self._database.write() as connection:
            expiry = {"expires_at": _clock(connection) + self._expiry}
            if not connection.execute(
                update(workers).where(workers.c.id == self._id).values(expiry)
            ).rowcount:
                connection.execute(insert(workers).values(id=self._id, **expiry))
        now = time.monotonic()
        if now - self._last_beat > self._expiry / 2:
            self._steady_since = now
        self._last_beat = now

    def take_over_from_the_dead(self) -> None:
        """An outage silences every worker. So judge the others only after a whole period without one."""
        now = time.monotonic()
        if now - self._steady_since < self._expiry or now - self._last_beat > self._expiry / 2:
            return
        pending = DBOS.list_workflows(status="PENDING", load_input=False, load_output=False)
        with self._database.read() as connection:
            alive = live_workers(connection)
        if dead := {workflow.executor_id or "" for workflow in pending} - {self._id, *alive}:
            taken = DBOS.recover_workflows(sorted(dead))
            logger.warning(
                "Took over from silent workers", extra=fields(workers=sorted(dead), work=len(taken))
            )

    def sign_off(self) -> None:
        with self._database.write() as connection:
            long_gone = workers.c.expires_at < _clock(connection) - 3600
            connection.execute(delete(workers).where((workers.c.id == self._id) | long_gone))


def live_workers(connection: Connection) -> list[str]:
    return list(connection.scalars(select(workers.c.id).where(workers.c.expires_at > _clock(connection))))


def requeue_stranded_jobs(database: Database) -> None:
    """A workflow can end and leave its job unfinished: by a fault of ours, or when DBOS gives up on it."""
    with database.read() as connection:
        unfinished = connection.execute(
            select(jobs.c.id, jobs.c.workflow).where(
                jobs.c.status.in_(UNFINISHED), jobs.c.workflow != NO_WORKFLOW
            )
        ).all()
        parts = unfinished_parts(connection)
    if not unfinished and not parts:
        return
    active = {
        found.workflow_id
        for found in DBOS.list_workflows(status=_ACTIVE, load_input=False, load_output=False)
    }
    for job_id, workflow in unfinished:
        if workflow not in active:
            with database.write() as connection:
                requeue_job(connection, job_id, workflow, LONG_JOBS)
    for part_id, workflow in parts:
        if workflow not in active:
            with database.write() as connection:
                requeue_part(connection, part_id, workflow, JOB_PARTS)


def _clock(connection: Connection) -> ColumnElement[float]:
    if connection.dialect.name == "sqlite":
        return (func.julianday("now") - 2440587.5) * 86400
    return cast(extract("epoch", func.clock_timestamp()), Double)

"""Every change in a job's status, each inside the caller's write transaction.

A run holds a claim on its job. Cancelling or taking over the job ends that claim, so a worker that was
only frozen finds that it can no longer write.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from pydantic import BaseModel
from sqlalchemy import ColumnElement, Connection, Row, case, delete, func, insert, literal, select, update

from mendwise_service import VERSION
from mendwise_service.core.database.signals import announce
from mendwise_service.core.database.tables import UNFINISHED, fits, job_parts, jobs
from mendwise_service.core.problems import Problem, TooManyRequests
from mendwise_service.histories.fleets.snapshots import Snapshot
from mendwise_service.histories.fleets.storage import FleetRecord, erase_if_deleted
from mendwise_service.jobs.definition import JobKind, Request
from mendwise_service.jobs.queues import LONG_JOBS, SHORT_JOBS, Queue, enqueue
from mendwise_service.jobs.webhooks.storage import publish

_EVENTS_OF_A_LONG_JOB = 250_000


@dataclass(frozen=True)
class Subject:
    """What a job works on. Lock the fleet when reading it, so that its revision cannot be pruned first."""

    fleet: FleetRecord
    fit_id: str | None = None
    seed: int = 0
    """For a request that has none of its own."""


@dataclass(frozen=True)
class Claim:
    """The right to run a job, and all that a child process needs to do so."""

    job_id: str
    token: str
    attempt: int
    kind: str
    request: str
    snapshot: Snapshot
    fit_id: str | None
    seed: int
    is_split: bool = False
    """Its parts have been handed out."""
    part: int | None = None
    """The claim is on this part alone."""


@dataclass(frozen=True)
class Report:
    """How far a running job has come."""

    share: float = 0.0
    stage: str | None = None


@dataclass(frozen=True)
class Split:
    """The job is to go on in this many parts."""

    count: int
    stage: str


@dataclass(frozen=True)
class Success:
    """Both are JSON."""

    result: str
    fit: str | None


def create_job(
    connection: Connection, kind: JobKind[Request, Any], request: Request, subject: Subject, **columns: str
) -> str:
    job_id, fleet = uuid4().hex, subject.fleet
    is_long = fleet.event_count > _EVENTS_OF_A_LONG_JOB or kind.is_long(request)
    values = {
        "id": job_id,
        "kind": kind.name,
        "status": "queued",
        "progress": 0,
        "attempts": 0,
        "fleet_key": fleet.key,
        "fleet": fleet.id,
        "revision": fleet.revision,
        "time_unit": fleet.time_unit,
        "timezone": fleet.timezone,
        "records_from": fleet.records_from,
        "fit_id": subject.fit_id,
        "seed": _seed(request, subject),
        "version": VERSION,
        "created_at": datetime.now(UTC),
        "request": request.model_dump_json(exclude_unset=True, by_alias=True),
        "workflow": enqueue(connection, LONG_JOBS if is_long else SHORT_JOBS, job_id),
    }
    connection.execute(insert(jobs), values | columns)
    return job_id


def refuse_if_full(connection: Connection, most_queued: int) -> None:
    if connection.scalars(select(func.count()).where(jobs.c.status == "queued")).one() >= most_queued:
        detail = f"{most_queued:,} jobs are already waiting. Try again later, or start more workers."
        raise TooManyRequests("queue_full", detail, retry_after=10)


def claim_job(connection: Connection, job_id: str, workflow: str) -> Claim | None:
    """None if the job has finished, or has been handed to another workflow."""
    started = {"status": "running", "version": VERSION, **_afresh(datetime.now(UTC))}
    statement = update(jobs).where(_waits_for(job_id, workflow))
    statement = statement.values(claim=uuid4().hex, attempts=jobs.c.attempts + 1, **started)
    job = connection.execute(statement.returning(jobs)).first()
    return None if job is None else claim_of(job)


def claim_of(job: Row[Any]) -> Claim:
    snapshot = Snapshot(job.fleet_key, job.revision, job.time_unit, job.timezone, job.records_from)
    is_split = job.parts is not None
    return Claim(
        job.id, job.claim, job.attempts, job.kind, job.request, snapshot, job.fit_id, job.seed, is_split
    )


def holds(connection: Connection, claim: Claim) -> bool:
    return connection.scalar(select(jobs.c.id).where(held(claim))) is not None


def record_progress(connection: Connection, claim: Claim, report: Report) -> None:
    """A split job's progress is the share of its parts that have ended."""
    share = {} if claim.is_split else {"progress": report.share}
    connection.execute(update(jobs).where(held(claim)).values(stage=report.stage, **share))


def release_job(connection: Connection, claim: Claim, queue: Queue, attempt_counts: bool) -> None:
    """Put a running job back in a queue."""
    attempts = claim.attempt if attempt_counts else claim.attempt - 1
    _requeue(connection, claim.job_id, held(claim), queue, attempts=attempts)


def requeue_job(connection: Connection, job_id: str, workflow: str, queue: Queue) -> None:
    """Give a job a new workflow in place of one that will not run it."""
    _requeue(connection, job_id, _waits_for(job_id, workflow), queue)


def finish_job(connection: Connection, claim: Claim, outcome: Success | Problem) -> None:
    if isinstance(outcome, Problem):
        _end(connection, held(claim), status="failed", error=outcome.model_dump_json())
    elif _end(connection, held(claim), status="succeeded", progress=1, result=outcome.result) and outcome.fit:
        connection.execute(insert(fits), {"job_id": claim.job_id, "document": outcome.fit})


def cancel_job(connection: Connection, job_id: str) -> None:
    """Its worker, if it has one, notices that its claim has ended and stops the computation."""
    _end(connection, _unfinished(job_id), status="cancelled")


def fail_job(connection: Connection, job_id: str, problem: Problem) -> None:
    _end(connection, _unfinished(job_id), status="failed", error=problem.model_dump_json())


def job_topic(job_id: str) -> str:
    """Signalled when the job ends."""
    return f"job:{job_id}"


def _seed(request: BaseModel, subject: Subject) -> int:
    seed: int | None = getattr(request, "seed", None)
    return subject.seed if seed is None else seed


def held(claim: Claim) -> ColumnElement[bool]:
    return (jobs.c.id == claim.job_id) & (jobs.c.claim == claim.token)


def _unfinished(job_id: str) -> ColumnElement[bool]:
    return (jobs.c.id == job_id) & jobs.c.status.in_(UNFINISHED)


def _afresh(started_at: datetime | None) -> dict[str, Any]:
    """A job starts again from nothing, unless its parts hold what it has done."""
    fresh = {"started_at": started_at, "progress": 0.0, "stage": None}
    return {
        name: case((jobs.c.parts.is_not(None), jobs.c[name]), else_=literal(value, jobs.c[name].type))
        for name, value in fresh.items()
    }


def _waits_for(job_id: str, workflow: str) -> ColumnElement[bool]:
    return (jobs.c.id == job_id) & (jobs.c.workflow == workflow) & (jobs.c.finished_at.is_(None))


def _requeue(
    connection: Connection, job_id: str, which: ColumnElement[bool], queue: Queue, **values: int
) -> None:
    waiting = update(jobs).where(which).values(status="queued", claim=None, **_afresh(None), **values)
    if connection.execute(waiting).rowcount:
        connection.execute(
            update(jobs).where(jobs.c.id == job_id).values(workflow=enqueue(connection, queue, job_id))
        )


def _end(connection: Connection, which: ColumnElement[bool], **values: Any) -> bool:
    statement = (
        update(jobs).where(which).values(claim=None, stage=None, finished_at=datetime.now(UTC), **values)
    )
    if (
        job := connection.execute(statement.returning(*jobs.c["id", "kind", "fleet", "fleet_key"])).first()
    ) is None:
        return False
    connection.execute(delete(job_parts).where(job_parts.c.job_id == job.id))
    erase_if_deleted(connection, job.fleet_key)
    news = {"fleet": job.fleet, "job": job.id, "kind": job.kind, "status": values["status"]}
    publish(connection, job.fleet_key, "job.finished", news | {"url": f"/v1/jobs/{job.id}"})
    announce(connection, job_topic(job.id))
    return True

"""The parts of a job that all workers share, each change inside the caller's write transaction.

A split job stays `running`, but holds no process. Each part is claimed, lost and taken over as a job is.
The last one to end queues the job again, to put the results together.
"""

from collections.abc import Iterator
from dataclasses import replace
from uuid import uuid4

from sqlalchemy import ColumnElement, Connection, insert, select, update

from mendwise_service.core.database.tables import job_parts, jobs
from mendwise_service.core.problems import Problem
from mendwise_service.jobs.lifecycle import Claim, Split, Success, claim_of, fail_job, held
from mendwise_service.jobs.queues import JOB_PARTS, SHORT_JOBS, Queue, enqueue

NO_WORKFLOW = ""
"""That of a job which waits for its parts, and of a part which has ended."""


def split_job(connection: Connection, claim: Claim, split: Split) -> None:
    waiting = {"claim": None, "workflow": NO_WORKFLOW, "attempts": 0, "progress": 0}
    counts = {"parts": split.count, "parts_done": 0, "stage": split.stage}
    if connection.execute(update(jobs).where(held(claim)).values(waiting | counts)).rowcount:
        rows = [
            {"job_id": claim.job_id, "number": number, "workflow": _enqueue(connection, claim.job_id, number)}
            for number in range(split.count)
        ]
        connection.execute(insert(job_parts).values(attempts=0), rows)


def claim_part(connection: Connection, part_id: str, workflow: str) -> Claim | None:
    """None if the part or its job has ended, or the part has been handed to another workflow."""
    statement = update(job_parts).where(_waits_for(part_id, workflow))
    statement = statement.values(claim=uuid4().hex, attempts=job_parts.c.attempts + 1)
    if (part := connection.execute(statement.returning(job_parts)).first()) is None:
        return None
    job = connection.execute(select(jobs).where(jobs.c.id == part.job_id)).one()
    return replace(claim_of(job), token=part.claim, attempt=part.attempts, part=part.number)


def holds_part(connection: Connection, claim: Claim) -> bool:
    return connection.scalar(select(job_parts.c.number).where(_held(claim))) is not None


def release_part(connection: Connection, claim: Claim, queue: Queue, attempt_counts: bool) -> None:
    _requeue(connection, _held(claim), attempts=claim.attempt if attempt_counts else claim.attempt - 1)


def requeue_part(connection: Connection, part_id: str, workflow: str, queue: Queue) -> None:
    _requeue(connection, _waits_for(part_id, workflow))


def finish_part(connection: Connection, claim: Claim, outcome: Success | Problem) -> None:
    """A part's failure is for its job to judge. A time-out ends the job, lest a result depend on the load."""
    this_job = jobs.c.id == claim.job_id
    # The job is locked before its part, as it is by whoever cancels it.
    connection.execute(select(jobs.c.id).where(this_job).with_for_update(key_share=True))
    ended = (
        {"error": outcome.model_dump_json()} if isinstance(outcome, Problem) else {"result": outcome.result}
    )
    statement = update(job_parts).where(_held(claim)).values(claim=None, workflow=NO_WORKFLOW, **ended)
    if not connection.execute(statement).rowcount:
        return
    if isinstance(outcome, Problem) and outcome.code == "job_timed_out":
        fail_job(connection, claim.job_id, outcome)
        return
    done = jobs.c.parts_done + 1
    counted = update(jobs).where(this_job).values(parts_done=done, progress=done / (jobs.c.parts + 1.0))
    if connection.scalar(counted.returning(jobs.c.parts - jobs.c.parts_done)) == 0:
        workflow = enqueue(connection, SHORT_JOBS, claim.job_id)
        connection.execute(update(jobs).where(this_job).values(workflow=workflow))


def unfinished_parts(connection: Connection) -> list[tuple[str, str]]:
    """Each one's id and workflow."""
    query = select(*job_parts.c["job_id", "number", "workflow"]).where(job_parts.c.workflow != NO_WORKFLOW)
    return [(f"{job_id}/{number}", workflow) for job_id, number, workflow in connection.execute(query)]


def part_outcomes(connection: Connection, job_id: str) -> Iterator[str | Problem]:
    """Each part's result as JSON, or why it has none, in the order of their numbers."""
    query = select(job_parts.c.result, job_parts.c.error).where(job_parts.c.job_id == job_id)
    for result, error in connection.execute(query.order_by(job_parts.c.number)):
        yield Problem.model_validate_json(error) if error else result


def _enqueue(connection: Connection, job_id: str, number: int) -> str:
    # Every job's first part goes before any job's second, so that a small site never waits for a large one.
    return enqueue(connection, JOB_PARTS, f"{job_id}/{number}", rank=number)


def _requeue(connection: Connection, which: ColumnElement[bool], **values: int) -> None:
    statement = update(job_parts).where(which).values(claim=None, **values)
    if part := connection.execute(statement.returning(job_parts.c.job_id, job_parts.c.number)).first():
        workflow = _enqueue(connection, *part)
        connection.execute(update(job_parts).where(_is(*part)).values(workflow=workflow))


def _is(job_id: str, number: int | None) -> ColumnElement[bool]:
    return (job_parts.c.job_id == job_id) & (job_parts.c.number == number)


def _held(claim: Claim) -> ColumnElement[bool]:
    return _is(claim.job_id, claim.part) & (job_parts.c.claim == claim.token)


def _waits_for(part_id: str, workflow: str) -> ColumnElement[bool]:
    job_id, number = part_id.split("/")
    return _is(job_id, int(number)) & (job_parts.c.workflow == workflow)

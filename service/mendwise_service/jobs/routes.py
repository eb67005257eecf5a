"""Routes for jobs of any kind."""

from functools import reduce
from operator import or_
from typing import Annotated, Any

from fastapi import Query, Response

from mendwise_service.core.access.callers import CurrentCaller
from mendwise_service.core.api.paging import Page
from mendwise_service.core.api.routing import AppDatabase, PathId, api_router
from mendwise_service.core.features import FEATURES
from mendwise_service.jobs import lifecycle, storage
from mendwise_service.jobs.definition import job_kinds
from mendwise_service.jobs.schemas import JobQuery, JobSummary, envelope
from mendwise_service.jobs.waiting import JobResponse, PreferredWait

router = api_router("Jobs", "/v1/jobs")

_ANY_JOB: Any = reduce(or_, map(envelope, job_kinds(FEATURES).values()))


@router.get("")
def list_jobs(
    query: Annotated[JobQuery, Query()], caller: CurrentCaller, database: AppDatabase
) -> Page[JobSummary]:
    """Jobs without their requests and results, newest first."""
    with database.read() as connection:
        return storage.list_jobs(connection, query, caller.fleets)


@router.get("/{job}", response_model=_ANY_JOB)
def get_job(job: PathId, wait: PreferredWait, database: AppDatabase) -> Response:
    """A job, with its result once it has succeeded."""
    with database.read() as connection:
        return JobResponse(database, storage.get_job(connection, job), wait)


@router.post("/{job}/cancel", response_model=_ANY_JOB)
def cancel_job(job: PathId, database: AppDatabase) -> Response:
    """Stop a job. One that has already ended stays as it is."""
    with database.write() as connection:
        lifecycle.cancel_job(connection, job)
        return JobResponse(database, storage.get_job(connection, job), wait=0)

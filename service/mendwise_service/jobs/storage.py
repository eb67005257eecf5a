"""Reading jobs."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from mendwise_service.core.api.paging import Page, read_page
from mendwise_service.core.database.tables import jobs
from mendwise_service.core.problems import Conflict, NotFound
from mendwise_service.jobs.schemas import JobQuery, JobSummary

_SUMMARY = [jobs.c["fit_id" if name == "fit" else name] for name in JobSummary.model_fields]


@dataclass(frozen=True)
class StoredJob:
    summary: JobSummary
    request: str
    """As JSON, like `result`."""
    result: str | None

    def to_json(self) -> str:
        """The envelope. A result can be megabytes long, so it is spliced in rather than parsed."""
        head = self.summary.model_dump_json().removesuffix("}")
        return f'{head},"request":{self.request},"result":{self.result or "null"}}}'


def get_job(connection: Connection, job_id: str) -> StoredJob:
    query = select(*_SUMMARY, jobs.c.request, jobs.c.result).where(jobs.c.id == job_id)
    if row := connection.execute(query).first():
        return StoredJob(_summary(row[:-2]), row.request, row.result)
    raise _not_found(job_id)


def get_job_summary(connection: Connection, job_id: str) -> JobSummary:
    if row := connection.execute(select(*_SUMMARY).where(jobs.c.id == job_id)).first():
        return _summary(row)
    raise _not_found(job_id)


def finished_job(connection: Connection, job_id: str, kind: str) -> tuple[JobSummary, str]:
    """A job that has succeeded, and its result. A `review_calendar` is of the kind `calendar` too."""
    job = get_job(connection, job_id)
    if job.summary.kind.rpartition("_")[2] != kind:
        raise NotFound(f"{kind}_not_found", f"This job is of kind {job.summary.kind}. Use a {kind} job's id.")
    if job.result is None:
        detail = f"This job's status is {job.summary.status}. It must have succeeded."
        raise Conflict(f"{kind}_not_ready", detail)
    return job.summary, job.result


def has_succeeded(connection: Connection, job_id: str, kind: str, fleet_key: int) -> bool:
    query = select(jobs.c.id).filter_by(id=job_id, kind=kind, fleet_key=fleet_key, status="succeeded")
    return connection.scalar(query) is not None


def list_jobs(
    connection: Connection, wanted: JobQuery, fleets: Collection[str] | None = None
) -> Page[JobSummary]:
    """Newest first, and only of these `fleets` if they are given."""
    query = select(*_SUMMARY).filter_by(
        **wanted.model_dump(include={"fleet", "kind", "status"}, exclude_none=True)
    )
    if fleets is not None:
        query = query.where(jobs.c.fleet.in_(fleets))
    return read_page(connection, query, [jobs.c.number], wanted, _summary, descending=True)


def _summary(row: Sequence[Any]) -> JobSummary:
    fields = dict(zip(JobSummary.model_fields, row, strict=True))
    return JobSummary.model_validate(fields | {"error": fields["error"] and json.loads(fields["error"])})


def _not_found(job_id: str) -> NotFound:
    return NotFound("job_not_found", f"There is no job {job_id!r}. It may have been pruned.")

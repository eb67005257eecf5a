"""Accepting a job over HTTP."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from hashlib import sha256
from typing import Annotated, Any

import fastapi
from fastapi import Depends, Header, Response
from sqlalchemy import Connection, select

from mendwise.errors import MendwiseError
from mendwise_service.core.access.callers import Caller, CurrentCaller
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.core.database.connection import Database, take_turns
from mendwise_service.core.database.tables import jobs
from mendwise_service.jobs.definition import JobKind, Request
from mendwise_service.jobs.lifecycle import Subject, create_job, refuse_if_full
from mendwise_service.jobs.schemas import envelope
from mendwise_service.jobs.storage import get_job
from mendwise_service.jobs.waiting import JobResponse, PreferredWait

_KEY = "Any unique text. The same request with the same key returns the first job again."


def job_route(kind: JobKind[Any, Any]) -> dict[str, Any]:
    """The arguments of `router.post` that document a route which submits this kind of job."""
    location = {"Location": {"description": "Where to read the job.", "schema": {"type": "string"}}}
    finished = "The job ended within the preferred wait. Its `status` says how."
    return {
        "status_code": 202,
        "response_model": envelope(kind),
        "response_description": "The job was accepted.",
        "responses": {
            201: {"model": envelope(kind), "description": finished, "headers": location},
            202: {"headers": location},
        },
    }


@dataclass(frozen=True)
class _Submitter:
    database: Database
    caller: Caller
    most_queued: int
    wait: float
    path: str
    body: bytes
    idempotency_key: str | None

    def __call__(
        self, kind: JobKind[Request, Any], request: Request, prepare: Callable[[Connection], Subject]
    ) -> Response:
        """`prepare` checks the request against what is stored, and may store more.

        It shares one transaction with the new job, and is skipped when an idempotency key is repeated.
        """
        if fleet_in_body := getattr(request, "fleet", None):
            self.caller.check_fleet(fleet_in_body)
        identity = self._identity()
        with self.database.write() as connection:
            job_id = _earlier_job(connection, **identity) if identity else None
            if job_id is None:
                refuse_if_full(connection, self.most_queued)
                job_id = create_job(connection, kind, request, prepare(connection), **identity)
            job = get_job(connection, job_id)
            self.caller.check_fleet(job.summary.fleet)
        return JobResponse(self.database, job, self.wait, is_new=True)

    def _identity(self) -> dict[str, str]:
        if self.idempotency_key is None:
            return {}
        return {
            "idempotency_key": _digest([self.caller.key_id, self.path, self.idempotency_key]),
            "fingerprint": _digest(json.loads(self.body or "{}")),
        }


async def _submitter(
    request: fastapi.Request,
    database: AppDatabase,
    settings: AppSettings,
    caller: CurrentCaller,
    wait: PreferredWait,
    key: Annotated[str | None, Header(alias="Idempotency-Key", max_length=255, description=_KEY)] = None,
) -> _Submitter:
    body = await request.body() if key else b""
    return _Submitter(
        database, caller, settings.max_queued_jobs, wait, request.scope["path"], body, key or None
    )


Submit = Annotated[_Submitter, Depends(_submitter)]
"""A route's parameter. Return `submit(kind, request, prepare)`."""


def _earlier_job(connection: Connection, idempotency_key: str, fingerprint: str) -> str | None:
    take_turns(connection, idempotency_key)  # A retry can overtake the first request.
    query = select(jobs.c.id, jobs.c.fingerprint).where(jobs.c.idempotency_key == idempotency_key)
    if (earlier := connection.execute(query).first()) is None:
        return None
    if earlier.fingerprint != fingerprint:
        detail = "This Idempotency-Key was first sent with another body. Use a new key for a new request."
        raise MendwiseError("idempotency_key_reused", detail)
    return str(earlier.id)


def _digest(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()

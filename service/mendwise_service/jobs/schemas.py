"""The envelope that every job shares."""

from datetime import datetime
from functools import cache
from typing import Any, Literal

from pydantic import BaseModel, Field, create_model

from mendwise_service.core.api.paging import Paging
from mendwise_service.core.api.schemas import Id, example_of, with_example
from mendwise_service.core.problems import Problem
from mendwise_service.jobs.definition import JobKind

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]

_EXAMPLE: dict[str, Any] = {
    "id": "5f0c1b7e9a2d4c6f8b3e7d1a0c9f4e2b",
    "kind": "fit",
    "status": "succeeded",
    "progress": 1.0,
    "stage": None,
    "parts": None,
    "parts_done": None,
    "fleet": "pumps",
    "revision": 2,
    "fit": None,
    "seed": 0,
    "version": "0.1.0",
    "created_at": "2026-03-01T09:30:00Z",
    "started_at": "2026-03-01T09:30:00Z",
    "finished_at": "2026-03-01T09:30:01Z",
    "error": None,
}
_QUEUED = {"status": "queued", "progress": 0.0, "started_at": None, "finished_at": None, "result": None}


class JobSummary(BaseModel):
    """A job without its request and result."""

    model_config = with_example(**_EXAMPLE)

    id: str
    """The job's id."""
    kind: str
    """What sort of job it is, such as `fit` or `review`."""
    status: Status
    """How it stands. The last three are final."""
    progress: float
    """The share that is done, from 0 to 1."""
    stage: str | None = None
    """What a running job is doing now, in a few words for people."""
    parts: int | None = None
    """How many parts the workers share: a review has one for each group. Null for a job in one piece."""
    parts_done: int | None = None
    """How many of those parts have ended."""
    fleet: str
    """The id of the fleet that it works on."""
    revision: int
    """The revision of the fleet that the job works on."""
    fit: str | None
    """The stored fit that the job builds on, if any."""
    seed: int
    """The same seed, request and revision give the same result."""
    version: str
    """The version of Mendwise that ran the job."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When a worker began it."""
    finished_at: datetime | None
    """When it ended."""
    error: Problem | None
    """Why the job failed, if it did."""

    @property
    def is_finished(self) -> bool:
        return self.finished_at is not None


class JobQuery(Paging):
    fleet: Id | None = None
    """Only the jobs of this fleet."""
    kind: Id | None = None
    """Only the jobs of this kind."""
    status: Status | None = None
    """Only the jobs that stand so."""


@cache
def envelope(kind: JobKind[Any, Any]) -> type[JobSummary]:
    """The schema of a whole job of this kind."""
    example = _EXAMPLE | {"kind": kind.name, "request": example_of(kind.request)}
    example |= {"result": kind.example} if kind.example else _QUEUED
    own: dict[str, Any] = {
        "kind": (Literal[kind.name], Field(description="What sort of job it is.")),
        "request": (kind.request, Field(description="What was asked.")),
        "result": (kind.result | None, Field(description="The answer, once the job has succeeded.")),
    }
    return create_model(
        f"{kind.name.title().replace('_', '')}Job",
        __base__=JobSummary,
        __config__=with_example(**example),
        __doc__=f"A job of kind `{kind.name}`. `result` is null until it has succeeded.",
        **own,
    )

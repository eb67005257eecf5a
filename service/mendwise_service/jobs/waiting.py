"""Answering with a job, after waiting for it if the caller prefers (RFC 7240). Waiting holds no thread."""

import asyncio
import re
import time
from contextlib import suppress
from typing import Annotated

from fastapi import Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from mendwise_service.core.database.connection import Database, DatabaseUnavailable
from mendwise_service.core.problems import NotFound
from mendwise_service.jobs.lifecycle import job_topic
from mendwise_service.jobs.storage import StoredJob, get_job

LONGEST_WAIT_SECONDS = 300

_WAIT = re.compile(r'(?:^|,)\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)"?\s*(?:[,;]|$)', re.IGNORECASE)
_PREFER = (
    f"`wait=N` holds the answer until the job ends, for up to N seconds ({LONGEST_WAIT_SECONDS} at most)."
)


async def _preferred_wait(
    request: Request,
    first_line: Annotated[
        str | None, Header(alias="Prefer", description=_PREFER, examples=["wait=30"])
    ] = None,
) -> float:
    """A preference that is not understood is ignored, as the RFC requires. Several lines make one list."""
    found = _WAIT.search(",".join(request.headers.getlist("prefer")))
    return min(float(found[1]), LONGEST_WAIT_SECONDS) if found else 0


PreferredWait = Annotated[float, Depends(_preferred_wait)]


class JobResponse(Response):
    def __init__(self, database: Database, job: StoredJob, wait: float, *, is_new: bool = False) -> None:
        super().__init__()
        self._database, self._job, self._wait, self._is_new = database, job, wait, is_new

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._wait and not self._job.summary.is_finished:
            await self._await_end(scope["app"].state.stopping)
        job = self._job.summary
        status, headers = 200, {} if job.is_finished else {"Retry-After": "1"}
        if self._is_new:
            status = 201 if self._wait and job.is_finished else 202
            headers["Location"] = f"{scope.get('root_path', '')}/v1/jobs/{job.id}"
        if self._wait and job.is_finished:
            headers["Preference-Applied"] = f"wait={self._wait:g}"
        await Response(self._job.to_json(), status, headers, "application/json")(scope, receive, send)

    async def _await_end(self, stopping: asyncio.Event) -> None:
        loop, ended, start = asyncio.get_running_loop(), asyncio.Event(), time.monotonic()
        topic = job_topic(self._job.summary.id)
        with self._database.signals.listening(topic, lambda: loop.call_soon_threadsafe(ended.set)):
            while True:
                await run_in_threadpool(self._refresh)
                waited = time.monotonic() - start
                if self._job.summary.is_finished or waited >= self._wait or stopping.is_set():
                    return
                # Signals can be lost, so look anyway: less often the longer the job has taken.
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(0.05 + waited / 10, 1, self._wait - waited))
                ended.clear()

    def _refresh(self) -> None:
        """The job has been accepted whatever happens here, and the caller must learn that."""
        with suppress(DatabaseUnavailable, NotFound), self._database.read() as connection:
            self._job = get_job(connection, self._job.summary.id)

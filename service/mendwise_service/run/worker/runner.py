"""Seeing one job through: claim it, watch its child process, and record how it ended.

Most jobs start in the queue for short ones, which runs one more at a time than there are places for long
jobs. A job that turns out long takes such a place, or, if none is free, starts again in the long queue.
So there is always room for a short job, and nobody has to guess how long a job will take.
The parts of a split job take the long jobs' places too.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from sqlalchemy import Connection

from mendwise_service.core.database.connection import Database, DatabaseUnavailable
from mendwise_service.core.logs import fields
from mendwise_service.core.problems import Problem
from mendwise_service.core.settings import Settings
from mendwise_service.jobs import lifecycle, parts
from mendwise_service.jobs.lifecycle import Claim, Report, Split, Success
from mendwise_service.jobs.queues import JOB_PARTS, LONG_JOBS, SHORT_JOBS, Queue
from mendwise_service.run.worker.child import Done
from mendwise_service.run.worker.pool import Child, ChildDied, ChildPool

logger = logging.getLogger(__name__)

Value = TypeVar("Value")

_LOOK_SECONDS = 0.25


@dataclass(frozen=True)
class _RunAgain:
    queue: Queue
    reason: str
    attempt_counts: bool = False


_Ending: TypeAlias = Success | Split | Problem | _RunAgain | None
"""None if the work is no longer ours: it was cancelled or taken over."""


@dataclass(frozen=True)
class _Ledger:
    """How the status of a job, or of a part, is kept."""

    claim: Callable[[Connection, str, str], Claim | None]
    holds: Callable[[Connection, Claim], bool]
    requeue: Callable[[Connection, str, str, Queue], None]
    release: Callable[[Connection, Claim, Queue, bool], None]
    finish: Callable[[Connection, Claim, Success | Problem], None]


_JOBS = _Ledger(
    lifecycle.claim_job, lifecycle.holds, lifecycle.requeue_job, lifecycle.release_job, lifecycle.finish_job
)
_PARTS = _Ledger(
    parts.claim_part, parts.holds_part, parts.requeue_part, parts.release_part, parts.finish_part
)


def _ledger(queue: Queue) -> _Ledger:
    return _PARTS if queue is JOB_PARTS else _JOBS


class Runner:
    def __init__(self, database: Database, settings: Settings, pool: ChildPool) -> None:
        self.settings = settings
        self._database, self._pool = database, pool
        self._long_places = threading.Semaphore(settings.job_processes)
        self._give_up_at: float | None = None
        self.running: set[str] = set()
        """The workflows that are now in `run`."""

    def drain(self) -> None:
        """Start nothing more, and give back what has not finished in time."""
        self._give_up_at = self._give_up_at or time.monotonic() + self.settings.drain_seconds

    def run(self, work_id: str, workflow: str, queue: Queue) -> None:
        ledger = _ledger(queue)
        with ExitStack() as held:
            self.running.add(workflow)
            held.callback(self.running.discard, workflow)
            while (
                queue is not SHORT_JOBS
                and self._give_up_at is None
                and not self._take_long_place(held, _LOOK_SECONDS)
            ):
                pass
            if self._give_up_at is not None:
                self._write(lambda connection: ledger.requeue(connection, work_id, workflow, queue))
            elif claim := self._write(lambda connection: ledger.claim(connection, work_id, workflow)):
                started = time.monotonic()
                ending = self._attempt(claim, queue, held)
                self._record(ledger, claim, ending, time.monotonic() - started)

    def _attempt(self, claim: Claim, queue: Queue, held: ExitStack) -> _Ending:
        if claim.attempt > self.settings.job_attempts:
            detail = (
                f"The process running this job died {claim.attempt - 1} times, most likely for lack of "
                "memory. Ask for less, or give the workers more memory."
            )
            return Problem.of(500, "job_crashed", detail)
        try:
            with self._pool.child_for(claim.snapshot) as child:
                child.begin(claim)
                return self._watch(child, claim, queue, held)
        except ChildDied:
            return _RunAgain(queue, "its process died", attempt_counts=True)

    def _watch(self, child: Child, claim: Claim, queue: Queue, held: ExitStack) -> _Ending:
        started, shown, settings = time.monotonic(), Report(), self.settings
        while True:
            message = child.next_message(_LOOK_SECONDS)
            if isinstance(message, Done):
                return message.outcome or _RunAgain(queue, "the database was away")
            self._pool.keep_a_spare()
            elapsed = time.monotonic() - started
            if elapsed > settings.job_timeout_seconds:
                detail = (
                    f"The job was stopped after {settings.job_timeout_seconds:g} seconds. "
                    "Ask for less, or raise MENDWISE_JOB_TIMEOUT_SECONDS."
                )
                return Problem.of(504, "job_timed_out", detail)
            if self._is_out_of_time():
                return _RunAgain(queue, "its worker is stopping")
            if queue is SHORT_JOBS and elapsed > settings.short_job_seconds:
                queue = LONG_JOBS
                if not self._take_long_place(held, 0):
                    return _RunAgain(queue, "it must wait for a place among the long jobs")
            with suppress(DatabaseUnavailable):
                with self._database.read() as connection:
                    if not _ledger(queue).holds(connection, claim):
                        return None
                if message and (message.share >= shown.share + 0.01 or message.stage != shown.stage):
                    with self._database.write() as connection:
                        lifecycle.record_progress(connection, claim, shown := message)

    def _record(self, ledger: _Ledger, claim: Claim, ending: _Ending, seconds: float) -> None:
        about = {"job": claim.job_id, "kind": claim.kind, "seconds": round(seconds, 3)}
        about |= {} if claim.part is None else {"part": claim.part}
        work = "Job" if claim.part is None else "Part"
        if ending is None:
            logger.info("%s stopped: it was cancelled or taken over", work, extra=fields(**about))
        elif isinstance(ending, _RunAgain):
            self._write(lambda c: ledger.release(c, claim, ending.queue, ending.attempt_counts))
            logger.warning("%s queued again: %s", work, ending.reason, extra=fields(**about))
        elif isinstance(ending, Split):
            self._write(lambda connection: parts.split_job(connection, claim, ending))
            logger.info("Job split", extra=fields(**about, parts=ending.count))
        else:
            self._write(lambda connection: ledger.finish(connection, claim, ending))
            code = ending.code if isinstance(ending, Problem) else None
            logger.info("%s %s", work, "failed" if code else "succeeded", extra=fields(**about, code=code))

    def _take_long_place(self, held: ExitStack, timeout: float) -> bool:
        if taken := self._long_places.acquire(timeout=timeout):
            held.callback(self._long_places.release)
        return taken

    def _is_out_of_time(self) -> bool:
        return self._give_up_at is not None and time.monotonic() >= self._give_up_at

    def _write(self, change: Callable[[Connection], Value]) -> Value:
        """Sit out an outage. Each change is safe to repeat, should a commit's reply be what was lost."""
        while True:
            try:
                with self._database.write() as connection:
                    return change(connection)
            except DatabaseUnavailable:
                if self._is_out_of_time():
                    raise
                time.sleep(0.5)

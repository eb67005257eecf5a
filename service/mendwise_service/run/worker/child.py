"""The process in which jobs compute. It reads the database, but only its parent writes there."""

import json
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from multiprocessing.connection import Connection as Pipe
from queue import SimpleQueue
from typing import Any

from pydantic import TypeAdapter

from mendwise.errors import MendwiseError
from mendwise.histories import Histories
from mendwise.models.fit import Fit
from mendwise_service.analyses.fits.storage import load_fit
from mendwise_service.core.database.connection import Database, DatabaseUnavailable
from mendwise_service.core.logs import configure_logging, fields
from mendwise_service.core.problems import Problem
from mendwise_service.core.settings import Settings
from mendwise_service.histories.fleets.snapshots import Snapshot, load_histories
from mendwise_service.jobs.definition import JobKind, Value, job_kinds
from mendwise_service.jobs.lifecycle import Claim, Report, Split, Success
from mendwise_service.jobs.parts import part_outcomes
from mendwise_service.jobs.storage import get_job

logger = logging.getLogger(__name__)

_EVENTS_KEPT_BESIDES = 250_000
_FLEETS_KEPT_BESIDES = 8
_PROGRESS_SECONDS = 0.2


@dataclass(frozen=True)
class Done:
    """A child's last message about a job. Before it come its `Report`s."""

    outcome: Success | Split | Problem | None
    """None if the database was away, and the job should run again."""
    kept: frozenset[Snapshot]


def serve_jobs(pipe: Pipe, settings: Settings, features: Sequence[str]) -> None:
    # A signal sent to the whole process group is for the parent, which drains.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)  # Requests come first.
    configure_logging(settings)
    claims: SimpleQueue[Claim] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, claims), daemon=True).start()
    kinds = job_kinds(features)
    fleets = _KeptFleets(Database(settings.database_url, settings.database_timeout_seconds))
    while True:
        claim = claims.get()
        outcome = _outcome(kinds.get(claim.kind), _Context(claim, fleets, pipe.send))
        pipe.send(Done(outcome, frozenset(fleets.kept)))


def _listen(pipe: Pipe, claims: SimpleQueue[Claim]) -> None:
    """The pipe closes however the parent dies, and on every system. Then this process must go too."""
    try:
        while True:
            claims.put(pipe.recv())
    finally:
        os._exit(0)


class _KeptFleets:
    """The arrays of the fleets used last, so that a further job need not read them again."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.kept: dict[Snapshot, Histories] = {}
        self.shared: dict[Snapshot, tuple[str, Any]] = {}
        """The id of the last job that shared something among its parts, and what that was."""

    def histories(self, snapshot: Snapshot) -> Histories:
        if (histories := self.kept.pop(snapshot, None)) is None:
            self._make_room(snapshot)
            with self.database.read() as connection:
                histories = load_histories(connection, snapshot)
        self.kept[snapshot] = histories
        return histories

    def _make_room(self, coming: Snapshot) -> None:
        kept = self.kept = {
            old: arrays for old, arrays in self.kept.items() if old.fleet_key != coming.fleet_key
        }
        while (
            len(kept) > _FLEETS_KEPT_BESIDES
            or sum(len(arrays.events) for arrays in kept.values()) > _EVENTS_KEPT_BESIDES
        ):
            del kept[next(iter(kept))]
        self.shared = {snapshot: value for snapshot, value in self.shared.items() if snapshot in kept}


class _Context:
    """A `JobContext`."""

    def __init__(self, claim: Claim, fleets: _KeptFleets, send: Callable[[Report], None]) -> None:
        self.claim, self.seed = claim, claim.seed
        self.kept_fit: Fit | None = None
        self.parts: Sequence[Any | Problem] = ()
        self._fleets, self._send = fleets, send
        self._report, self._reported_at = Report(), 0.0

    @property
    def histories(self) -> Histories:
        return self._fleets.histories(self.claim.snapshot)

    @cached_property
    def fit(self) -> Fit:
        assert self.claim.fit_id, "The job's Subject names no fit."
        with self._fleets.database.read() as connection:
            return load_fit(connection, self.claim.fit_id)

    def result_of(self, job_id: str) -> str:
        with self._fleets.database.read() as connection:
            return get_job(connection, job_id).result or "null"

    def shared(self, build: Callable[[], Value]) -> Value:
        shared = self._fleets.shared.get(self.claim.snapshot)
        if shared is None or shared[0] != self.claim.job_id:
            shared = self.claim.job_id, build()
            self._fleets.shared[self.claim.snapshot] = shared
        value: Value = shared[1]
        return value

    def gather_parts(self, result: type) -> None:
        with self._fleets.database.read() as connection:
            self.parts = [
                outcome if isinstance(outcome, Problem) else _adapter(result).validate_json(outcome)
                for outcome in part_outcomes(connection, self.claim.job_id)
            ]

    def stage(self, name: str) -> None:
        self._tell(replace(self._report, stage=name))

    def progress(self, share: float) -> None:
        if 0 <= share <= 1 and (now := time.monotonic()) > self._reported_at + _PROGRESS_SECONDS:
            self._reported_at = now
            self._tell(replace(self._report, share=float(share)))

    def keep_fit(self, fit: Fit) -> None:
        self.kept_fit = fit

    def _tell(self, report: Report) -> None:
        if self.claim.part is None:
            self._report = report
            self._send(report)


def _outcome(kind: JobKind[Any, Any] | None, job: _Context) -> Success | Split | Problem | None:
    if kind is None:
        return Problem.of(500, "unknown_job_kind", "This worker is older than the API. Upgrade it.")
    try:
        return _run(kind, job)
    except MendwiseError as error:
        return Problem.from_error(error)
    except DatabaseUnavailable:
        return None
    except MemoryError:
        return Problem.of(500, "out_of_memory", "The job ran out of memory. Ask for less, or add memory.")
    except Exception:
        logger.exception("A job failed unexpectedly", extra=fields(job=job.claim.job_id))
        return Problem.of(
            500, "internal_error", "The job failed unexpectedly. The worker's log has the cause."
        )


def _run(kind: JobKind[Any, Any], job: _Context) -> Success | Split:
    request, parts = kind.request.model_validate_json(job.claim.request), kind.parts
    if parts and job.claim.part is not None:
        return Success(_as_json(parts.run(request, job, job.claim.part), parts.result), None)
    if parts and job.claim.is_split:
        job.gather_parts(parts.result)
    elif parts:
        if (count := parts.count(request, job)) > 1:
            return Split(count, parts.stage)
        job.stage(parts.stage)
        job.parts = [parts.run(request, job, number) for number in range(count)]
    result = kind.run(request, job)
    fit = json.dumps(job.kept_fit.to_json(), separators=(",", ":")) if job.kept_fit else None
    return Success(_as_json(result, kind.result), fit)


def _as_json(result: Any, of_type: type) -> str:
    return _adapter(of_type).dump_json(result, by_alias=True).decode()


@cache
def _adapter(of_type: type) -> TypeAdapter[Any]:
    return TypeAdapter(of_type)

"""A worker: the DBOS engine, the workflows that it runs, and the chores that go on beside them."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import Self
from uuid import uuid4

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, error

from mendwise_service.analyses.standing.running import advance_plans
from mendwise_service.core.database.connection import Database, DatabaseUnavailable, outages_reported
from mendwise_service.core.features import FEATURES
from mendwise_service.core.logs import fields
from mendwise_service.core.settings import Settings
from mendwise_service.jobs import queues
from mendwise_service.jobs.queues import JOB_PARTS, LONG_JOBS, SHORT_JOBS, Queue
from mendwise_service.jobs.webhooks.sending import send_due_messages
from mendwise_service.run.worker.pool import ChildPool
from mendwise_service.run.worker.pruning import prune
from mendwise_service.run.worker.runner import Runner
from mendwise_service.run.worker.takeover import Heartbeat, requeue_stranded_jobs

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_ERRAND_SECONDS = 0.5
_PRUNING_SECONDS = 60


class Worker:
    """Runs jobs inside a `with` block, and drains on leaving it. A process can hold one at a time."""

    def __init__(self, database: Database, settings: Settings, features: Sequence[str] = FEATURES) -> None:
        self.id = uuid4().hex
        self._database, self._settings = database, settings
        self._pool = ChildPool(settings, features)
        self.runner = Runner(database, settings, self._pool)
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        database, expiry = self._database, self._settings.worker_expiry_seconds
        with ExitStack() as exits:
            exits.callback(self._pool.close)
            heartbeat = Heartbeat(database, self.id, expiry)
            heartbeat.beat()
            exits.callback(_do_chore, heartbeat.sign_off)
            _repeat(exits, heartbeat.beat, expiry / 5)
            self._launch_engine(exits)
            _repeat(exits, heartbeat.take_over_from_the_dead, expiry / 5)
            _repeat(exits, partial(requeue_stranded_jobs, database), expiry)
            _repeat(exits, lambda: send_due_messages(database, self.runner.settings), _ERRAND_SECONDS)
            _repeat(exits, lambda: prune(database, self.runner.settings.job_retention_days), _PRUNING_SECONDS)
            _repeat(exits, partial(advance_plans, database), _ERRAND_SECONDS)
            self._exits = exits.pop_all()
        logger.info("Worker started", extra=fields(worker=self.id))
        return self

    def __exit__(self, *_: object) -> None:
        self.runner.drain()
        self._exits.close()
        logger.info("Worker stopped", extra=fields(worker=self.id))

    def _launch_engine(self, exits: ExitStack) -> None:
        config: DBOSConfig = {
            "name": queues.APPLICATION,
            "application_version": queues.APPLICATION_VERSION,
            "executor_id": self.id,
            "system_database_url": self._database.url_with_password,
            "sys_db_pool_size": 5,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
        }
        DBOS(config=config)
        exits.callback(self._stop_engine)
        places = self._settings.job_processes
        # One more part than there are places is fetched, so that no place idles between two.
        for queue, concurrency in ((SHORT_JOBS, places + 1), (LONG_JOBS, places), (JOB_PARTS, places + 1)):
            self._serve(queue, concurrency, partial(self.runner.run, queue=queue))
            exits.enter_context(self._database.signals.listening(queue.name, partial(_wake, queue)))
        DBOS.launch()

    def _serve(self, queue: Queue, concurrency: int, work: Callable[[str, str], None]) -> None:
        """Have `work` called with each id in the queue, and the id of the workflow that brings it."""

        @DBOS.step(name=f"{queue.workflow}_step")
        def step(subject_id: str) -> None:
            work(subject_id, DBOS.workflow_id or "")

        @DBOS.workflow(name=queue.workflow, max_recovery_attempts=self._settings.job_attempts + 1)
        def workflow(subject_id: str) -> None:
            step(subject_id)
            # DBOS frees this workflow's place just after it returns. Waking any sooner would find none.
            threading.Timer(0.02, _wake, [queue]).start()

        queues.engine_client(self._database.engine).register_queue(
            queue.name, worker_concurrency=concurrency, polling_interval_sec=_POLL_SECONDS
        )

    def _stop_engine(self) -> None:
        patience = math.ceil(self.runner.settings.drain_seconds) + 3 if self.runner.running else 0
        DBOS.destroy(destroy_registry=True, workflow_completion_timeout_sec=patience)


def _wake(queue: Queue) -> None:
    with suppress(error.DBOSException):  # The engine is starting or stopping.
        DBOS.wake_queue(queue.name)


def _repeat(exits: ExitStack, chore: Callable[[], None], seconds: float) -> None:
    """Each chore has a thread to itself, so that a slow one cannot silence the heartbeat."""
    stopped = threading.Event()

    def keep_doing() -> None:
        while not stopped.wait(seconds):
            _do_chore(chore)

    thread = threading.Thread(target=keep_doing, name="chore", daemon=True)
    thread.start()
    exits.callback(thread.join, 2)
    exits.callback(stopped.set)


def _do_chore(chore: Callable[[], None]) -> None:
    try:
        with outages_reported():
            chore()
    except DatabaseUnavailable as outage:
        logger.warning("The database is unavailable: %s", outage)
    except Exception:
        logger.exception("A chore failed, and will be tried again")

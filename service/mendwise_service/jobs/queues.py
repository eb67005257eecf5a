"""The durable queues. DBOS keeps them in our database, so enqueuing is part of the asking transaction.

These names are stored with waiting work. A workflow whose steps change needs a new name.
"""

from dataclasses import dataclass
from functools import lru_cache
from uuid import uuid4

from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions
from sqlalchemy import Connection, Engine

from mendwise_service.core.database.signals import announce

APPLICATION = "mendwise"
APPLICATION_VERSION = "1"
"""Pinned, because DBOS hands work only to workers of the version that it was enqueued for."""


@dataclass(frozen=True)
class Queue:
    name: str
    workflow: str


SHORT_JOBS = Queue("short_jobs", "run_job")
LONG_JOBS = Queue("long_jobs", "run_long_job")
JOB_PARTS = Queue("job_parts", "run_job_part")


def enqueue(connection: Connection, queue: Queue, subject_id: str, rank: int = 0) -> str:
    """Have a worker call the queue's workflow with this id after the commit. Returns the workflow's id.

    Lower ranks go first, and within a rank the oldest.
    """
    options: EnqueueOptions = {
        "queue_name": queue.name,
        "workflow_name": queue.workflow,
        "workflow_id": uuid4().hex,
        "app_version": APPLICATION_VERSION,
    }
    if rank:
        options["priority"] = rank
    engine_client(connection.engine).enqueue_in_transaction(connection, options, subject_id)
    announce(connection, queue.name)
    return options["workflow_id"]


@lru_cache(maxsize=4)
def engine_client(engine: Engine) -> DBOSClient:
    return DBOSClient(
        system_database_engine=engine,
        application_name=APPLICATION,
        serializer=DBOSPortableJSONSerializer(),
        retry_connection_errors=False,
        lazy=True,
    )

"""The whole service in this process, with a real worker, for tests.

It runs on SQLite, or on a scratch database of the PostgreSQL server in MENDWISE_TEST_DATABASE_URL.
Use the `service` fixture, which is empty at the start of each test:

    fleet = service.add_fleet([{"id": "a", "events": [...]}])      # "/v1/fleets/pumps"
    fit = service.succeed(f"{fleet}/fits", {"model": "nhpp"})      # the finished job
    service.get(f"/v1/jobs/{fit['id']}")                           # it is an HTTP client too
"""

import os
from contextlib import closing, contextmanager
from urllib.parse import quote
from uuid import uuid4

from fastapi.testclient import TestClient
from sqlalchemy import create_engine, delete, make_url

from mendwise_service.core.access.rates import RateLimiter
from mendwise_service.core.database.migrate import open_database
from mendwise_service.core.database.tables import metadata
from mendwise_service.core.features import FEATURES
from mendwise_service.core.settings import Settings
from mendwise_service.run.app import create_app
from mendwise_service.run.worker.worker import Worker

TEST_FEATURES = (*FEATURES, "tests.support.drills")


class Calls:
    """Steps that most tests take, for any HTTP client."""

    def add_fleet(self, devices=(), name="pumps", time_unit="days", **settings):
        """Create a fleet with these devices, and return its path."""
        path = f"/v1/fleets/{quote(name, safe='')}"
        ok(self.put(path, json={"time_unit": time_unit, **settings}))
        if devices:
            ok(self.post(f"{path}/devices", json={"devices": list(devices)}))
        return path

    def run(self, path, body=None):
        """Submit a job and return it once it has ended, however it ended."""
        return self.finished(ok(self.post(path, json=body or {}, headers={"Prefer": "wait=120"})))

    def succeed(self, path, body=None):
        job = self.run(path, body)
        assert job["status"] == "succeeded", job["error"]
        return job

    def finished(self, job):
        if job["status"] in ("queued", "running"):
            job = ok(self.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=120"}))
        assert job["status"] not in ("queued", "running")
        return job


class Service(Calls, TestClient):
    def __init__(self, database, settings, worker):
        super().__init__(create_app(database, settings, TEST_FEATURES), base_url="http://127.0.0.1")
        self.database, self.worker, self._usual_settings = database, worker, settings

    @property
    def settings(self):
        return self.app.state.settings

    def configure(self, **changes):
        """Change settings for the rest of this test."""
        changed = Settings(**self.settings.model_dump() | changes)
        self.app.state.settings = self.worker.runner.settings = changed

    def reset(self):
        self.app.state.settings = self.worker.runner.settings = self._usual_settings
        self.app.state.rate_limiter = RateLimiter()
        self.cookies.clear()
        with self.database.write() as connection:
            for table in reversed(metadata.sorted_tables):
                if table.name != "workers":
                    connection.execute(delete(table))


def ok(response):
    """The JSON of a response that must have succeeded."""
    assert response.is_success, f"{response.status_code} {response.text}"
    return response.json() if response.content else None


def problem(response, status, code=None):
    """The problem document of a response that must have been refused."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert code in (None, document["code"]), document
    return document


def pointers(response):
    """Where the faults of an invalid request lie."""
    return [fault["pointer"] for fault in problem(response, 422, "invalid_input")["errors"]]


@contextmanager
def scratch_database_url(folder):
    if not (server := os.environ.get("MENDWISE_TEST_DATABASE_URL")):
        yield f"sqlite:///{folder}/{uuid4().hex}.db"
        return
    url, name = make_url(server).set(drivername="postgresql+psycopg"), f"mendwise_test_{uuid4().hex}"
    engine = create_engine(url, isolation_level="AUTOCOMMIT")
    try:
        with engine.connect() as connection:
            connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with engine.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        engine.dispose()


@contextmanager
def running_service(folder):
    with scratch_database_url(folder) as url:
        settings = Settings(database_url=url, drain_seconds=0)
        with (
            closing(open_database(settings)) as database,
            Worker(database, settings, TEST_FEATURES) as worker,
            Service(database, settings, worker) as service,
        ):
            yield service

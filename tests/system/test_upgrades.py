"""The databases that each release wrote open in this one: the upgrade of docs/operating.md."""

import signal
import sqlite3
import sys
from contextlib import closing

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import inspect

from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.migrate import alembic_config
from tests.compatibility.contents import CODED_ORDERS, FLEET, FORECAST, IMPORTED
from tests.compatibility.samples import VERSIONS, load_sample
from tests.support.processes import Deployment
from tests.support.service import ok, problem
from tests.support.waiting import eventually

pytestmark = pytest.mark.system


@pytest.fixture(params=VERSIONS)
def expected(request, database_url):
    """Fills the database as the release left it, and gives the release's answers."""
    sample = load_sample(request.param, database_url.partition(":")[0])
    if database_url.startswith("sqlite"):
        with closing(sqlite3.connect(database_url.removeprefix("sqlite:///"))) as connection:
            connection.executescript(sample.sql)
    else:
        cluster = request.getfixturevalue("cluster")
        cluster.run("psql", "--set", "ON_ERROR_STOP=1", database_url, input=sample.sql.encode())
    return sample.expected


def test_a_released_database_serves_even_after_a_killed_migration(expected, database_url, deployment):
    kill_migrations(database_url, deployment.folder)
    deployment.start_api(worker_expiry_seconds=3, job_retention_days=0).ready()
    client = deployment.client()

    for path, answer in expected["reads"].items():
        assert_holds(ok(client.get(path)), answer, path)
    assert [path for path in expected["views"] if not client.get(path).is_success] == []
    assert ok(client.post("/v1/fleets/dated/events", json={"events": [expected["retry"]]}))["unchanged"] == 1
    ok(deployment.client(expected["key"]).get(FLEET))
    problem(deployment.client(expected["key"]).get("/v1/fleets/dated"), 403)

    for job_id in expected["waiting"]:
        job = client.finished({"id": job_id, "status": "queued"})
        assert job["status"] == "succeeded", job
    fit_id, then = list(expected["fits"].items())[-1]
    forecast = client.succeed(f"/v1/fits/{fit_id}/availability", FORECAST)["result"]
    assert forecast["expected_failures"][-1] == pytest.approx(then["expected_failures"], rel=0.03)
    client.succeed(f"/v1/fits/{fit_id}/checks", {"resamples": 0})
    client.succeed(f"/v1/fits/{fit_id}/reports")

    if expected.get("plant"):
        assert ok(client.post(f"{IMPORTED}/imports", files=CODED_ORDERS))["unchanged"] == 2
        client.succeed(f"/v1/fits/{expected['plant']['fit']}/schedules", {"task": "service"})

    # The standing plan answers a change.
    ok(client.post(f"{FLEET}/events", json={"events": [{"device": "P-1", "type": "repair", "time": 399}]}))
    revision = ok(client.get(FLEET))["revision"]
    eventually(lambda: ok(client.get(f"{FLEET}/plan/schedule"))["revision"] == revision, 180)


def kill_migrations(url, folder):
    """After the first change to a table, and after the last: neither may leave a trace."""
    before = layout(url)
    if before["revision"] == ScriptDirectory.from_config(alembic_config()).get_current_head():
        return
    with Deployment(url, folder, [sys.executable, "-m", "tests.support.dying_migration"]) as dying:
        for statement in ("(ALTER|CREATE) TABLE", "UPDATE alembic_version"):
            assert dying.start(statement).wait(120) == -signal.SIGKILL
            assert layout(url) == before


def layout(url):
    with closing(Database(url, 20)) as database, database.read() as connection:
        tables = inspect(connection).get_multi_columns()
        revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    return {"revision": revision} | {
        name: [one["name"] for one in columns] for name, columns in tables.items()
    }


def assert_holds(now, then, where):
    """All that was there still is. Fields may have been added."""
    if isinstance(then, dict | list):
        assert isinstance(then, dict) or len(now) == len(then), where
        for key, value in then.items() if isinstance(then, dict) else enumerate(then):
            assert_holds(now[key], value, f"{where}/{key}")
    else:
        assert now == then, where

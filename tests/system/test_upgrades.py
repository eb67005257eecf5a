"""A database of every released format opens in this release: the upgrade of docs/operating.md."""

import json
import sqlite3
from contextlib import closing

import pytest
from alembic import command
from sqlalchemy import MetaData, create_engine, func, insert, select

from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.migrate import alembic_config
from tests.compatibility.record import DATABASES, FORECAST
from tests.support.processes import Deployment
from tests.support.service import ok, problem

pytestmark = pytest.mark.system


@pytest.mark.parametrize(
    "version", sorted(sample.stem for sample in DATABASES.glob("*.sql")) or ["none recorded"]
)
def test_a_released_database_still_serves(version, database_url, tmp_path):
    expected = json.loads((DATABASES / f"{version}.json").read_text(encoding="utf-8"))
    with closing(sqlite3.connect(tmp_path / "mendwise.db")) as connection:
        connection.executescript((DATABASES / f"{version}.sql").read_text(encoding="utf-8"))
    if database_url.startswith("postgresql"):
        copy_to_postgresql(tmp_path / "mendwise.db", database_url)

    with Deployment(database_url, tmp_path) as deployment:
        deployment.start_api(worker_expiry_seconds=3).ready()
        client = deployment.client()
        for path, answer in expected["reads"].items():
            assert_holds(ok(client.get(path)), answer)
        assert (
            ok(client.post("/v1/fleets/dated/events", json={"events": [expected["retry"]]}))["unchanged"] == 1
        )
        ok(deployment.client(expected["key"]).get("/v1/fleets/pumps"))
        problem(deployment.client(expected["key"]).get("/v1/fleets/dated"), 403)

        for fit_id, then in expected["fits"].items():
            assert ok(client.get(f"/v1/jobs/{fit_id}"))["result"]["log_likelihood"] == then["log_likelihood"]
            forecast = client.run(f"/v1/fits/{fit_id}/availability", FORECAST)
            if then["expected_failures"] is None:
                assert forecast["error"] is None or forecast["error"]["status"] == 422
            else:
                # A later simulator may draw other numbers, but from the same model.
                assert forecast["result"]["expected_failures"][-1] == pytest.approx(
                    then["expected_failures"], rel=0.05
                )
        assert client.finished({"id": expected["waiting"], "status": "queued"})["status"] == "succeeded"


def assert_holds(now, then):
    """All that was there still is. Fields may have been added."""
    if isinstance(then, dict | list):
        assert isinstance(then, dict) or len(now) == len(then)
        for key, value in then.items() if isinstance(then, dict) else enumerate(then):
            assert_holds(now[key], value)
    else:
        assert now == then


def copy_to_postgresql(file, url):
    """The same rows, in the tables that the sample's own migration makes on PostgreSQL."""
    source, old, new, config = create_engine(f"sqlite:///{file}"), MetaData(), MetaData(), alembic_config()
    with source.connect() as reading, closing(Database(url, 20)) as database, database.write() as writing:
        writing.exec_driver_sql("SET LOCAL TIME ZONE 'UTC'")
        config.attributes["connection"] = writing
        command.upgrade(config, reading.exec_driver_sql("SELECT version_num FROM alembic_version").scalar())
        new.reflect(writing, only=lambda name, _: name != "alembic_version")
        old.reflect(reading, only=list(new.tables))
        for table in new.sorted_tables:
            for row in reading.execute(select(old.tables[table.name])).mappings():
                writing.execute(
                    insert(table), {name: value for name, value in row.items() if value is not None}
                )
            if (serial := table.autoincrement_column) is not None:
                writing.execute(
                    select(
                        func.setval(func.pg_get_serial_sequence(table.name, serial.name), func.max(serial))
                    )
                )
    source.dispose()

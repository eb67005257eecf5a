"""Record the released formats.

    python -m tests.compatibility.record openapi     after any change to the API that breaks nothing
    python -m tests.compatibility.record database    once a release; it writes databases/VERSION.*

A database sample is never recorded again once its version is out: old samples are the test.
"""

import json
import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

from sqlalchemy import update

from mendwise_service import VERSION
from mendwise_service.core.access.keys import create_key
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import webhooks
from mendwise_service.core.settings import Settings
from mendwise_service.run.app import create_app
from tests.support.service import ok, running_service
from tests.support.waiting import eventually

ROOT = Path(__file__).parents[2]
OPENAPI = ROOT / "docs" / "openapi.json"
DATABASES = Path(__file__).parent / "databases"

FITS = [
    {"model": "nhpp", "baseline": "gamma"},
    {"model": "cox", "baseline": "weibull", "covariates": ["site", "repair_count"]},
    {"model": "aft", "baseline": "lognormal", "covariates": ["load"]},
    {"model": "virtual_age", "repair_effect": "kijima1", "pm_effect": "kijima2"},
    {"model": "nhpp", "frailty": True},
    {"model": "nhpp", "modes": "all"},
    {"model": "ehsani"},
    {"model": "guo"},
    {"model": "lawless_thiagarajah"},
    {"model": "ag", "covariates": ["load"]},
    {"model": "pwp_gap", "covariates": ["load"], "max_events": 2},
    {"model": "wlw", "covariates": ["load"], "max_events": 2},
    {"model": "post_action"},
    {"model": "aalen", "covariates": ["load"]},
    {"model": "duration"},
    {"model": "auto"},
]
FORECAST = {"horizon": 200, "points": 5, "uncertainty": False}
PLAN = {
    "fit": FITS[3],
    "availability": FORECAST,
    "schedule": {"costs": {"repair": 900, "pm": 100}, "uncertainty": False},
}


def current_openapi():
    """Nothing connects to the database."""
    return create_app(Database("sqlite:///unused.db", 1), Settings()).openapi()


def record_openapi():
    OPENAPI.write_text(json.dumps(current_openapi(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")


def record_database():
    os.environ.pop("MENDWISE_TEST_DATABASE_URL", None)
    with tempfile.TemporaryDirectory() as folder:
        with running_service(folder) as service:
            expected = _fill(service)
            service.worker.__exit__()
            expected["waiting"] = ok(service.post("/v1/fleets/pumps/fits", json=FITS[0]))["id"]
        with closing(sqlite3.connect(service.database.url.database)) as connection:
            statements = [line for line in connection.iterdump() if "sqlite_sequence" not in line]
    DATABASES.mkdir(exist_ok=True)
    (DATABASES / f"{VERSION}.sql").write_text("\n".join(statements) + "\n", encoding="utf-8")
    (DATABASES / f"{VERSION}.json").write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")


def _fill(service):
    """Store one of everything, and return what a later release must still make of it."""
    fleet = service.add_fleet([_device(number) for number in range(6)])
    unnamed = {"device": "Ö/1", "type": "repair", "at": "2024-03-31T02:30", "covariates": {"oil": "old"}}
    dated = service.add_fleet(name="dated", timezone="Europe/Berlin")
    ok(service.post(f"{dated}/events", json={"events": [unnamed]}))

    fits = {}
    for request in FITS:
        fit = service.succeed(f"{fleet}/fits", request)
        forecast = service.run(f"/v1/fits/{fit['id']}/availability", FORECAST)["result"]
        fits[fit["id"]] = {
            "log_likelihood": fit["result"]["log_likelihood"],
            "expected_failures": forecast and forecast["expected_failures"][-1],
        }
    service.finished(ok(service.put(f"{fleet}/plan", json=PLAN))["last_run"])
    service.configure(webhook_hosts=["cmms.example"])
    ok(service.post(f"{dated}/webhooks", json={"url": "https://cmms.example/hook"}))
    # Secrets that nobody could take for real ones.
    with service.database.write() as connection, patch("secrets.token_hex", lambda size: "00" * size):
        connection.execute(update(webhooks).values(secret="c2FtcGxl"))
        key = create_key(connection, "sample", read_only=True, fleets=["pumps"])
    eventually(lambda: service.get(f"{fleet}/plan/schedule").is_success)
    reads = [fleet, f"{fleet}/devices/P-1", f"{fleet}/plan/schedule", f"{dated}/events", f"{dated}/webhooks"]
    return {
        "fits": fits,
        "key": key,
        "retry": unnamed,
        "reads": {path: ok(service.get(path)) for path in reads},
    }


def _device(number):
    """A made-up pump with a PM every 100 days, and failures that gather late in each interval."""
    events = [{"type": "pm", "time": 100 * n, "downtime_hours": 2} for n in (1, 2, 3)]
    for n in range(4 + number % 3):
        time = 100 * (n % 4) + 99 - (7 * number + 11 * n) ** 2 % 67 - number / 10
        mode = "seal" if (number + n) % 3 else "bearing"
        events.append({"type": "repair", "time": time, "downtime_hours": 3 + n + number % 2, "mode": mode})
    attributes = {"site": "north" if number % 2 else "south", "load": 1 + number * 7 % 5}
    return {"id": f"P-{number}", "attributes": attributes, "observed_until": 400, "events": events}


if __name__ == "__main__":
    commands = {"openapi": record_openapi, "database": record_database}
    commands.get(" ".join(sys.argv[1:]), lambda: sys.exit(__doc__))()

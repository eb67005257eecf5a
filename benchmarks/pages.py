"""How long each page of a fleet of 10,000 devices takes. Run `python -m benchmarks.pages`.

The fleet is the example site many times over, each copy with classes of its own. So are its results, which
are copied and not computed again: a page's work depends only on their size.
"""

import json
import tempfile
import time
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from pydantic_core import to_json
from sqlalchemy import update

import mendwise
from mendwise.models.options import no_progress
from mendwise.planning.reviews.dating import review_calendar
from mendwise_service.analyses.reviews.kinds import REVIEW, REVIEW_CALENDAR
from mendwise_service.core.database.migrate import open_database
from mendwise_service.core.database.tables import jobs
from mendwise_service.core.settings import Settings
from mendwise_service.histories.devices.upsert import replace_devices
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.storage import create_fleet
from mendwise_service.imports import read_files
from mendwise_service.jobs.lifecycle import Subject, create_job
from mendwise_service.reports.by_group import backtest_group, forecast_group, groups_of
from mendwise_service.reports.kinds import FLEET_BACKTEST, FLEET_FORECAST
from tests.support.processes import Deployment

COPIES = range(167)
NAMING = ("id", "device", "devices", "group")


def renamed(value, copy, is_name=False):
    if isinstance(value, dict):
        return {key: renamed(each, copy, key in NAMING) for key, each in value.items()}
    if isinstance(value, list):
        return [renamed(each, copy, is_name) for each in value]
    return f"{value}/{copy}" if is_name and isinstance(value, str) else value


def enlarged(result):
    result = json.loads(to_json(result))
    for name in result.keys() & {"tasks", "groups", "bad_actors", "entries"}:
        result[name] = [renamed(each, copy) for copy in COPIES for each in result[name]]
    if groups := result.get("results"):
        result["results"] = {
            f"{n}/{copy}": renamed(each, copy) for copy in COPIES for n, each in groups.items()
        }
    return json.dumps(result)


def results_of(histories):
    review, order = mendwise.review(histories), {"fit": {"model": "nhpp"}}
    yield REVIEW, REVIEW.request(), review
    yield REVIEW_CALENDAR, REVIEW_CALENDAR.request(review="x"), review_calendar(review, histories)
    for kind, work in ((FLEET_FORECAST, forecast_group), (FLEET_BACKTEST, backtest_group)):
        groups = groups_of(histories, request := kind.request(**order))
        site = groups.in_turn(partial(work, request, groups), no_progress)
        yield kind, request, replace(site, left_out={})


def store(connection):
    files = sorted((Path(__file__).parents[1] / "examples").glob("site-*.csv"))
    reading = read_files([(file.name, file.read_bytes()) for file in files])
    create_fleet(connection, "site", "days")
    with changing_fleet(connection, "site") as change:
        replace_devices(
            change, [{**d, "id": f"{d['id']}/{copy}"} for copy in COPIES for d in reading.devices]
        )
    print(f"{change.fleet.device_count:,} devices and {change.fleet.event_count:,} events")
    for kind, request, result in results_of(reading.histories()):
        job = create_job(connection, kind, request, Subject(change.fleet))
        ended = {"status": "succeeded", "finished_at": datetime.now(UTC), "result": enlarged(result)}
        connection.execute(update(jobs).where(jobs.c.id == job).values(ended))
        yield kind.name, f"/jobs/{job}"


def seconds_for(client, address):
    start = time.perf_counter()
    client.get(address).raise_for_status()
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        url = f"sqlite:///{folder}/pages.db"
        with open_database(Settings(database_url=url)).write() as connection:
            pages = dict(store(connection))
        pages |= {
            "review, searched": f"{pages['review']}?q=pump&sort=group&page=3",
            "fleet": "/fleets/site",
            "fleet, searched": "/fleets/site?q=pump&page=20",
            "device": "/fleets/site/devices/P-101%2F100",
            "home": "/",
        }
        with Deployment(url, Path(folder)) as deployment:
            deployment.start_api("--no-worker").ready()
            client = deployment.client()
            for name, address in pages.items():
                first, again = (seconds_for(client, address) for _ in range(2))
                print(f"{name:18} first {first:.2f} s, again {again:.2f} s")


if __name__ == "__main__":
    main()

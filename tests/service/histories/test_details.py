from dataclasses import fields

import numpy as np
import pytest

from mendwise import read_histories
from mendwise_service.histories.fleets.snapshots import Snapshot, load_histories
from mendwise_service.histories.fleets.storage import get_fleet
from tests.support.dated_fleets import dated_fleet
from tests.support.service import ok, pointers, problem

CHILLER = {
    "id": "C-1",
    "attributes": {"class": "chiller"},
    "in_service": "2022-01-01",
    "idle": [{"from": "2024-02-01", "until": "2024-02-11"}],
    "events": [
        {"id": "1", "type": "pm", "at": "2024-01-10", "task": "007", "description": '=1+1; "oil",\nfilter'},
        {"id": "2", "type": "repair", "at": "2024-01-12", "found_at_pm": True},
        {"id": "3", "type": "repair", "at": "2024-03-01", "failed_after": "2024-01-20", "found_at_pm": False},
    ],
}
LINE = {
    "id": "L-1",
    "attributes": {"class": "line"},
    "events": [
        {"id": "1", "type": "repair", "time": 30, "failed_after": 0, "count": 4},
        {"id": "2", "type": "repair", "time": 60, "failed_after": 30, "count": 0},
    ],
}


def detailed_fleet(service):
    fleet = service.add_fleet([CHILLER, LINE])
    ok(service.put(fleet, json={"time_unit": "days", "records_from": "2024-01-01"}))
    return fleet


def test_every_detail_comes_back_and_reaches_the_library(service):
    fleet = detailed_fleet(service)
    assert [ok(service.get(f"{fleet}/devices/{name}")) for name in ("C-1", "L-1")] == [CHILLER, LINE]
    assert ok(service.post(f"{fleet}/devices", json={"devices": [CHILLER, LINE]}))["unchanged"] == 2
    with service.database.read() as connection:
        record = get_fleet(connection, "pumps")
        stored = load_histories(
            connection, Snapshot(record.key, record.revision, "days", "UTC", "2024-01-01")
        )
    direct = read_histories([CHILLER, LINE], "days", records_from="2024-01-01")
    for column in fields(direct.events):
        np.testing.assert_equal(getattr(stored.events, column.name), getattr(direct.events, column.name))


def test_records_from_stays_until_it_is_cleared(service):
    fleet, chillers = detailed_fleet(service), {"where": {"class": "chiller"}}
    kept = ok(service.put(fleet, json={"time_unit": "days"}))
    assert kept["records_from"] == "2024-01-01"
    assert service.succeed(f"{fleet}/summaries", chillers)["result"]["exposure"] == 60 - 10
    cleared = ok(service.put(fleet, json={"time_unit": "days", "records_from": None}))
    assert (cleared["revision"], "records_from" in cleared) == (kept["revision"] + 1, False)
    assert service.succeed(f"{fleet}/summaries", chillers)["result"]["exposure"] == 730 + 60 - 10
    assert pointers(service.put(fleet, json={"time_unit": "days", "records_from": "May"})) == [
        "/records_from"
    ]


def test_an_unknown_attribute_in_where_is_refused_at_once(service):
    fleet = detailed_fleet(service)
    for route in ("summaries", "fits"):
        assert pointers(service.post(f"{fleet}/{route}", json={"where": {"a/b": 1}})) == ["/where/a~1b"]


def test_idle_dates_hold_the_time_zone(service):
    fleet = service.add_fleet([{"id": "a", "idle": CHILLER["idle"]}])
    problem(service.put(fleet, json={"time_unit": "days", "timezone": "Asia/Tokyo"}), 409, "timezone_in_use")


def test_derived_ids_stay_as_released_and_tell_tasks_apart(service):
    fleet, pm = service.add_fleet(), {"device": "a", "type": "pm", "time": 5}
    for more in ({}, {"task": None, "found_at_pm": False}, {"task": "oil"}, {"task": "belt"}):
        ok(service.post(f"{fleet}/events", json={"events": [pm | more]}))
    ids = [event["id"] for event in ok(service.get(f"{fleet}/events"))["items"]]
    assert (ids[0], len(ids)) == ("52a676d1cd40c898", 3)


def test_a_warning_names_the_stored_work_order(service):
    devices = dated_fleet(np.random.default_rng(0), np.zeros(4))
    fleet = service.add_fleet([device | {"observed_until": "2024-03-01"} for device in devices])
    exposure = service.succeed(f"{fleet}/summaries", {})["result"]["exposure"]
    stray = {"device": "d2", "id": "WO-99", "type": "repair", "at": "2204-01-01"}
    ok(service.post(f"{fleet}/events", json={"events": [stray]}))
    summary = service.succeed(f"{fleet}/summaries", {})["result"]
    assert summary["exposure"] == exposure
    assert "'WO-99' of 'd2' on 2204-01-01" in summary["warnings"][0]["message"]


@pytest.mark.parametrize("form", ["json", "csv"])
def test_an_export_imports_again_with_every_detail(service, form):
    fleet, copy = detailed_fleet(service), service.add_fleet(name="copy")
    exported = service.get(f"{fleet}/export", params={"format": form}).content
    ok(service.post(f"{copy}/imports", files={"file": (f"fleet.{form}", exported)}))
    settings = {"time_unit": "days", "timezone": "UTC", "records_from": "2024-01-01"}
    assert ok(service.get(f"{copy}/export")) == settings | {"devices": [CHILLER, LINE]}

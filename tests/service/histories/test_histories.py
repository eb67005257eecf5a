from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields

import numpy as np
import pytest

from mendwise import read_histories
from mendwise_service.histories.fleets import snapshots
from mendwise_service.histories.fleets.storage import get_fleet
from tests.support.service import ok, pointers, problem

PUMP = {
    "id": "P-101",
    "attributes": {"site": "north", "power_kw": 55},
    "observed_until": 900,
    "events": [
        {"id": "WO-1", "type": "pm", "time": 34, "downtime_hours": 1, "labor_hours": 1},
        {
            "id": "WO-2",
            "type": "repair",
            "time": 48,
            "cost": 1800,
            "mode": "seal",
            "covariates": {"hum": 4.1},
        },
    ],
}


def send(service, fleet, *events):
    return service.post(f"{fleet}/events", json={"events": [{"device": "P-101"} | event for event in events]})


def outcome(response):
    return [ok(response)[name] for name in ("created", "changed", "unchanged", "revision", "event_count")]


def test_a_device_comes_back_as_it_was_sent_and_is_replaced_whole(service):
    fleet = service.add_fleet([PUMP])
    assert ok(service.get(f"{fleet}/devices/P-101")) == PUMP
    assert outcome(service.post(f"{fleet}/devices", json={"devices": [PUMP]})) == [0, 0, 1, 2, 2]

    smaller = {"id": "P-101", "events": PUMP["events"][1:]}
    assert outcome(service.post(f"{fleet}/devices", json={"devices": [smaller]})) == [0, 1, 0, 3, 1]
    assert ok(service.get(f"{fleet}/devices/P-101")) == smaller


def test_events_are_matched_by_id_and_a_retry_changes_nothing(service):
    fleet = service.add_fleet([PUMP])
    events = [{"id": "WO-1", "type": "pm", "time": 35}, {"id": "WO-0", "type": "repair", "time": 2}]
    assert outcome(send(service, fleet, *events)) == [1, 1, 0, 3, 3]
    assert outcome(send(service, fleet, *reversed(events))) == [0, 0, 2, 3, 3]
    assert [event["time"] for event in ok(service.get(f"{fleet}/events"))["items"]] == [2, 35, 48]


def test_twin_events_without_ids_both_count_once(service):
    fleet, twins = service.add_fleet(), [{"type": "repair", "time": 7}] * 2
    assert [outcome(send(service, fleet, *twins))[-1] for _ in range(2)] == [2, 2]


@pytest.mark.parametrize(
    ("until", "first", "later", "extended"),
    [
        (10, {"time": 4}, {"time": 12}, 12),
        (10, {"gap": 4}, {"gap": 7}, 11),
        ("2024-02-01", {"at": "2024-01-05"}, {"at": "2024-03-01"}, "2024-03-01"),
    ],
)
def test_a_later_event_extends_the_record(service, until, first, later, extended):
    fleet = service.add_fleet([{"id": "P-101", "observed_until": until, "events": [{"type": "pm", **first}]}])
    ok(send(service, fleet, {"type": "repair", **later}))
    assert ok(service.get(f"{fleet}/devices/P-101"))["observed_until"] == extended


def test_deleting_a_gap_leaves_later_events_at_their_ages(service):
    events = [{"id": str(gap), "type": "repair", "gap": gap} for gap in (5, 3, 4)]
    fleet = service.add_fleet([{"id": "a", "events": events}])
    ok(service.delete(f"{fleet}/devices/a/events/3"))
    assert service.succeed(f"{fleet}/drills")["result"]["times"] == [5, 12]
    problem(service.delete(f"{fleet}/devices/a/events/3"), 404, "event_not_found")


def test_every_fault_is_pointed_at_and_nothing_is_stored(service):
    fleet = service.add_fleet()
    bad = [{"id": "x", "type": "fix", "time": 1}, {"id": "x", "type": "pm", "time": -1}]
    mixed = [{"type": "pm", "time": 1}, {"type": "pm", "gap": 1}]
    devices = [PUMP, {"id": "b", "events": bad}, {"id": "c", "events": mixed}, {"id": "c"}]
    assert pointers(service.post(f"{fleet}/devices", json={"devices": devices})) == [
        "/devices/1/events/0/type",
        "/devices/1/events/1/time",
        "/devices/1/events/1/id",
        "/devices/2/events/1/gap",
        "/devices/3/id",
    ]
    assert ok(service.get(fleet))["revision"] == 1


def test_new_events_must_suit_the_stored_ones(service):
    fleet = service.add_fleet([PUMP])
    assert pointers(send(service, fleet, {"type": "pm", "time": 1}, {"type": "pm", "gap": 1})) == [
        "/events/1/gap"
    ]
    assert pointers(send(service, fleet, *[{"id": "n", "type": "pm", "time": 1}] * 2)) == ["/events/1/id"]
    assert ok(service.get(fleet))["event_count"] == 2


def test_concurrent_writers_to_one_device_leave_each_event_once(service):
    fleet = service.add_fleet()

    def write(number):
        ok(send(service, fleet, {"id": str(number % 12), "type": "repair", "time": number % 12}))

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(write, range(36)))
    assert [event["time"] for event in ok(service.get(f"{fleet}/events"))["items"]] == list(range(12))
    assert [ok(service.get(fleet))[name] for name in ("revision", "event_count")] == [13, 12]


def test_stored_rows_give_the_same_arrays_as_reading_the_request(service, monkeypatch):
    monkeypatch.setattr(snapshots, "_CHUNK_ROWS", 2)
    dated = [
        {
            "type": "repair",
            "at": "2024-03-31T04:00",
            "downtime_hours": 30,
            "covariates": {"oil": 3, "on": True},
        },
        {"type": "pm", "at": "2024-01-09", "preceding_covariates": {"load": 0.5}},
        {"type": "reading", "at": "2024-05-01T10:00:00Z", "covariates": {"oil": "fresh"}},
    ]
    gaps = [{"id": name, "type": "repair", "gap": gap} for name, gap in (("z", 9), ("a", 0.1), ("m", 2))]
    devices = [
        PUMP,
        {"id": "dated", "in_service": "2023-12-01", "observed_until": "2024-06-01", "events": dated},
        {"id": "gaps", "observed_from": 3, "events": gaps},
        {"id": "idle", "observed_from": 0, "observed_until": 50},
    ]
    service.add_fleet(devices[::-1], timezone="Europe/Berlin")
    with service.database.read() as connection:
        fleet = get_fleet(connection, "pumps")
        snapshot = snapshots.Snapshot(fleet.key, fleet.revision, "days", "Europe/Berlin")
        stored = snapshots.load_histories(connection, snapshot)

    direct = read_histories(devices, "days", "Europe/Berlin")
    for name in ("device_ids", "entry", "exit", "exit_date", "attributes"):
        np.testing.assert_equal(getattr(stored, name), getattr(direct, name))
    for column in fields(direct.events):
        np.testing.assert_equal(getattr(stored.events, column.name), getattr(direct.events, column.name))

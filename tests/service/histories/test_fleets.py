from urllib.parse import quote

import pytest

from tests.support.service import ok, pointers, problem

AGED = {"id": "a", "events": [{"type": "repair", "time": 5}]}
DATED = {"id": "a", "events": [{"type": "repair", "at": "2024-03-01"}]}


def test_a_fleet_is_created_once_and_deleted_with_all_it_holds(service):
    settings = {"time_unit": "days", "timezone": "Europe/Berlin"}
    assert [service.put("/v1/fleets/f", json=settings).status_code for _ in range(2)] == [201, 200]
    ok(service.post("/v1/fleets/f/devices", json={"devices": [AGED]}))
    counts = {"revision": 2, "device_count": 1, "event_count": 1}
    assert ok(service.get("/v1/fleets/f")) == {"id": "f", **settings, **counts}

    assert service.delete("/v1/fleets/f").status_code == 204
    problem(service.get("/v1/fleets/f"), 404, "fleet_not_found")
    assert ok(service.get(f"{service.add_fleet(name='f')}/events")) == {"items": [], "next": None}


@pytest.mark.parametrize("name", ["A/12 b", "Pompe à l'eau", "50%2F", "100%", "a?b#c", "泵/events", "..."])
def test_ids_may_hold_any_text(service, name):
    fleet = service.add_fleet([{"id": name, "events": [{"id": name, "type": "pm", "time": 1}]}], name=name)
    device = f"{fleet}/devices/{quote(name, safe='')}"
    assert ok(service.get(fleet))["id"] == ok(service.get(device))["id"] == name
    assert ok(service.get(f"{device}/events/{quote(name, safe='')}"))["id"] == name
    ok(service.delete(f"{device}/events/{quote(name, safe='')}"))
    ok(service.delete(device))
    assert ok(service.get(fleet))["device_count"] == 0


@pytest.mark.parametrize(
    "settings",
    [
        {"time_unit": "Days"},
        {"time_unit": "hr"},
        {"timezone": "Mars/Olympus"},
        {"timezone": "../etc"},
        {"unit": "x"},
    ],
)
def test_settings_that_would_be_misread_are_refused(service, settings):
    response = service.put("/v1/fleets/f", json={"time_unit": "days"} | settings)
    assert pointers(response) == [f"/{next(iter(settings))}"]


def test_a_change_of_settings_never_reinterprets_stored_data(service):
    aged, dated = service.add_fleet([AGED], "aged"), service.add_fleet([DATED], "dated")
    problem(service.put(aged, json={"time_unit": "hours"}), 409, "time_unit_in_use")
    problem(service.put(dated, json={"time_unit": "days", "timezone": "Asia/Tokyo"}), 409, "timezone_in_use")
    assert ok(service.put(aged, json={"time_unit": "days", "timezone": "Asia/Tokyo"}))["revision"] == 3
    assert ok(service.put(dated, json={"time_unit": "hours"}))["time_unit"] == "hours"


def test_pages_hold_every_item_once_and_in_order(service):
    events = [{"id": f"e{n}", "type": "pm", "time": time} for n, time in enumerate([3, 1.5, 1.5, 0])]
    fleet = service.add_fleet([{"id": name, "events": events} for name in ("b", "É", "a", "B")])

    def everything(path):
        page = ok(service.get(path, params={"limit": 3}))
        yield from page["items"]
        while page["next"]:
            page = ok(service.get(path, params={"limit": 3, "cursor": page["next"]}))
            yield from page["items"]

    assert [device["id"] for device in everything(f"{fleet}/devices")] == ["B", "a", "b", "É"]
    expected = [(device, event) for device in "BabÉ" for event in ("e3", "e1", "e2", "e0")]
    assert [(event["device"], event["id"]) for event in everything(f"{fleet}/events")] == expected
    assert len(list(everything(f"{fleet}/devices/a/events"))) == 4


@pytest.mark.parametrize("query", ["cursor=nonsense", "cursor=WzEsMl0", "limit=0", "limit=x", "page=2"])
def test_bad_paging_is_refused(service, query):
    assert pointers(service.get(f"/v1/fleets?{query}")) == [f"/{query.partition('=')[0]}"]

"""A second import loses nothing, and says what has gone out of date."""

import json

import pytest

from tests.support.import_files import counts, stored_events, upload, warned
from tests.support.service import ok, pointers

HEADER = "Work order,Asset,Work type,Status,Date"
ORDERS = (
    f"{HEADER},Downtime (h),Labor hours,Cost,Failure mode,covariates.load\n"
    "W1,P-1,CM,Closed,2024-01-15,1.5,3,900,seal,7\n"
    "W2,P-1,PM,Closed,2024-03-02,2,1,120,,\n"
    "W3,P-2,CM,Closed,2024-02-05,3,4,700,shaft,\n"
)


@pytest.fixture
def fleet(service):
    path = service.add_fleet()
    ok(upload(service, path, ORDERS))
    return path


def test_a_missing_column_keeps_its_values_and_an_empty_cell_clears_them(service, fleet):
    before = stored_events(service, fleet)
    assert counts(upload(service, fleet, f"{HEADER}\nW1,P-1,CM,Closed,2024-01-15")) == (0, 0, 1)
    assert counts(upload(service, fleet, f"{HEADER},Cost\nW1,P-1,CM,Closed,2024-01-16,")) == (1, 1, 0)
    del before["P-1", "W1"]["cost"]
    before["P-1", "W1"]["at"] = "2024-01-16"
    assert stored_events(service, fleet) == before


def test_our_own_json_speaks_only_of_the_fields_that_it_names(service, fleet):
    devices = [{"id": "P-1", "events": [{"id": "W1", "type": "repair", "at": "2024-01-15", "cost": 5}]}]
    ok(upload(service, fleet, json.dumps({"devices": devices})))
    event = stored_events(service, fleet)["P-1", "W1"]
    assert (event["cost"], event["downtime_hours"], event["mode"]) == (5, 1.5, "seal")


def test_an_end_date_does_not_overrule_a_recorded_downtime(service, fleet):
    narrow = f"{HEADER},Actual finish\nW1,P-1,CM,Closed,2024-01-15,2024-01-20"
    assert counts(upload(service, fleet, narrow)) == (0, 0, 1)


def test_rows_without_ids_are_known_again_with_fewer_or_more_columns(service):
    fleet = service.add_fleet()
    ok(upload(service, fleet, "device,type,at,cost\na,repair,2024-01-01,5"))
    ((_, name),) = stored_events(service, fleet)
    assert counts(upload(service, fleet, "device,type,at\na,repair,2024-01-01")) == (0, 0, 1)
    wider = "device,type,at,cost,labor hours,description\na,repair,2024-01-01,5,2,Leak"
    assert counts(upload(service, fleet, wider)) == (1, 1, 0)
    assert counts(upload(service, fleet, wider)) == (0, 0, 1)
    assert stored_events(service, fleet)["a", name]["labor_hours"] == 2


def test_two_tasks_of_one_day_stay_two_without_ids(service):
    fleet = service.add_fleet()
    for task in ("Grease", "Align", "Align", "Grease"):
        ok(upload(service, fleet, f"device,type,at,task\na,pm,2024-01-01,{task}"))
    assert sorted(event["task"] for event in stored_events(service, fleet).values()) == ["Align", "Grease"]


def test_an_asset_list_clears_only_what_it_has_a_column_for(service, fleet):
    ok(upload(service, fleet, "Asset,Installed,Retired,Maker,Room\nP-1,2020-01-01,2025-01-01,Acme,A"))
    assert counts(upload(service, fleet, "Asset,Retired,Room\nP-1,,")) == (1, 1, 0)
    device = ok(service.get(f"{fleet}/devices/P-1"))
    del device["events"]
    assert device == {"id": "P-1", "in_service": "2020-01-01", "attributes": {"Maker": "Acme"}}


def test_moved_and_cancelled_orders_are_pointed_out_and_removed_by_sync(service, fleet):
    later = f"{HEADER}\nW1,P-2,CM,Closed,2024-01-15\nW2,P-1,PM,Cancelled,2024-03-02\nW3,P-2,CM,In progress,"
    answer = ok(upload(service, fleet, later, dry_run="true"))
    assert "'W1' on 'P-1' is now on 'P-2'; 'W2' on 'P-1' is cancelled" in warned(answer)["stale_events"]
    assert (answer["removed"], answer["event_count"]) == (0, 4)

    answer = ok(upload(service, fleet, later, {"sync": True}))
    assert (answer["removed"], warned(answer)) == (2, {})
    costs = {place: event["cost"] for place, event in stored_events(service, fleet).items()}
    assert costs == {("P-2", "W1"): 900, ("P-2", "W3"): 700}


def test_sync_mends_an_order_that_an_earlier_import_left_on_both_devices(service, fleet):
    moved = f"{HEADER}\nW1,P-2,CM,Closed,2024-01-15"
    ok(upload(service, fleet, moved))
    assert ok(upload(service, fleet, moved, sync="true"))["removed"] == 1
    assert stored_events(service, fleet)["P-2", "W1"]["cost"] == 900


def test_sync_spares_ids_that_each_device_or_site_has_for_itself(service):
    fleet = service.add_fleet()
    for content in (
        "id,device,type,at\n1,a,pm,2024-01-01",
        "id,device,type,at\n1,b,pm,2024-02-01",
        "siteid,wonum,assetnum,worktype,reportdate\nN,77,P1,CM,2024-01-01",
        "siteid,wonum,assetnum,worktype,reportdate\nS,77,P1,CM,2024-03-01",
    ):
        assert ok(upload(service, fleet, content, {"sync": True}))["removed"] == 0


def test_a_deleted_event_stays_deleted_until_it_is_asked_for(service, fleet):
    service.delete(f"{fleet}/devices/P-1/events/W1").raise_for_status()
    answer = ok(upload(service, fleet, ORDERS))
    assert (answer["imported"], answer["unchanged"], answer["event_count"]) == (0, 2, 2)
    assert [(each["reason"], each["rows"]) for each in answer["skipped"]] == [("deleted", [2])]
    assert "deleted_events" in warned(answer)
    assert counts(upload(service, fleet, ORDERS, {"restore_deleted": True})) == (1, 0, 2)


def test_the_events_after_a_deleted_gap_keep_their_ages(service):
    fleet, content = service.add_fleet(), "id,device,type,gap\n1,a,repair,5\n2,a,repair,7"
    ok(upload(service, fleet, content))
    service.delete(f"{fleet}/devices/a/events/1").raise_for_status()
    assert counts(upload(service, fleet, content)) == (0, 0, 1)
    assert stored_events(service, fleet)["a", "2"]["gap"] == 12


def test_a_fleet_remembers_how_its_files_are_read(service):
    fleet, header = service.add_fleet(), "Gerät;Sorte;Wann;Status;Kosten\n"
    mapping = {"columns": {"device": "Gerät", "type": "Sorte", "at": "Wann"}, "done": ["Fertig"]}
    ok(upload(service, fleet, f"{header}K;Z1;13.01.2024;Fertig;1,5", mapping | {"types": {"Z1": "repair"}}))
    ok(upload(service, fleet, "Asset,Installed\nK,2023-12-01"))
    nightly = f"{header}K;Z1;01.02.2024;Fertig;1.250\nK;Z2;02.02.2024;Fertig;8"
    assert pointers(upload(service, fleet, nightly)) == ["/mapping/types"]
    ok(upload(service, fleet, nightly, {"types": {"Z2": "pm"}}))
    assert counts(upload(service, fleet, nightly)) == (0, 0, 2)
    found = [(event["at"], event["type"], event["cost"]) for event in stored_events(service, fleet).values()]
    assert found == [("2024-01-13", "repair", 1.5), ("2024-02-01", "repair", 1250), ("2024-02-02", "pm", 8)]
    assert "/mapping/columns/device" in pointers(upload(service, service.add_fleet(name="other"), nightly))


def test_a_status_on_which_nobody_ruled_is_pointed_out_and_removes_nothing(service, fleet):
    rows = f"{HEADER}\nW1,P-1,CM,Fertig,2024-01-15\nW2,P-1,PM,Weg,2024-03-02"
    assert "stale_events" in warned(ok(upload(service, fleet, rows, {"done": ["Fertig"]})))
    answer = ok(upload(service, fleet, rows.replace("Fertig", "Archiv"), {"sync": True}))
    assert warned(answer)["new_status"].startswith("The statuses 'archiv' are")
    assert list(stored_events(service, fleet)) == [("P-1", "W1"), ("P-2", "W3")]


def test_an_id_and_a_task_are_known_again_in_another_spelling(service):
    fleet = service.add_fleet()
    ok(upload(service, fleet, "id;device;type;time;task\n01001;a;pm;1;Oil change"))
    assert counts(upload(service, fleet, "id;device;type;time;task\n1 001;a;pm;1;OIL CHANGE")) == (0, 0, 1)


def test_a_file_overrules_the_remembered_order_of_dates_and_sync_is_not_remembered(service, fleet):
    ok(upload(service, fleet, f"{HEADER}\nW8,P-1,CM,Closed,01/02/2024", {"date_order": "dmy", "sync": True}))
    answer = ok(upload(service, fleet, f"{HEADER}\nW8,P-2,CM,Closed,02/13/2024"))
    assert (answer["mapping"]["date_order"], answer["removed"]) == ("mdy", 0)


def test_a_remembered_encoding_and_device_are_used_and_the_device_is_named(service):
    fleet, content = service.add_fleet(), "Čas\n5".encode("cp1250")
    mapping = {
        "encoding": "cp1250",
        "columns": {"time": "Čas"},
        "default_device": "M",
        "default_type": "repair",
    }
    ok(upload(service, fleet, content, mapping))
    answer = ok(upload(service, fleet, content + b"\n9"))
    assert (answer["imported"], answer["device_count"]) == (1, 1)
    assert list(warned(answer)) == ["remembered_default"]


def test_a_follow_up_finds_its_pm_in_an_earlier_file(service):
    fleet, header = service.add_fleet(), "WO,Asset,Type,Date,Description,Parent WO\n"
    ok(upload(service, fleet, f"{header}1,P-1,PM,2024-01-01,Inspect,"))
    answer = ok(
        upload(service, fleet, f"{header}2,P-1,CM,2024-01-02,Guard loose,1\n3,P-1,CM,2024-01-03,Leak,9")
    )
    assert warned(answer)["unknown_parent"].endswith("See row 3.")
    assert counts(upload(service, fleet, "WO,Asset,Type,Date\n2,P-1,CM,2024-01-02")) == (0, 0, 1)
    found = [
        (event.get("found_at_pm"), event.get("task")) for event in stored_events(service, fleet).values()
    ]
    assert found == [(None, "Inspect"), (True, "Inspect"), (None, None)]


def test_a_location_stays_no_device_in_later_files(service, fleet):
    ok(upload(service, fleet, "Asset,Class\nHALL,Location\nP-1,Pump\nP-2,Pump"))
    answer = ok(upload(service, fleet, f"{HEADER}\nW9,HALL,CM,Closed,2024-05-01"))
    assert (answer["skipped"][0]["reason"], answer["device_count"]) == ("location", 2)


def odoo(*requests):
    shared = {"maintenance_type": "corrective", "stage_id": [3, "Repaired"], "request_date": "2024-01-01"}
    return json.dumps([{"id": name, "equipment_id": equipment, **shared} for name, equipment in requests])


def test_odoo_equipment_of_one_name_is_told_apart_without_doubling_what_was_stored(service):
    history = [{"id": name, "type": "repair", "at": "2024-01-01", "cost": 5} for name in "12"]
    fleet = service.add_fleet([{"id": "Fan", "events": history}])
    ok(upload(service, fleet, odoo((1, [4, "Fan"]), (2, [6, "Fan"]))))
    ok(upload(service, fleet, odoo((3, [6, "Fan"]))))
    ok(upload(service, fleet, odoo((4, [4, "Roof fan"]), (5, [2, "Fan"]))))
    stored = stored_events(service, fleet)
    assert list(stored) == [("Fan", "1"), ("Fan", "4"), ("Fan [2]", "5"), ("Fan [6]", "2"), ("Fan [6]", "3")]
    assert stored["Fan [6]", "2"]["cost"] == 5


ERPNEXT = {
    "assets": "name,asset_name,asset_category\nAST-1,Mixer,Mixers",
    "repairs": "name,asset_name,failure_date,repair_status\nR-1,Mixer,2024-01-01,Completed",
    "logs": "name,asset_name,maintenance_status,completion_date\nL-1,AST-1,Completed,2024-02-01",
}


@pytest.mark.parametrize("order", ["assets repairs logs", "repairs logs assets"])
def test_an_asset_list_joins_the_repairs_and_pms_of_erpnext(service, order):
    fleet = service.add_fleet()
    answers = {name: ok(upload(service, fleet, ERPNEXT[name])) for name in order.split()}
    assert ("names_not_joined" in warned(answers["repairs"])) == order.startswith("repairs")
    assert counts(upload(service, fleet, ERPNEXT["repairs"])) == (0, 0, 1)
    assert list(stored_events(service, fleet)) == [("AST-1", "R-1"), ("AST-1", "L-1")]
    assert ok(service.get(fleet))["device_count"] == 1


def test_several_files_go_in_one_request(service):
    fleet, files = service.add_fleet(), [("file", (name, content)) for name, content in ERPNEXT.items()]
    answer = ok(service.post(f"{fleet}/imports", files=files))
    assert (answer["imported"], answer["file"]["rows"], answer["device_count"]) == (3, 3, 1)


def test_dates_are_doubted_beside_those_that_the_fleet_holds(service):
    fleet = service.add_fleet()
    monthly = [f"{name},pm,2024-{month:02}-01" for name in "ab" for month in range(1, 13)]
    assert not warned(ok(upload(service, fleet, "\n".join(["device,type,at", *monthly]))))
    answer = ok(upload(service, fleet, "device,type,at\na,repair,2024-12-02\nb,repair,1970-01-01"))
    assert warned(answer)["stray_date"].endswith("See row 3.")
    answer = ok(upload(service, fleet, "Asset,Installed\na,2012-01-01\nb,2013-01-01"))
    assert warned(answer)["record_starts_late"].endswith("See rows 2, 3.")


def test_work_after_retirement_moves_the_end_whichever_file_comes_first(service, fleet):
    assets = "Asset,Decommission date\nP-1,2024-02-01\nP-2,2024-06-01"
    assert warned(ok(upload(service, fleet, assets)))["work_after_retirement"].endswith("See row 2.")
    assert counts(upload(service, fleet, assets)) == (0, 0, 2)
    assert ok(service.get(f"{fleet}/devices/P-1"))["observed_until"] == "2024-03-02"


@pytest.mark.parametrize("form", ["json", "csv"])
def test_tasks_periods_and_idle_time_survive_an_export(service, form):
    history = [
        {"id": "1", "type": "pm", "at": "2024-01-01", "task": "=Grease", "description": "a\nb " * 400},
        {"id": "2", "type": "repair", "at": "2024-01-02", "found_at_pm": True, "task": "=Grease"},
        {"id": "3", "type": "repair", "at": "2024-03-01", "failed_after": "2024-02-01", "count": 0},
    ]
    idle = [{"from": "2024-01-10", "until": "2024-01-20T08:00:00+01:00"}] * 2
    aged = {"id": "b", "events": [{"id": "1", "type": "repair", "time": 9, "failed_after": 4.5}]}
    fleet = service.add_fleet([{"id": "a", "idle": idle, "events": history}, aged])
    ok(service.put(fleet, json={"time_unit": "days", "records_from": "2023-06-01"}))
    content, copy = service.get(f"{fleet}/export?format={form}").content, service.add_fleet(name="copy")
    assert not warned(ok(upload(service, copy, content)))
    exported = ok(service.get(f"{copy}/export"))
    assert exported == ok(service.get(f"{fleet}/export"))
    assert (exported["records_from"], exported["devices"][0]["events"]) == ("2023-06-01", history)
    assert counts(upload(service, fleet, content)) == (0, 0, 4)

"""Every row is read, or left out for a stated reason."""

from pathlib import Path

import pytest

from mendwise.errors import InvalidInput
from mendwise_service.imports import preview_file, read_file
from tests.support.import_files import column, read, refusal, skipped, warnings


def test_a_preview_shows_all_that_is_open():
    content = b"Asset,Type,Date,Status,Remark\nP1,Z1,01/02/2024,Closed,x\nP1,CM,03/04/2024,Ready,y"
    preview = preview_file(content)
    assert {fault.pointer for fault in preview.questions} == {
        "/mapping/types",
        "/mapping/done",
        "/mapping/date_order",
    }
    assert preview.mapping.columns == {"device": "Asset", "type": "Type", "at": "Date", "status": "Status"}
    assert [(code.code, code.meaning) for code in preview.file.types] == [("Z1", None), ("CM", "repair")]
    assert preview.file.sample_rows[0] == ("P1", "Z1", "01/02/2024", "Closed", "x")
    assert preview.file.ignored_headers == ("Remark",)
    with pytest.raises(InvalidInput):
        preview.histories()


def test_a_preview_needs_no_known_header():
    preview = preview_file("Titel\n\nGerät;Sorte;Wann\nP1;S;13.01.2024".encode())
    assert preview.file.headers == ("Gerät", "Sorte", "Wann")
    assert {fault.pointer.rpartition("/")[2] for fault in preview.questions} == {"device", "at", "type"}


def test_a_misspelt_or_doubled_header_is_named():
    content = "Asset,Type,Age,Cost,Cost\nP1,CM,1,5,6"
    assert "Did you mean 'Asset'" in refusal(content, columns={"device": "Aset"})["/mapping/columns/device"]
    assert "'Cost (2)'" in refusal(content)["/mapping/columns/cost"]
    assert column(read(content, columns={"cost": "Cost (2)"}), "cost") == [6]
    assert column(read(content, columns={"cost": None}), "cost") == [None]


def test_only_rows_that_count_must_be_readable():
    content = "device,type,at,status\na,CM,2024-01-01,Done\na,Z9,soon,Cancelled\na,Z1,soon,Done"
    assert skipped(read(content, types={"Z1": None})) == {"not_done": [3], "type_left_out": [4]}


def test_a_status_counts_only_as_a_whole():
    content = "device,type,time,status\na,pm,1,Done\na,pm,2,Not done"
    assert column(read(content, done=["done"]), "time") == [1]


def test_a_code_without_a_mapping_is_never_skipped_as_malformed():
    assert "'Z1'" in refusal("device,type,time\na,Z1,1", skip_malformed=True)["/mapping/types"]


def test_a_shifted_row_brings_no_code():
    content = "device,time,note,type,cost\na,1,fine,CM,5\na,2,won,t swing,CM"
    assert list(refusal(content)) == ["/rows/3"]


def test_a_list_of_failures_needs_no_type_column():
    assert column(read("Asset,Failure date\na,2024-01-01", default_type="repair"), "type") == ["repair"]


def test_one_id_is_one_event():
    content = "id,device,type,time\nW1,a,pm,1\nW1,a,pm,1\nW1,b,pm,1\n"
    assert skipped(read(content)) == {"repeated": [3]}
    assert "of row 2, but differs" in refusal(content + "W1,a,pm,2")["/rows/5"]


def test_equal_rows_are_copies_only_if_more_than_their_day_is_equal():
    noted = "device,type,at,note\n" + "a,repair,2024-01-01,seal\n" * 2 + "a,repair,2024-01-01,shaft"
    assert skipped(read(noted)) == {"repeated": [3]}
    assert read(noted, repeated_rows="keep").rows_read == 3
    bare = read("device,type,at\n" + "a,repair,2024-01-01\n" * 2)
    assert (bare.rows_read, list(warnings(bare))) == (2, ["repeated_rows"])
    assert list(read("device,type,gap,cost\n" + "a,repair,5,9\n" * 2).histories().events.time) == [5, 10]


def test_a_device_keeps_its_id_through_letter_case_and_lost_zeros():
    content = "device,type,time\nP-1,pm,1\np-1,pm,2\nP-1,pm,3\n105,pm,1"
    reading = read(content, stored_ids=["000105"])
    assert column(reading, "device") == ["P-1", "P-1", "P-1", "000105"]
    assert "'p-1' as 'P-1'" in warnings(reading)["ids_merged"]
    assert len(read(content, exact_ids=True).devices) == 3


def test_ids_that_are_only_alike_stay_apart():
    reading = read("device,type,time\n007,pm,1\n7,pm,1", stored_ids=["007"])
    assert column(reading, "device") == ["007", "7"]
    assert "similar_ids" in warnings(reading)


def test_an_id_that_a_spreadsheet_rounded_is_refused():
    assert "rounded" in refusal("device,type,time\n1.23457E+11,pm,1")["/rows/2"]


def test_an_asset_list_gives_devices_with_attributes():
    reading = read("ID;Installed;Type;Power;Room\nP1;13.01.2020;Gear;5,5;007\nP2;01.02.2020;Screw;;12")
    assert [(device["id"], device["in_service"], device["attributes"]) for device in reading.devices] == [
        ("P1", "2020-01-13", {"Type": "Gear", "Power": 5.5, "Room": "007"}),
        ("P2", "2020-02-01", {"Type": "Screw", "Room": "12"}),
    ]


def test_rows_must_agree_about_their_device():
    content = "device,type,time,site\na,pm,1,north\na,pm,2,\na,pm,3,south"
    assert list(refusal(content, attributes={"site": "site"})) == ["/rows/4"]


def test_our_own_json_is_checked_like_any_file():
    content = '{"devices": [{"id": " a ", "events": [{"type": "PM", "time": "1.5", "cots": 5}]}]}'
    reading = read(content)
    assert reading.devices == [{"id": "a", "events": [{"type": "pm", "time": 1.5}]}]
    assert "'cots'" in warnings(reading)["unknown_fields"]
    assert "no id" in refusal(content.replace('" a "', "null"))["/rows/1"]
    assert "worked out" in refusal("device,type,time,covariates.pm_count\na,pm,1,2")["/mapping/covariates"]


def test_the_example_needs_no_mapping():
    histories = read_file((Path(__file__).parents[3] / "examples/work-orders.csv").read_bytes()).histories()
    assert (histories.device_count, list(histories.attributes), histories.notices) == (12, ["duty"], ())

"""A site's export: its register, its tasks and follow-ups, in several sheets or files."""

import json

import pytest

from mendwise_service.imports import ImportMapping, preview_files, read_files
from tests.support.import_files import column, events, read, refusal, skipped, warnings, workbook

ORDERS = [
    ["WO", "Asset", "Type", "Status", "Date", "PM Number", "Description", "Parent WO", "Failure code"],
    ["1", "P-101", "PM", "Closed", "2024-01-01", "PM7", "Grease P-101", "", ""],
    ["2", "P-102", "PM", "Closed", "2024-01-01", "PM8", "grease - P-102", "", ""],
    ["3", "P-101", "PM", "Closed", "2024-02-01", "PM7", "Grease P-101", "", ""],
    ["4", "P-101", "CM", "Closed", "2024-02-02", "", "Guard loose", "3", ""],
    ["5", "P-101", "CM", "Closed", "2024-02-03", "", "Leak", "4", ""],
    ["6", "P-102", "PM", "Open", "2024-02-01", "PM8", "Grease P-102", "", ""],
    ["7", "P-102", "CM", "Closed", "2024-02-04", "", "Oil low", "6", "OIL"],
    ["8", "HALL", "CM", "Closed", "2024-02-05", "", "Lamp", "", ""],
]
REGISTER = [
    ["Asset", "Asset Type", "Parent", "Installed", "Disposal Date"],
    ["HALL", "", "", "", ""],
    ["YARD", "Location", "", "", ""],
    ["P-101", "Pump", "HALL", "2023-12-01", ""],
    ["P-102", "Pump", "HALL", "2023-12-01", "2024-06-01"],
    ["F-1", "Fan", "YARD", "2023-12-01", "2150-01-01"],
]


def as_csv(rows):
    return "\n".join(map(",".join, rows)).encode()


def test_a_workbook_gives_tasks_follow_ups_classes_and_retirements():
    book = workbook(Notes=[["Read", "me"]], Orders=ORDERS, Assets=REGISTER)
    reading = read(book, all_sheets=True)
    assert [(e["id"], e.get("task"), e.get("found_at_pm"), e.get("mode")) for e in events(reading)] == [
        ("1", "Grease", None, None),
        ("3", "Grease", None, None),
        ("4", "Grease", True, None),
        ("5", None, None, None),
        ("2", "Grease", None, None),
        ("7", None, True, "OIL"),
    ]
    assert column(reading, "description")[3] == "Leak"
    assert [(d["id"], d["attributes"]["class"], d.get("observed_until")) for d in reading.devices] == [
        ("P-101", "Pump", None),
        ("P-102", "Pump", "2024-06-01"),
        ("F-1", "Fan", None),
    ]
    assert set(reading.histories().attributes) == {"class", "Asset Type", "Parent"}
    assert [(each.table, each.reason, each.rows) for each in reading.skipped] == [
        ("Orders", "not_done", (7,)),
        ("Orders", "location", (9,)),
        ("Assets", "location", (2, 3)),
    ]
    assert set(warnings(reading)) == {"other_sheets", "future_retirement"}


def test_two_files_read_as_two_sheets_do():
    reading = read_files([("assets.csv", as_csv(REGISTER)), ("orders.csv", as_csv(ORDERS))])
    assert reading.devices == read(workbook(O=ORDERS, A=REGISTER), all_sheets=True).devices
    assert [(table.name, table.content) for table in reading.file.tables] == [
        ("assets.csv", "assets"),
        ("orders.csv", "work_orders"),
    ]


def test_one_mapping_serves_all_files_and_an_unknown_code_comes_with_examples():
    orders = b"Ding,Type,Date,Title\na,Z,2024-01-01,Paint\na,Z,2024-01-02,Move\na,Z,2024-01-03,Move"
    files = [("orders.csv", orders), ("assets.csv", b"Asset,Installed\na,2023-12-01")]
    preview = preview_files(files, ImportMapping(columns={"device": "Ding"}))
    assert [(code.code, code.count, code.descriptions) for code in preview.file.types] == [
        ("Z", 3, ("Move", "Paint"))
    ]
    assert [question.detail[:16] for question in preview.questions] == ["In 'orders.csv':"]
    misspelt = preview_files(files, ImportMapping(columns={"device": "Dink"}))
    assert "Did you mean 'Ding'" in misspelt.questions[0].detail


def test_sheets_share_their_order_of_dates_and_their_orders_count_once():
    header, first = ["WO", "Asset", "Type", "Date", "Parent WO"], ["1", "a", "PM", "13/12/2023", ""]
    book = workbook(
        Old=[header, first], New=[header, ["2", "a", "CM", "02/01/2024", "1"]], Copy=[header, first]
    )
    reading = read(book, all_sheets=True)
    assert [(e["at"][:10], e.get("found_at_pm")) for e in events(reading)] == [
        ("2023-12-13", None),
        ("2024-01-02", True),
    ]
    clash = workbook(Old=[header, first], New=[header, ["1", "a", "PM", "13/12/2024", ""]])
    assert refusal(clash, all_sheets=True)["/rows/2"].startswith("In 'New': Row 2")


def test_a_sheets_name_gives_its_type_and_a_plan_is_passed_over():
    def sheet(header, day):
        return [["Asset", header], ["a", day]]

    book = workbook(
        Breakdowns=sheet("Date", "2024-01-01"),
        PM=sheet("Date", "2024-02-01"),
        Plan=sheet("Due date", "2024-09-01"),
    )
    reading = read(book, all_sheets=True)
    assert (column(reading, "type"), list(warnings(reading))) == (["repair", "pm"], ["other_sheets"])


def test_the_date_of_a_status_ends_only_a_retired_assets_record():
    reading = read(
        "assetnum,installdate,assettype,status,statusdate\n"
        "A,2020-01-01,PUMP,OPERATING,2020-01-02\nB,2020-01-01,PUMP,DECOMMISSIONED,2024-05-01"
    )
    found = [(device["attributes"]["class"], device.get("observed_until")) for device in reading.devices]
    assert found == [("PUMP", None), ("PUMP", "2024-05-01")]


def pms(header, name_of):
    rows = [f"{device},pm,{time},{name_of(device, time)}" for device in "ab" for time in range(1, 6)]
    return read("\n".join([f"device,type,time,{header}", *rows]))


def test_the_task_is_what_devices_share():
    assert set(column(pms("Task,Description", lambda d, t: f"T{d},Oil"), "task")) == {"Oil"}
    assert set(column(pms("Job plan,Description", lambda d, t: "JP1,Oil"), "task")) == {"JP1"}
    assert set(column(pms("PM number,Description", lambda d, t: f"PM1,note {d}{t}"), "task")) == {"PM1"}
    assert set(column(pms("Description", lambda d, t: f"note {d}{t}"), "task")) == {None}
    own_numbers = pms("PM number", lambda d, t: f"PM{d}")
    assert (set(column(own_numbers, "task")), list(warnings(own_numbers))) == ({None}, ["task_not_shared"])


def test_a_class_that_changes_from_order_to_order_is_not_the_devices():
    assert "attributes" not in pms("Class", lambda d, t: f"C{t}").devices[0]
    assert pms("Class", lambda d, t: "PUMP" if t == 5 else "Pump").devices[0]["attributes"] == {
        "class": "Pump"
    }


@pytest.mark.parametrize(
    "content",
    [
        "wonum,assetnum,worktype,status,reportdate,pmnum,jpnum,origrecordid,parent\n"
        "1,A,PM,COMP,2024-01-01,100,Oil,,\n2,A,CM,COMP,2024-01-02,,,1,",
        "Order;Order Type;Equipment;Description;Description;Bas. start date;System status;Superior order\n"
        "001;PM;A;Pump;Oil;13.01.2024;TECO;\n002;CM;A;Pump;Leak;14.01.2024;TECO;1",
    ],
)
def test_presets_read_tasks_and_follow_ups(content):
    assert [(e["task"], e.get("found_at_pm")) for e in events(read(content))] == [
        ("Oil", None),
        ("Oil", True),
    ]


def test_counts_are_read_with_their_period_and_otherwise_pointed_out():
    reading = read("device,time,Failed after,Failures\na,30,0,2\na,60,30,0", default_type="repair")
    assert [(e["failed_after"], e["count"]) for e in events(reading)] == [(0, 2), (30, 0)]
    unread = "device,time,Number of failures,Parts cost\na,30,2,5"
    message = warnings(read(unread, default_type="repair"))["ignored_columns"]
    assert "'Number of failures' (`columns.count`), 'Parts cost' (`columns.cost`)" in message
    assert not read(unread, default_type="repair", columns={"count": None, "cost": None}).warnings
    assert (
        "failed_after"
        in refusal(unread, default_type="repair", columns={"count": "Number of failures"})["/rows/2"]
    )


def test_what_is_no_single_device_is_left_out_by_row():
    names = ["P-1", "P-2", '"P-1, P-2"', "P-3 & P-4", "Unknown", "TBD", '"Pump 1, north"', "P-5A/B"]
    content = "\n".join(["device,type,time", *(f"{name},pm,1" for name in names)])
    reading = read(content)
    assert column(reading, "device") == ["P-1", "P-2", "Pump 1, north", "P-5A/B"]
    assert skipped(reading) == {"several_devices": [4, 5], "unknown_device": [6, 7]}
    assert warnings(reading)["unknown_device"].endswith("See rows 6, 7.")
    assert len(read(content, exact_ids=True).devices) == 8


def test_doubtful_dates_are_pointed_out_by_row():
    rows = [f"{name},pm,2024-{month:02}-01,2012-01-01" for name in "ab" for month in range(1, 13)]
    found = warnings(read("\n".join(["device,type,at,installed", *rows, "a,repair,1970-01-01,"])))
    assert found["stray_date"].endswith("See row 26.")
    assert found["record_starts_late"].endswith("See rows 2, 14.")
    register = read("Asset,Installed,Status\na,1889-06-01,\nb,1970-01-01,\nc,1900-01-01,\nd,,Scrapped")
    assert register.devices[0]["in_service"] == "1889-06-01"
    assert warnings(register)["stray_date"].endswith("See rows 3, 4.")
    assert warnings(register)["retired_without_date"].endswith("See row 5.")


@pytest.mark.parametrize(
    ("envelope", "has_more"),
    [
        ({"responseInfo": {"nextPage": {"href": "?pageno=2"}}}, True),
        ({"responseInfo": {"pagenum": 2, "totalPages": 2}}, False),
        ({"nextCursor": "abc"}, True),
        ({"nextCursor": None}, False),
        ({"d": {"__next": "?skip=9"}}, True),
        ({"@odata.nextLink": "?skip=9"}, True),
    ],
)
def test_a_reply_with_further_pages_is_pointed_out(envelope, has_more):
    reading = read(json.dumps({"rows": [{"device": "a", "type": "pm", "time": 1}], **envelope}))
    assert ("incomplete_page" in warnings(reading)) == has_more

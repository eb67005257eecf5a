"""Each system's export, with the traps that it is known for."""

import json

from tests.support.import_files import events, read, refusal, skipped, warnings


def brief(reading):
    fields = ("device", "id", "type", "at", "downtime_hours")
    return [tuple(event.get(field) for field in fields) for event in events(reading)]


def test_maximo():
    reading = read(
        "SITEID,WONUM,ASSETNUM,WORKTYPE,STATUS,ISTASK,DOWNTIME,FAILDATE,REPORTDATE,ACTSTART,ACTFINISH\n"
        "N,1,P1,CM,COMP,0,1,2024-01-01 06:00,2024-01-01 07:00,2024-01-01 08:00,2024-01-01 10:00\n"
        "N,2,P1,CM,COMP,1,1,2024-01-01 06:00,2024-01-01 07:00,2024-01-01 08:00,2024-01-01 10:00\n"
        "N,3,P1,PM,CLOSE,0,1,,2024-01-20 07:00,2024-02-01 08:00,2024-02-01 10:00\n"
        "S,4,P1,EM,CLOSE,0,0,,2024-03-01 07:00,2024-03-01 08:00,2024-03-01 10:00\n"
        "S,5,P1,CAL,WAPPR,0,0,,2024-03-01 07:00,,\n"
        "S,6,,CM,COMP,0,0,,2024-03-01 07:00,,\n"
    )
    assert brief(reading) == [
        ("N/P1", "1", "repair", "2024-01-01 06:00", 4),
        ("N/P1", "3", "pm", "2024-02-01 08:00", 2),
        ("S/P1", "4", "repair", "2024-03-01 07:00", 2),
    ]
    assert skipped(reading) == {"task": [3], "not_done": [6], "no_device": [7]}
    assets = read("siteid,assetnum,installdate\nN,P1,2020-01-01")
    assert assets.devices == [{"id": "N/P1", "in_service": "2020-01-01", "events": []}]


def test_sap_notifications():
    reading = read(
        "Notification;Description;EQUIPMENT;Description;Notifictn type;Breakdown;Malfunct. start;"
        "Start Malfn (T);Malfunct.end;Malfunction end;System status\n"
        "0010;Leak;000042;Pump;M2;X;13.01.2024;22:00:00;14.01.2024;01:30:00;NOCO ORAS\n"
        "0011;Noise;000042;Pump;M2;;15.01.2024;10:00:00;;00:00:00;NOCO\n"
        "0012;Leak;000042;Pump;M2;X;16.01.2024;10:00:00;;00:00:00;NOCO DLFL\n"
        "0013;Leak;000042;Pump;M2;X;17.01.2024;10:00:00;;00:00:00;OSNO\n"
        "0014;Leak;000042;Pump;M2;X;18.01.2024;10:00:00;00.00.0000;00:00:00;NOCO\n"
    )
    assert brief(reading) == [
        ("000042", "0010", "repair", "2024-01-13 22:00", 3.5),
        ("000042", "0014", "repair", "2024-01-18 10:00", None),
    ]
    assert skipped(reading) == {"no_breakdown": [3], "not_done": [4, 5]}


def test_sap_orders_have_no_default_types():
    content = (
        "Order;Order Type;Equipment;Bas. start date;Actual start;System status\n"
        "1;PM01;42;13.01.2024;15.01.2024;TECO CNF\n2;PM02;42;20.01.2024;;CLSD\n3;PM02;42;25.01.2024;;REL\n"
    )
    assert "'PM01', 'PM02'" in refusal(content)["/mapping/types"]
    assert brief(read(content, types={"PM01": "repair", "PM02": "pm"})) == [
        ("42", "1", "repair", "2024-01-15 00:00", None),
        ("42", "2", "pm", "2024-01-20 00:00", None),
    ]


def test_odoo():
    def request(number, kind, stage, closed):
        when = {"request_date": "2024-01-01", "close_date": closed, "duration": 8}
        return {
            "id": number,
            "equipment_id": [7, "Lathe"],
            "maintenance_type": kind,
            "stage_id": [1, stage],
            **when,
        }

    requests = [
        request(1, "corrective", "Repaired", False),
        request(2, "preventive", "Repaired", "2024-02-01"),
        request(3, "corrective", "Scrap", "2024-03-01"),
        request(4, "preventive", "New Request", False),
    ]
    reading = read(json.dumps({"jsonrpc": "2.0", "result": requests}))
    assert brief(reading) == [
        ("Lathe", "1", "repair", "2024-01-01 00:00", None),
        ("Lathe", "2", "pm", "2024-02-01 00:00", None),
    ]
    assert skipped(reading) == {"not_done": [3, 4]}


def test_erpnext():
    repairs = read(
        "name,asset,failure_date,completion_date,repair_status,downtime,docstatus\n"
        "R-1,A,2024-01-01 08:00,2024-01-01 09:00,Completed,a while,2\n"
        "R-1-1,A,2024-01-01 08:00,2024-01-01 11:00,Completed,a while,1\n"
        "R-2,A,2024-02-01 08:00,,Pending,,0\n"
    )
    assert brief(repairs) == [("A", "R-1-1", "repair", "2024-01-01 08:00", 3)]
    assert skipped(repairs) == {"cancelled": [2], "not_done": [4]}
    log = read(
        "name,asset_name,maintenance_status,due_date,completion_date\n"
        "L-1,A,Completed,2024-03-01,2024-03-05\nL-2,A,Planned,2024-06-01,\n"
    )
    assert brief(log) == [("A", "L-1", "pm", "2024-03-05 00:00", None)]


def test_maintainx():
    reading = read(
        "id,assetId,type,status,createdAt,startDate,completedAt,parentId\n"
        "1,9,REACTIVE,DONE,2024-01-01T08:00Z,2024-01-02T08:00Z,2024-01-03T08:00Z,\n"
        "2,9,PREVENTIVE,DONE,2024-02-01T08:00Z,2024-02-02T08:00Z,2024-02-03T08:00Z,\n"
        "3,9,PREVENTIVE,DONE,2024-02-01T08:00Z,2024-02-02T08:00Z,2024-02-03T08:00Z,2\n"
        "4,9,REACTIVE,OPEN,2024-03-01T08:00Z,,,\n"
    )
    assert brief(reading) == [
        ("9", "1", "repair", "2024-01-01 08:00", None),
        ("9", "3", "pm", "2024-02-03 08:00", None),
    ]
    assert skipped(reading) == {"parent": [3], "not_done": [5]}


def test_limble():
    names = ("taskID", "assetID", "type", "status", "createdDate", "dateCompleted", "downtime", "template")
    tasks = [
        (1, 5, 2, 1, 1704096000, 0, 5400, False),
        (2, 5, 1, 1, 1704096000, 1706774400, 0, False),
        (3, 5, 1, 1, 1704096000, 0, 0, True),
        (4, 5, 2, 0, 1704096000, 0, 0, False),
        (5, 0, 2, 1, 1704096000, 0, 0, False),
    ]
    reading = read(json.dumps([dict(zip(names, task, strict=True)) for task in tasks]))
    assert brief(reading) == [
        ("5", "1", "repair", "2024-01-01 08:00", 1.5),
        ("5", "2", "pm", "2024-02-01 08:00", 0),
    ]
    assert skipped(reading) == {"no_device": [5], "template": [3], "not_done": [4]}


def test_the_caller_overrules_a_preset():
    content = "siteid,wonum,assetnum,worktype,reportdate\nN,1,P1,EM,2024-01-01"
    reading = read(content, columns={"device": "assetnum"}, types={"em": "overhaul"})
    assert brief(reading) == [("P1", "1", "overhaul", "2024-01-01 00:00", None)]
    assert "no_status" in warnings(reading)

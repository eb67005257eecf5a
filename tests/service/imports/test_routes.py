import csv
import io
import json
import random

import pytest

from tests.support.import_files import counts, upload
from tests.support.service import ok, pointers, problem

ORDERS = "id,device,type,at,cost\n0041,007,repair,2024-01-13 08:00,5\n0042,007,pm,2024-02-01 08:00,7\n"


def exported(service, fleet, form="json"):
    return service.get(f"{fleet}/export", params={"format": form}).raise_for_status().content


def test_an_import_adds_corrects_and_otherwise_changes_nothing(service):
    fleet = service.add_fleet()
    assert counts(upload(service, fleet, ORDERS)) == (2, 0, 0)
    before = ok(service.get(fleet))
    assert counts(upload(service, fleet, ORDERS)) == (0, 0, 2)
    assert ok(service.get(fleet)) == before
    assert counts(upload(service, fleet, ORDERS.replace(",7\n", ",8\n"))) == (1, 1, 1)


def test_a_copy_that_excel_saved_changes_nothing(service):
    fleet = service.add_fleet(timezone="Europe/Berlin")
    ok(upload(service, fleet, ORDERS))
    resaved = "id;device;type;at;cost\n41;7;repair;13.01.2024 08:00;5,00\n42;7;pm;2024-02-01T07:00Z;7,00\n"
    assert counts(upload(service, fleet, resaved)) == (0, 0, 2)


def test_rows_without_ids_are_stable_and_a_changed_one_is_pointed_out(service):
    fleet, content = (
        service.add_fleet(),
        "device,type,at,cost\na,repair,2024-01-01,5\na,repair,2024-01-01,6\n",
    )
    ok(upload(service, fleet, content))
    assert counts(upload(service, fleet, content)) == (0, 0, 2)
    answer = ok(upload(service, fleet, content.replace(",6", ",7")))
    assert [warning["code"] for warning in answer["warnings"]] == ["possible_duplicates"]


def test_a_dry_run_answers_alike_and_stores_nothing(service):
    fleet = service.add_fleet()
    dry = ok(upload(service, fleet, ORDERS, dry_run="true"))
    assert ok(service.post(f"{fleet}/imports?dry_run=true", files={"file": ORDERS.encode()})) == dry
    assert ok(service.get(fleet))["event_count"] == 0
    assert ok(upload(service, fleet, ORDERS, dry["mapping"])) == dry | {"dry_run": False}


def test_a_clash_with_the_fleet_names_the_row_and_stores_nothing(service):
    fleet = service.add_fleet([{"id": "007", "events": [{"type": "pm", "time": 3}]}])
    content = "device,type,at\nnew,pm,2024-01-01\n007,pm,2024-01-01"
    assert pointers(upload(service, fleet, content)) == ["/rows/3"]
    assert ok(service.get(fleet))["device_count"] == 1


def test_an_asset_list_adds_exposure_and_keeps_events(service):
    fleet, assets = service.add_fleet(), "Asset,In service,Site\n007,2023-01-01,north\n008,2023-06-01,south"
    ok(upload(service, fleet, ORDERS))
    assert counts(upload(service, fleet, assets)) == (2, 1, 0)
    assert counts(upload(service, fleet, assets.replace("2023-01-01", "1 Jan 2023"))) == (0, 0, 2)
    assert counts(upload(service, fleet, ORDERS)) == (0, 0, 2)
    device = ok(service.get(f"{fleet}/devices/007"))
    assert (device["in_service"], device["attributes"], len(device["events"])) == (
        "2023-01-01",
        {"Site": "north"},
        2,
    )


def test_faults_of_the_form_are_named(service):
    fleet = service.add_fleet()
    path, file = f"{fleet}/imports", {"file": ORDERS.encode()}
    assert pointers(upload(service, fleet, ORDERS, {"colums": {}})) == ["/mapping/colums"]
    assert pointers(upload(service, fleet, ORDERS, {"encoding": "rot13"})) == ["/mapping/encoding"]
    assert pointers(service.post(path, files=file, data={"mapping": "{"})) == ["/mapping"]
    assert pointers(service.post(path, files=file, data={"dryrun": "true"})) == ["/dryrun"]
    assert pointers(service.post(path, files=file, data={"dry_run": "maybe"})) == ["/dry_run"]
    assert pointers(service.post(path, files={"mapping": b"{}"})) == ["/file"]
    problem(service.post(path, content=ORDERS), 415)
    problem(
        service.post(path, content=b"x", headers={"Content-Type": "multipart/form-data; boundary=b"}), 422
    )
    problem(service.post("/v1/fleets/none/imports", files=file), 404)
    problem(service.get("/v1/fleets/none/export"), 404)
    assert ok(service.get(fleet))["event_count"] == 0


@pytest.mark.parametrize("size", [1001, 2_000_000])
def test_a_file_past_the_limit_is_refused(service, size):
    service.configure(max_import_bytes=1000)
    problem(upload(service, service.add_fleet(), b"x" * size), 413)


def test_an_upload_of_undeclared_length_is_cut_off(service):
    service.configure(max_import_bytes=1000)
    start = b'--b\r\nContent-Disposition: form-data; name="file"; filename="f"\r\n\r\n'
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    problem(
        service.post(f"{service.add_fleet()}/imports", content=iter([start, b"x" * 2**21]), headers=headers),
        413,
    )


RISKY = [
    "A;=1+1",
    "A;'=1",
    "=1+1",
    "+1",
    "-a",
    "@x",
    "\t=1",
    " a ",
    "'a",
    "007",
    "1e5",
    "true",
    "n/a",
    "a;=1",
    'a,"b"\r\nc',
    "Total",
]
TEXTS = [
    *RISKY,
    "a",
    "A",
    "7",
    "e\u0301",
    "a\u00a0b",
    "\ufeffa",
    "---",
    "'",
    " ",
    "\n",
    "1.5E+11",
    "\x1b[0m",
    "id",
    "冷",
]
AMOUNTS = [0, 1.234, 1e-7, 45000, 0.1 + 0.2]
DATES = ["2024-03-31", "20240331", "2024-10-27T02:30", "2024-01-01 08:00:00.25+05:30"]


def awkward_device(name, draw):
    def some(fields):
        return {field: value for field, value in fields.items() if draw.random() < 0.6}

    def values():
        return {
            key: draw.choice([*TEXTS, *AMOUNTS, "", True, False, -2.5, 1e15]) for key in draw.sample(TEXTS, 2)
        }

    form, history = draw.choice(["time", "gap", "at"]), []
    for event_id in draw.sample(TEXTS, draw.randrange(4)):
        event = {"type": draw.choice(["repair", "pm"]), form: draw.choice(DATES if form == "at" else AMOUNTS)}
        details = {"id": event_id, "cost": draw.choice(AMOUNTS), "mode": draw.choice([*TEXTS, ""])}
        history.append(event | some(details | {"covariates": values(), "preceding_covariates": values()}))
    bounds = {"in_service": draw.choice(DATES), "observed_until": "20250101" if form == "at" else 4e6}
    return {"id": name, "events": history} | some({"attributes": values(), **bounds})


@pytest.mark.parametrize("form", ["json", "csv"])
@pytest.mark.parametrize(("seed", "size"), [(0, 0), (1, 1), *((seed, len(TEXTS)) for seed in range(4))])
def test_an_export_imports_again_unchanged(service, form, seed, size):
    draw = random.Random(seed)
    fleet_devices = [awkward_device(name, draw) for name in TEXTS[:size]]
    fleet = service.add_fleet(fleet_devices, timezone="Europe/Berlin")
    copy = service.add_fleet(name="copy", timezone="Europe/Berlin")
    content, revision = exported(service, fleet, form), ok(service.get(fleet))["revision"]
    assert ok(upload(service, fleet, content))["revision"] == revision
    ok(upload(service, copy, content))
    assert exported(service, copy) == exported(service, fleet)


def test_no_exported_cell_runs_as_a_formula(service):
    history = [
        {"id": text, "type": "pm", "time": 1, "mode": text, "covariates": {text: text}} for text in RISKY
    ]
    content = exported(service, service.add_fleet([{"id": "=cmd()", "events": history}]), "csv")
    cells = [cell for row in csv.reader(io.StringIO(content.decode(), newline="")) for cell in row]
    assert "'=cmd()" in cells
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


@pytest.mark.parametrize("form", ["json", "csv"])
def test_an_export_keeps_its_meaning_in_another_unit_and_zone(service, form):
    history = [
        {"id": "aged", "observed_until": 3, "events": [{"type": "pm", "time": 2}]},
        {"id": "dated", "events": [{"type": "pm", "at": "2024-01-01T08:00"}]},
    ]
    content = exported(service, service.add_fleet(history, timezone="Europe/Berlin"), form)
    other = service.add_fleet(name="other", time_unit="hours")
    ok(upload(service, other, content))
    aged, dated = json.loads(exported(service, other))["devices"]
    assert (aged["observed_until"], aged["events"][0]["time"]) == (72, 48)
    assert dated["events"][0]["at"] == "2024-01-01T08:00:00+01:00"
    assert "/mapping/time_unit" in pointers(
        upload(service, service.add_fleet(name="km", time_unit="km"), content)
    )

import csv
import io
from collections import Counter
from datetime import date

import pytest
from python_calamine import CalamineWorkbook

from tests.support.pages import MARKUP, Page, followed, opened, small_site
from tests.support.service import ok


def row_numbers(page):
    return [int(row["id"].removeprefix("row-")) for row in page.find("details", **{"class": "task"})]


def sheets(response):
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(response.content))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def test_the_example_site_leads_to_advice_near_its_truth_and_on_to_a_calendar(service):
    job = followed(service, service.post("/example-site"))
    address, rows = f"/jobs/{job['id']}", job["result"]["tasks"]
    place = {row["task"]: number for number, row in enumerate(rows, 1)}
    advice = {row["task"]: row for row in rows}
    assert advice["Seal change"]["interval"] == pytest.approx(136, rel=0.25)
    assert advice["Belt change"]["verdict"] == "keep"
    assert advice["Strip and clean"]["verdict"] == "extend" and advice["Strip and clean"]["trial"]

    page = opened(service, address)
    saving = float(f"{job['result']['saving_per_year']['mean']:.2g}")
    assert page.text.index(f"Save about {saving:,.0f} a year") < page.text.index("Pump: Seal change")
    assert Counter(page.charts) == {"Failures against time since the task": 6, "Cost against interval": 6}
    assert "Far beyond the record" in page.text and "The trial. Do it every" in page.text
    for query, tasks in {
        "q=pump&sort=now": ["Monthly round", "Seal change"],
        "q=pump&sort=-now": ["Seal change", "Monthly round"],
        "q=k-103": ["Valve service"],
        "verdict=keep&q=fan": ["Belt change"],
        "verdict=keep&q=seal&page=x&sort=x&open=-1": [],
    }.items():
        assert row_numbers(opened(service, f"{address}?{query}")) == [place[task] for task in tasks]
    assert f"Save about {saving:,.0f} a year" in opened(service, "/").text

    made = followed(service, service.post(f"{address}/calendars", data={"crew_hours_per_week": "20"}))
    entries, page = made["result"]["entries"], opened(service, f"/jobs/{made['id']}")
    monday = date.fromisoformat("2026-03-02")
    week = [entry for entry in entries if 0 <= (date.fromisoformat(entry["date"]) - monday).days < 7]
    assert f"2 Mar 2026 {len(week)} {round(sum(entry['labor_hours'] for entry in week), 1):g}" in page.text
    assert "What the crew has" in page.text and page.find("a", rel="next")
    assert all(page.find("a", href=f"/v1/jobs/{made['id']}/calendar.{kind}") for kind in ("csv", "ics"))
    first = date.fromisoformat(next(entry["date"] for entry in entries if entry["device"] == "F-101"))
    device = opened(service, "/fleets/example-site/devices/F-101")
    assert f"{first.day} {first:%b %Y}: Belt change" in device.text and "Timeline" in device.charts


def test_a_task_can_be_marked_and_priced_and_its_name_stays_text(service):
    service.add_fleet(small_site())
    job = followed(service, service.post("/fleets/pumps/reviews", data={"costs.repair": "3000"}))
    address = f"/jobs/{job['id']}"
    number = next(n for n, row in enumerate(job["result"]["tasks"], 1) if row["task"] == MARKUP)
    assert MARKUP in opened(service, address).text
    file = opened(service, f"/v1{address}/report")
    assert MARKUP in file.text and not file.find("script") and not file.find("form")
    assert all(link["href"].startswith("#") for link in file.find("a"))
    tasks = sheets(service.get(f"/v1{address}/review.xlsx"))["Tasks"]
    assert {row[tasks[0].index("task")] for row in tasks[1:]} == {"=belt", MARKUP}

    again = service.post(f"{address}/again", data={"row": number, "required": "on", "cost": "90"})
    assert ok(service.post(f"/v1{again.url.path}/cancel"))["request"] == {
        "costs": {"repair": 3000},
        "tasks": {MARKUP: {"required": True, "cost": 90}},
    }
    for fields in ({"row": "3"}, {"row": number, "cost": "-1"}, {"visit_cost": "nan"}, {"group_by": "x"}):
        refused = service.post(f"{address}/again", data=fields)
        assert refused.status_code == 422 and Page(refused.text).find("div", role="alert")


def test_a_forecast_ranks_the_devices_and_a_backtest_is_plotted(service):
    idle = {"id": "new", "attributes": {"class": "valve"}, "observed_until": 50}
    service.add_fleet([*small_site(), idle])
    assert (
        "data-at-once" in opened(service, "/fleets/pumps").find("form", action="/fleets/pumps/forecasts")[-1]
    )
    job = followed(service, service.post("/fleets/pumps/forecasts", data={"horizon": "100"}))
    groups = job["result"]["results"].values()
    page = opened(service, f"/jobs/{job['id']}")
    assert "in the next 100 days" in page.text and "valve: Left out." in page.text
    cost = sum(group["cost"] for group in groups)
    assert f"Budget {float(f'{cost:.3g}'):,.0f}" in page.text

    devices = sorted((d for group in groups for d in group["devices"]), key=lambda d: -d["expected_failures"])
    listed = list(csv.DictReader(io.StringIO(service.get(f"/v1/jobs/{job['id']}/forecast.csv").text[1:])))
    assert [row["device"] for row in listed] == [device["id"] for device in devices]
    links = [a["href"] for a in opened(service, "/fleets/pumps").find("a") if "/devices/" in a["href"]]
    assert len(links) == 5 and links[-1].endswith("/new")
    for link, device in zip(links, devices, strict=False):
        assert f"Expected failures {device['expected_failures']:.2f} " in opened(service, link).text
    assert [a["href"] for a in opened(service, "/fleets/pumps?q=VALVE").find("a")].count(links[0]) == 0

    tested = service.succeed("/v1/fleets/pumps/backtests", {"fit": {"model": "nhpp"}})
    held = sum(fold["covered"] for fold in tested["result"]["folds"])
    page = opened(service, f"/jobs/{tested['id']}")
    assert f"{held} of 3 past forecasts held" in page.text and page.charts == ["Forecast and outcome"]
    assert len(sheets(service.get(f"/v1/jobs/{tested['id']}/backtest.xlsx"))["Forecasts"]) == 4
    assert service.get(f"/v1/jobs/{tested['id']}/review.xlsx").status_code == 404

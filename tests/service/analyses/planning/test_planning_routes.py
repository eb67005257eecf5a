import csv
import io

import icalendar
import pytest
from pytest import approx

from tests.support.planning import wearing_devices
from tests.support.service import ok, pointers, problem

EXACT = {"costs": {"repair": 5, "pm": 1}, "uncertainty": False}
AWKWARD = '=SUM(A1), "ü";\r\nEND:VEVENT'


@pytest.fixture
def fit(service):
    devices = wearing_devices(3, scale=100.0, pm_every=90.0, until=400.0)
    fleet = service.add_fleet([*devices, {"id": AWKWARD, "observed_until": 10}])
    job = service.succeed(f"{fleet}/fits", {"model": "virtual_age", "fixed": {"shape": 2.5, "scale": 100}})
    return f"/v1/fits/{job['id']}"


def test_a_device_is_planned_from_its_latest_record_without_a_new_fit(service, fit):
    def next_pm():
        result = service.succeed(f"{fit}/schedules", {**EXACT, "devices": [AWKWARD]})["result"]
        return result["devices"][0]["next_pm"]

    assert next_pm() == approx(34.67, abs=0.1)
    ok(
        service.post(
            "/v1/fleets/pumps/events", json={"events": [{"device": AWKWARD, "type": "pm", "time": 30}]}
        )
    )
    assert next_pm() == approx(44.67, abs=0.1)


def test_what_the_data_lack_fails_the_job_and_says_what_to_give(service, fit):
    error = service.run(f"{fit}/availability", {"horizon": 30})["error"]
    assert (error["code"], "`repair_hours`" in error["detail"]) == ("downtime_missing", True)
    assert service.run(f"{fit}/schedules")["error"]["code"] == "costs_missing"


def test_wrong_requests_are_refused_at_once(service, fit):
    cases = [
        ("availability", {}, "/horizon"),
        ("availability", {"horizon": 9, "device": "nobody"}, "/device"),
        ("availability", {"horizon": 9, "pm_interval": 1e-6}, "/pm_interval"),
        ("availability", {"horizon": 9, "usage_per_day": 5}, "/usage_per_day"),
        ("schedules", {"costs": {"repair": -1}}, "/costs/repair"),
        ("schedules", {"assume_pm": 1.5}, "/assume_pm"),
        ("schedules", {"policy": "availability_threshold"}, "/threshold"),
        ("schedules", {"policy": "sequential", "cmms": "sap"}, "/cmms"),
        ("calendars", {"working_days": ["monday"]}, "/working_days/0"),
        ("calendars", {"start": "9999-12-31"}, "/start"),
    ]
    for route, body, pointer in cases:
        assert pointers(service.post(f"{fit}/{route}", json=body)) == [pointer]
    problem(service.post("/v1/fits/nothing/schedules", json={}), 404, "fit_not_found")


def test_a_calendar_reads_the_same_as_json_csv_and_icalendar(service, fit):
    body = {**EXACT, "start": "2027-01-04", "days": 60, "crew_hours_per_day": 4, "pm_labor_hours": 4}
    job = service.succeed(f"{fit}/calendars", body)
    entries = [(entry["date"], entry["device"]) for entry in job["result"]["entries"]]
    assert AWKWARD in dict(entries).values()

    text = service.get(f"/v1/jobs/{job['id']}/calendar.csv").content.decode("utf-8-sig")
    rows = [(row["date"], row["device"]) for row in csv.DictReader(io.StringIO(text, newline=""))]
    assert rows == [(day, f"'{device}" if device == AWKWARD else device) for day, device in entries]

    response = service.get(f"/v1/jobs/{job['id']}/calendar.ics")
    assert response.headers["content-type"].startswith("text/calendar")
    events = icalendar.Calendar.from_ical(response.content).walk("VEVENT")
    assert [(str(event.start), event["summary"]) for event in events] == [
        (day, "PM: " + device.replace("\r\n", "  ")) for day, device in entries
    ]
    assert len({event["uid"] for event in events}) == len(events)
    problem(service.get(f"/v1/jobs/{job['fit']}/calendar.csv"), 404, "calendar_not_found")


def test_too_much_work_is_refused_before_a_job_is_made(service):
    more = [{"id": f"extra{number}", "observed_until": 10} for number in range(1100)]
    service.add_fleet(more, name="many")
    stated = {"model": "virtual_age", "fixed": {"shape": 2.5, "scale": 100}}
    many = f"/v1/fits/{service.succeed('/v1/fleets/many/fits', stated)['id']}"
    fine = {"horizon": 100_000, "points": 2001, "pm_interval": 60, "devices": "all"}
    problem(service.post(f"{many}/availability", json=fine), 422, "too_much_work")
    problem(service.post(f"{many}/calendars", json={"days": 731}), 422, "too_much_work")

import json
from pathlib import Path

from tests.support.service import ok, pointers

PUMP = json.loads((Path(__file__).parents[4] / "examples/pump.json").read_text())
QUICK = {**PUMP, "fit": {"model": "virtual_age"}}


def test_the_example_gets_three_answers_and_leaves_a_usable_fit(service):
    job = service.succeed("/v1/analyses", PUMP)
    fit, curve, schedule = (job["result"][part] for part in ("fit", "availability", "schedule"))
    assert fit["failure_count"] == 48
    assert curve["pm_interval"] == schedule["interval"]
    assert "devices" not in job["request"]
    assert ok(service.get("/v1/fleets/example-pump"))["event_count"] == 70
    later = service.succeed(f"/v1/fits/{job['id']}/availability", {"horizon": 30, "device": "pump"})
    assert later["fit"] == job["id"]
    # The pump was up over 99.7% of its first two years, and about 98% of its last two.
    assert 0.97 < later["result"]["mean_availability"] < 0.99 < curve["mean_availability"]


def test_without_downtime_the_rest_is_returned(service):
    events = [{"type": event["type"], "gap": event["gap"]} for event in PUMP["devices"][0]["events"]]
    result = service.succeed("/v1/analyses", {**QUICK, "devices": [{"id": "a", "events": events}]})["result"]
    assert result["availability"] is None
    assert [warning["code"] for warning in result["warnings"]] == ["downtime_missing"]
    assert result["schedule"]["cost_rate"] > 0
    assert result["schedule"]["availability"] is None


def test_the_forecast_takes_downtimes_from_the_schedule(service):
    schedule = {**PUMP["schedule"], "repair_hours": 0}
    body = {**QUICK, "schedule": schedule, "availability": {"horizon": 50}}
    assert service.succeed("/v1/analyses", body)["result"]["availability"]["mean_availability"] == 1


def test_a_bad_request_points_into_its_part_and_stores_nothing(service):
    def faults(**changes):
        return pointers(service.post("/v1/analyses", json={**QUICK, **changes}))

    assert faults(schedule={"devices": ["pump", "nobody"]}) == ["/schedule/devices/1"]
    assert faults(availability={"horizon": 9, "device": "nobody"}) == ["/availability/device"]
    assert faults(fit={"covariates": ["colour"]}) == ["/fit/covariates/0"]
    assert faults(time_unit=None) == ["/time_unit"]
    assert faults(devices=[{"id": "a", "events": [{"type": "pm", "time": -1}]}]) == [
        "/devices/0/events/0/time"
    ]
    assert service.get("/v1/fleets/example-pump").status_code == 404

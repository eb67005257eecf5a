import pytest

from tests.support.service import ok, pointers, problem
from tests.support.small_fleets import pump_devices


def test_a_summary_needs_no_body(service):
    path = f"{service.add_fleet(pump_devices())}/summaries"
    job = service.finished(ok(service.post(path)))
    assert (job["kind"], job["status"]) == ("summary", "succeeded")
    assert job["result"]["mtbf"] == pytest.approx(sum(e["gap"] for e in pump_devices()[0]["events"]) / 48)
    assert job["result"]["mean_cumulative_failures"]["mean"][-1] == 48


def test_the_options_are_used(service):
    path = f"{service.add_fleet(pump_devices())}/summaries"
    first, again, other = (
        service.succeed(path, {"bandwidth": 300, "seed": seed})["result"]["failure_rate"]
        for seed in (1, 1, 2)
    )
    assert first["bandwidth"] == pytest.approx(300)
    assert first == again != other


def test_refusals(service):
    path = f"{service.add_fleet()}/summaries"
    assert pointers(service.post(path, json={"level": 95})) == ["/level"]
    problem(service.post("/v1/fleets/none/summaries", json={}), 404, "fleet_not_found")
    assert service.run(path)["error"]["code"] == "no_exposure"

import pytest

from mendwise_service.core.access import rates
from mendwise_service.histories.fleets.changes import FLEET_LIMITS
from tests.support.service import ok, pointers, problem

JSON = {"Content-Type": "application/json"}


def test_a_large_body_is_refused_whether_or_not_its_length_is_declared(service):
    path, body = f"{service.add_fleet()}/events", b'{"events": []}'.ljust(1001)
    service.configure(max_body_bytes=1000)
    ok(service.post(path, content=body[:-1], headers=JSON))
    for content in (body, iter([body[:600], body[600:]]), b'{"events": [%s0]}' % (b"0," * 200)):
        problem(service.post(path, content=content, headers=JSON), 413, "content_too_large")


def test_a_large_body_is_checked_only_as_far_as_its_first_bad_item(service):
    path, bad = f"{service.add_fleet()}/events", {"device": "a", "type": "pm", "time": "1"}
    assert len(pointers(service.post(path, json={"events": [bad] * 3}))) == 3
    assert pointers(service.post(path, json={"events": [bad] * 10_000})) == ["/events/0/time"]


@pytest.mark.parametrize("what", ["events", "devices", "covariates"])
def test_a_fleet_can_fill_up_to_its_limits_and_no_further(service, monkeypatch, what):
    def add(name):
        event = {"device": name, "type": "pm", "time": 1, "covariates": {name: 1}}
        return service.post(f"{fleet}/events", json={"events": [event]})

    monkeypatch.setitem(FLEET_LIMITS, what, 2)
    fleet = service.add_fleet()
    ok(add("a")), ok(add("b"))
    assert what in problem(add("c"), 422, "limit_exceeded")["detail"]
    assert ok(service.get(fleet))["event_count"] == 2


def test_a_full_queue_refuses_new_jobs_but_not_retries(service, tmp_path):
    def submit(number):
        return service.post(f"{fleet}/drills", json=request, headers={"Idempotency-Key": str(number)})

    fleet, request = service.add_fleet(), {"until": str(tmp_path / "gate"), "long": True}
    service.configure(max_queued_jobs=2)
    responses = [submit(number) for number in range(service.settings.job_processes + 3)]
    problem(refused := next(response for response in responses if not response.is_success), 429, "queue_full")
    assert int(refused.headers["Retry-After"]) > 0
    assert ok(submit(0))["id"] == responses[0].json()["id"]
    (tmp_path / "gate").touch()


def test_a_flood_of_requests_is_slowed_but_the_probes_still_answer(service):
    service.configure(max_requests_per_second=0.001)
    ok(service.get("/v1/fleets"))
    refused = service.get("/v1/fleets")
    problem(refused, 429, "rate_limited")
    assert 0 < int(refused.headers["Retry-After"]) <= 990
    ok(service.get("/readyz"))


def test_each_caller_has_a_burst_and_then_the_rate(monkeypatch):
    def allowed(caller, at):
        monkeypatch.setattr(rates, "monotonic", lambda: at)
        return sum(not limiter.seconds_to_wait(caller, rate=4) for _ in range(100))

    limiter = rates.RateLimiter()
    assert [allowed("a", 0), allowed("b", 0), allowed("a", 2), allowed("a", 1000)] == [41, 41, 8, 41]

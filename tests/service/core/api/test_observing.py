import io
import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families

from mendwise_service.core.access.keys import create_key
from mendwise_service.core.logs import JsonFormatter
from mendwise_service.histories.fleets import storage
from tests.support.service import problem


@pytest.fixture
def log(caplog):
    stream, logger = io.StringIO(), logging.getLogger("mendwise_service.core.api")
    handler = logging.StreamHandler(stream)
    handler.setFormatter(JsonFormatter())
    caplog.set_level(logging.INFO, logger.name)
    logger.addHandler(handler)
    yield lambda: [json.loads(line) for line in stream.getvalue().splitlines()]
    logger.removeHandler(handler)


def test_a_request_is_logged_under_its_id_without_its_secrets(service, log):
    with service.database.write() as connection:
        key = create_key(connection, "test")
    response = service.get(f"/v1/fleets/a%0Ab?key={key}", headers={"Authorization": f"Bearer {key}"})
    (line,) = log()
    assert (line["request_id"], line["status"]) == (response.headers["X-Request-Id"], 404)
    assert line["key"] in key and key[-20:] not in str(line)


def test_a_callers_request_id_is_kept_if_it_is_plain(service):
    def echoed(given):
        return service.get("/healthz", headers={"X-Request-Id": given}).headers["X-Request-Id"] == given

    assert echoed("trace-1.a") and not echoed('x" y') and not echoed("x" * 101)


def test_an_unexpected_failure_is_a_problem_whose_cause_is_in_the_log(service, log, monkeypatch):
    monkeypatch.setattr(storage, "list_fleets", lambda *_: 1 / 0)
    response = service.get("/v1/fleets")
    assert "Zero" not in str(problem(response, 500, "internal_error"))
    assert log()[0]["request_id"] == response.headers["X-Request-Id"]
    assert "ZeroDivisionError" in log()[0]["exception"]


def test_metrics_count_requests_by_route_and_jobs_by_status(service):
    def metric(name, **labels):
        families = text_string_to_metric_families(service.get("/metrics").text)
        return sum(s.value for f in families for s in f.samples if (s.name, s.labels) == (name, labels))

    missing = {"method": "GET", "route": "/v1/fleets/{fleet}", "status": "404"}
    before = metric("mendwise_requests_total", **missing)
    service.get("/v1/fleets/a"), service.get("/v1/fleets/b")
    service.run(f"{service.add_fleet()}/drills", {"end": "refuse"})
    assert metric("mendwise_requests_total", **missing) == before + 2
    assert metric("mendwise_jobs", status="failed") == metric("mendwise_workers") == 1
    assert metric("mendwise_database_up") == 1

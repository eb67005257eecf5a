import re

import pytest
from jsonschema_rs import validator_for

from tests.support.service import ok, pointers, problem

JSON = {"Content-Type": "application/json"}


def post_event(service, text):
    body = b'{"events": [{"device": "a", "type": "pm", %s}]}' % text
    return service.post(f"{service.add_fleet()}/events", content=body, headers=JSON)


@pytest.mark.parametrize(
    ("text", "pointer"),
    [
        (b'"time": NaN', "/events/0/time"),
        (b'"time": 1e999', "/events/0/time"),
        (b'"time": 1' + b"0" * 400, "/events/0/time"),
        (b'"time": "3"', "/events/0/time"),
        (b'"time": true', "/events/0/time"),
        (b'"time": 1, "colour/hue": 1', "/events/0/colour~1hue"),
        (b'"time": 1, "mode": "a\\u0000"', "/events/0/mode"),
        (b'"time": 1, "covariates": {"x": [1]}', "/events/0/covariates/x"),
        (b'"time": 1, "covariates": {"x": Infinity}', "/events/0/covariates/x"),
        (b'"at": "31/12/2024"', "/events/0/at"),
        (b'"time": 1, "mode": "\\ud800"', ""),
        (b'"time": 1, "mode": "\xe9"', ""),
        (b'"time": 1,', ""),
        (b'"time": ' + b"[" * 5000 + b"]" * 5000, ""),
    ],
    ids=lambda value: str(value[:40]),
)
def test_a_bad_body_gets_a_pointer_to_its_fault(service, text, pointer):
    assert pointers(post_event(service, text)) == [pointer]


def test_a_byte_order_mark_does_no_harm(service):
    ok(service.put("/v1/fleets/f", content=b'\xef\xbb\xbf{"time_unit": "days"}', headers=JSON))


def test_mistakes_in_http_are_problem_documents_too(service):
    problem(service.get("/v1/nothing"), 404, "not_found")
    problem(service.put("/v1/fleets/f", data={"time_unit": "days"}), 415, "unsupported_media_type")
    assert pointers(service.put("/v1/fleets/f")) == [""]
    assert pointers(service.get("/v1/fleets/a%00")) == ["/fleet"]
    wrong_method = service.post("/v1/fleets/f")
    problem(wrong_method, 405, "method_not_allowed")
    assert wrong_method.headers["Allow"] == "GET, HEAD, PUT, DELETE"


def test_the_probes_answer(service):
    assert ok(service.get("/healthz"))["status"] == ok(service.get("/readyz"))["status"] == "ok"


def test_the_interactive_docs_need_no_internet(service):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', service.get("/docs").text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("/") and service.get(address).status_code == 200


def json_bodies(document):
    """The schema and example of each request and response. Downloaded files have no named schema."""
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    for body in (
        part for one in operations for part in (one.get("requestBody", {}), *one["responses"].values())
    ):
        content = body.get("content", {}).get("application/json", {"schema": {}})
        for choice in content["schema"].get("anyOf", [content["schema"]]):
            if reference := choice.get("$ref"):
                schema = document["components"]["schemas"][reference.rpartition("/")[2]]
                yield reference, schema.get("examples", [content.get("example")])[0]


def test_every_json_body_has_an_example_that_fits_its_schema(service):
    document = ok(service.get("/openapi.json"))
    examples = dict(json_bodies(document))
    assert len(examples) > 20
    for reference, example in examples.items():
        validator = validator_for({"$ref": reference, "components": document["components"]})
        assert [error.message for error in validator.iter_errors(example)] == [], reference

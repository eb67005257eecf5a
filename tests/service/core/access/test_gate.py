import re
from datetime import UTC, datetime

import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import select, update

from mendwise_service.core.access import keys
from mendwise_service.core.database.tables import api_keys, sessions
from tests.support.service import ok, problem

PUMP = {"id": "a", "observed_until": 9, "events": [{"id": "1", "type": "repair", "time": 5}]}
BROWSER = {"Accept": "text/html"}
OPEN = {"/healthz", "/readyz", "/docs", "/openapi.json", "/sign-in", "/sign-out"}


def make_key(service, **options):
    with service.database.write() as connection:
        return keys.create_key(connection, "test", **options)


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture
def routes(service):
    """Every method and path of the application, pages included, aimed at the fleet `private`."""
    job = service.succeed(f"{service.add_fleet([PUMP], 'private')}/drills")["id"]
    service.add_fleet(name="other")
    service.configure(require_key=True)
    values = {"fleet": "private", "job": job, "fit": job, "review": job, "device": "a"}
    found = [
        (method, re.sub(r"{(\w+)[^}]*}", lambda name: values.get(name[1], "1"), route.path))
        for route in iter_route_contexts(service.app.routes)
        for method in route.methods or ()
        if route.path not in OPEN and method != "HEAD"
    ]
    assert len(found) > 25
    return found


def test_every_route_refuses_a_missing_or_unknown_key(service, routes):
    for method, path in routes:
        missing = service.request(method, path)
        problem(missing, 401, "key_required")
        assert missing.headers["WWW-Authenticate"] == "Bearer"
        problem(service.request(method, path, headers=bearer("mw_0_0")), 401, "invalid_key")
    assert [service.get(path).status_code for path in ("/healthz", "/readyz", "/docs")] == [200] * 3


def test_every_route_refuses_another_fleets_key(service, routes):
    headers = bearer(make_key(service, fleets=["other"]))
    body = {"fleet": "private", "schedule": {"costs": {"repair": 5, "pm": 1}}}
    spanning = set()
    for method, path in routes:
        response = service.request(method, path, headers=headers, json=body)
        if response.status_code != 403:
            spanning.add((method, path))
            assert "private" not in response.text
    assert {path for _, path in spanning} == {"/v1/fleets", "/v1/jobs", "/", "/upload"}
    upload = {"data": {"fleet": "private"}, "files": {"file": ("a.csv", "device,type,time\na,pm,1\n")}}
    assert service.post("/upload", headers=headers, **upload).status_code == 403


def test_a_limited_key_works_on_its_own_fleet(service, routes):
    headers = bearer(make_key(service, fleets=["private", "a/b 100%"]))
    job = ok(service.post("/v1/fleets/private/drills", json={}, headers=headers))
    ok(service.get(f"/v1/jobs/{job['id']}", headers=headers | {"Prefer": "wait=60"}))
    ok(service.put("/v1/fleets/a%2Fb%20100%25", json={"time_unit": "km"}, headers=headers))
    assert [fleet["id"] for fleet in ok(service.get("/v1/fleets", headers=headers))["items"]] == [
        "a/b 100%",
        "private",
    ]
    assert len(ok(service.get("/v1/jobs", headers=headers))["items"]) == 2


def test_a_read_only_key_changes_nothing(service, routes):
    headers = bearer(make_key(service, read_only=True))
    for method, path in routes:
        if method != "GET":
            problem(service.request(method, path, headers=headers), 403, "read_only_key")
    ok(service.get("/v1/fleets/private/devices/a", headers=headers))


def test_a_key_is_stored_hashed_and_ends_when_revoked(service):
    key = make_key(service)
    ok(service.get("/v1/fleets", headers=bearer(key)))
    _, key_id, secret = key.split("_")
    with service.database.write() as connection:
        assert secret not in str(connection.execute(select(api_keys)).all())
        assert keys.revoke_key(connection, key_id)
    problem(service.get("/v1/fleets", headers=bearer(key)), 401, "invalid_key")


def test_one_keys_idempotency_key_does_not_reach_anothers_job(service):
    path = f"{service.add_fleet()}/drills"
    sent = [bearer(make_key(service)) | {"Idempotency-Key": "1", "Prefer": "wait=60"} for _ in range(2)]
    assert len({ok(service.post(path, json={}, headers=headers))["id"] for headers in sent}) == 2


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, None),
        ({"Host": "[::1]:8000"}, None),
        ({"Origin": "null", "Sec-Fetch-Site": "same-origin"}, None),
        ({"Host": "other.example"}, "foreign_host"),
        ({"Host": "other.example", "Origin": "http://other.example"}, "foreign_host"),
        ({"Host": "127.0.0.1.other.example"}, "foreign_host"),
        ({"Host": "localhost@other.example"}, "foreign_host"),
        ({"Origin": "https://other.example"}, "foreign_origin"),
        ({"Origin": "http://127.0.0.1:3000", "Sec-Fetch-Site": "same-site"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
        ({"X-Forwarded-For": "192.0.2.1"}, "key_required"),
    ],
)
def test_without_a_key_only_this_machine_and_its_own_pages_get_in(service, headers, code):
    assert service.get("/v1/fleets", headers=headers).json().get("code") == code
    ok(service.get("/v1/fleets", headers=headers | bearer(make_key(service))))


def test_a_browser_signs_in_and_out(service):
    key = make_key(service)
    service.configure(require_key=True)
    form = service.get("/v1/fleets?limit=5&cursor=", headers=BROWSER)
    assert (form.status_code, 'value="/v1/fleets?limit=5&amp;cursor="' in form.text) == (401, True)
    assert service.post("/sign-in", data={"key": "wrong"}).status_code == 401

    arrived = service.post("/sign-in", data={"key": f" {key}\n", "next": "/v1/fleets?limit=5"})
    assert (arrived.status_code, arrived.url.path) == (200, "/v1/fleets")
    cookie = arrived.history[0].headers["Set-Cookie"]
    assert "HttpOnly" in cookie and key[-20:] not in cookie
    problem(
        service.delete("/v1/fleets/f", headers={"Origin": "https://other.example"}), 403, "foreign_origin"
    )

    service.post("/sign-out")
    problem(service.get("/v1/fleets", headers={"Cookie": cookie.partition(";")[0]}), 401)


def test_a_session_has_its_keys_limits_and_ends(service):
    key = make_key(service, read_only=True)
    service.configure(require_key=True)
    for ending in (update(sessions).values(expires_at=datetime.now(UTC)), api_keys.delete()):
        service.post("/sign-in", data={"key": key})
        problem(service.delete("/v1/fleets/f"), 403, "read_only_key")
        with service.database.write() as connection:
            connection.execute(ending)
        problem(service.get("/v1/fleets"), 401)


@pytest.mark.parametrize(
    "address", ["https://other.example", "//other.example", "/\\other.example", "/\t/other.example"]
)
def test_signing_in_leads_nowhere_else(service, address):
    response = service.post(
        "/sign-in", data={"key": make_key(service), "next": address}, follow_redirects=False
    )
    assert response.headers["Location"] == "/"

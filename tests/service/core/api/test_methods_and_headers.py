import pytest

from tests.support.service import ok


@pytest.mark.parametrize(
    "path", ["/healthz", "/readyz", "/", "/v1/fleets/pumps", "/v1/fleets/none", "/v1/fleets/pumps/export"]
)
def test_head_is_answered_like_get(service, path):
    service.add_fleet()
    whole, head = service.get(path), service.head(path)
    assert (head.status_code, head.content) == (whole.status_code, b"")
    for name in ("content-type", "content-length"):
        assert head.headers.get(name) == whole.headers.get(name)


def test_head_opens_no_route_that_get_would_not(service):
    service.configure(require_key=True)
    assert [service.head(path).status_code for path in ("/healthz", "/v1/fleets")] == [200, 401]
    service.configure(require_key=False)
    assert service.head("/v1/analyses").status_code == 405


def test_a_preference_counts_on_any_line(service):
    lines = [("Prefer", "respond-async"), ("Prefer", "wait=100"), ("Prefer", "wait=0")]
    response = service.post(f"{service.add_fleet()}/drills", json={}, headers=lines)
    assert (ok(response)["status"], response.headers["Preference-Applied"]) == ("succeeded", "wait=100")

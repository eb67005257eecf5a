import base64
import hmac
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from mendwise_service.jobs.webhooks.outcomes import retry_after_seconds
from mendwise_service.jobs.webhooks.sending import send_due_messages
from tests.support.receiver import receiving
from tests.support.service import ok, pointers, problem
from tests.support.waiting import eventually


@pytest.fixture
def receiver(service):
    with receiving() as receiver:
        service.configure(webhook_hosts=[receiver.host], webhook_retry_seconds=[0])
        yield receiver


@pytest.fixture
def hook(service, receiver):
    fleet = service.add_fleet()
    webhook = ok(service.post(f"{fleet}/webhooks", json={"url": receiver.url}))
    return webhook | {"path": f"{fleet}/webhooks/{webhook['id']}", "drills": f"{fleet}/drills"}


def settled(service, hook):
    def ended():
        return [d for d in ok(service.get(f"{hook['path']}/deliveries"))["items"] if d["status"] != "pending"]

    (delivery,) = eventually(ended)
    return delivery["status"], [attempt["status_code"] for attempt in delivery["attempts"]]


def test_a_finished_job_is_reported_with_a_signature(service, receiver, hook):
    job = service.run(hook["drills"], {"end": "refuse"})
    assert settled(service, hook) == ("delivered", [204])
    ((headers, body),), (message,) = receiver.received, receiver.messages
    assert (message["type"], message["data"]["job"], message["data"]["status"]) == (
        "job.finished",
        job["id"],
        "failed",
    )

    signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
    digest = hmac.digest(base64.b64decode(hook["secret"].removeprefix("whsec_")), signed, "sha256")
    assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"


def test_a_failed_delivery_is_tried_again_under_the_same_id(service, receiver, hook):
    receiver.status = 500
    service.run(hook["drills"])
    eventually(lambda: receiver.received)
    receiver.status = 200
    assert settled(service, hook) == ("delivered", [500, 200])
    assert len({headers["webhook-id"] for headers, _ in receiver.received}) == 1


def test_a_redirect_is_not_followed_even_to_an_allowed_host(service, receiver, hook):
    with receiving() as elsewhere:
        service.configure(webhook_hosts=[receiver.host, elsewhere.host])
        receiver.status, receiver.headers = 307, {"Location": elsewhere.url}
        service.run(hook["drills"])
        assert settled(service, hook) == ("failed", [307, 307])
        assert elsewhere.received == []


def deliveries(service, hook):
    return ok(service.get(f"{hook['path']}/deliveries"))["items"]


def test_a_receiver_that_is_gone_gets_nothing_more_until_it_is_enabled(service, receiver, hook):
    service.configure(webhook_retry_seconds=[3600])
    for count, receiver.status in enumerate([500, 410], 1):
        service.run(hook["drills"])
        eventually(lambda count=count: sum(len(d["attempts"]) for d in deliveries(service, hook)) == count)
    service.run(hook["drills"])
    assert [delivery["status"] for delivery in deliveries(service, hook)] == ["failed", "failed"]
    assert ok(service.get(hook["path"]))["disabled_at"]

    receiver.status = 204
    assert ok(service.post(f"{hook['path']}/enable"))["disabled_at"] is None
    service.run(hook["drills"])
    eventually(lambda: deliveries(service, hook)[0]["status"] == "delivered")


@pytest.mark.parametrize(("status", "headers", "pause"), [(503, {"Retry-After": "900"}, 900), (429, {}, 50)])
def test_a_pause_holds_back_all_of_a_receivers_messages(service, receiver, hook, status, headers, pause):
    service.configure(webhook_retry_seconds=[50])
    receiver.status, receiver.headers = status, headers
    service.run(hook["drills"])
    eventually(lambda: deliveries(service, hook)[0]["attempts"])
    service.run(hook["drills"])
    send_due_messages(service.database, service.settings)
    held, tried = deliveries(service, hook)
    waits = datetime.fromisoformat(tried["next_attempt_at"]) - datetime.fromisoformat(
        tried["attempts"][0]["at"]
    )
    assert pause <= waits.total_seconds() < pause + 30
    assert (held["status"], len(receiver.received)) == ("pending", 1)


def test_retry_after_is_seconds_or_a_date_and_at_most_a_day():
    in_an_hour = format_datetime(datetime.now(UTC) + timedelta(hours=1), usegmt=True)
    headers = ["120", in_an_hour, "9" * 400, "Sun Nov  6 08:49:37 1994", "-5", "soon", ""]
    assert list(map(retry_after_seconds, headers)) == pytest.approx([120, 3600, 86_400, 0, 0, 0, 0], rel=0.01)


def test_a_silent_receiver_is_given_up_on(service, receiver, hook):
    service.configure(webhook_timeout_seconds=0.1, webhook_retry_seconds=[])
    receiver.pause = 0.5
    service.run(hook["drills"])
    assert settled(service, hook) == ("failed", [None])


def test_the_guard_is_asked_on_registering_and_again_on_sending(service, receiver, hook):
    service.configure(webhook_hosts=[], webhook_retry_seconds=[])
    assert pointers(service.post("/v1/fleets/pumps/webhooks", json={"url": receiver.url})) == ["/url"]
    service.run(hook["drills"])
    assert (settled(service, hook), receiver.received) == (("failed", [None]), [])


def test_a_webhook_hears_only_its_own_fleet_and_topics(service, receiver, hook):
    fans = service.add_fleet(name="fans")
    other = ok(service.post(f"{fans}/webhooks", json={"url": receiver.url, "events": ["schedule.changed"]}))
    service.run(f"{fans}/drills")
    for path in (hook["path"], f"{fans}/webhooks/{other['id']}"):
        assert ok(service.get(f"{path}/deliveries"))["items"] == []
    problem(service.get(f"{fans}/webhooks/{hook['id']}"), 404, "webhook_not_found")


def test_the_secret_is_shown_once_and_a_webhook_can_be_deleted(service, hook):
    shown = ok(service.get(hook["path"]))
    assert "secret" not in shown
    assert ok(service.get("/v1/fleets/pumps/webhooks"))["items"] == [shown]
    ok(service.delete(hook["path"]))
    problem(service.get(hook["path"]), 404)

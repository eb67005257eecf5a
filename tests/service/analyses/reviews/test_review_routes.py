import csv
import io
from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter
from pytest import approx

import mendwise
from mendwise.planning.calendars.options import WEEKDAYS
from mendwise.planning.reviews.results import Review
from mendwise_service.core.access.keys import create_key
from tests.support.receiver import receiving
from tests.support.service import ok, pointers, problem
from tests.support.sites import SERVICE, Job, like_devices
from tests.support.waiting import eventually

SITE = [
    *like_devices("pump", 6, until=1100.0),
    *like_devices("=fan", 3, [Job("@round", 90, 40)], risk=0),
    *like_devices("valve", 2, [SERVICE], risk=0),
]


@pytest.fixture
def fleet(service):
    return service.add_fleet(SITE)


def test_the_workers_review_is_the_librarys_and_comes_as_a_file_too(service, fleet):
    job = service.succeed(f"{fleet}/reviews", {"tasks": {"@round": {"max_interval": 60}}})
    assert (job["parts"], job["parts_done"]) == (3, 3)
    histories = mendwise.read_histories(sorted(SITE, key=lambda device: device["id"]), "days")
    options = mendwise.ReviewOptions(tasks={"@round": mendwise.TaskOptions(max_interval=60)})
    assert job["result"] == TypeAdapter(Review).dump_python(mendwise.review(histories, options), mode="json")

    text = service.get(f"/v1/jobs/{job['id']}/review.csv").content.decode("utf-8-sig")
    rows = [[row[name] for name in ("group", "task", "verdict")] for row in csv.DictReader(io.StringIO(text))]
    assert rows == [
        ["pump", "service", "shorten"],
        ["'=fan", "'@round", "shorten"],
        ["valve", "service", "undetermined"],
    ]


def test_a_reviews_calendar_dates_each_task_at_its_advised_interval(service, fleet):
    review = service.succeed(f"{fleet}/reviews", {"tasks": {"@round": {"serves": []}}})
    asked = {"start": "2027-01-04", "days": 730, "working_days": list(WEEKDAYS)}
    job = service.succeed(f"/v1/reviews/{review['id']}/calendars", asked)
    for row in review["result"]["tasks"]:
        days = [
            date.fromisoformat(entry["date"]).toordinal()
            for entry in job["result"]["entries"]
            if (entry["device"], entry["task"]) == (row["devices"][0], row["task"])
        ]
        assert np.diff(days).mean() == approx(row["interval"], abs=1) if row["interval"] else not days
    assert len(job["result"]["run_to_failure"]) == 3
    assert "service" in service.get(f"/v1/jobs/{job['id']}/calendar.csv").text
    problem(service.post(f"/v1/reviews/{job['id']}/calendars"), 404, "review_not_found")
    ok(service.delete(fleet))
    service.add_fleet()
    problem(service.post(f"/v1/reviews/{review['id']}/calendars"), 409, "review_unusable")


def test_a_key_for_another_fleet_cannot_date_a_review(service):
    review = service.succeed(service.add_fleet(SITE[-2:]) + "/reviews")
    for allowed, status in (("pumps", 202), ("fans", 403)):
        with service.database.write() as connection:
            secret = create_key(connection, allowed, fleets=[allowed])
        headers = {"Authorization": f"Bearer {secret}"}
        assert service.post(f"/v1/reviews/{review['id']}/calendars", headers=headers).status_code == status


def test_what_is_wrong_with_a_request_is_named(service, fleet):
    def post(**request):
        return service.post(f"{fleet}/reviews", json=request)

    assert "Did you mean 'class'?" in problem(post(group_by="clas"), 422)["detail"]
    assert pointers(post(tasks={"a/b": {"min_availability": 97}})) == ["/tasks/a~1b/min_availability"]
    assert pointers(post(usage_per_day=5)) == ["/usage_per_day"]
    summary = service.succeed(f"{fleet}/summaries")
    assert pointers(post(previous=summary["id"])) == ["/previous"]
    problem(service.get(f"/v1/jobs/{summary['id']}/review.csv"), 404, "review_not_found")
    error = service.run(f"{fleet}/reviews", {"tasks": {"servise": {"required": True}}})["error"]
    assert (error["status"], error["errors"][0]["pointer"]) == (422, "/tasks/servise")


def test_a_standing_review_tells_which_rows_changed_and_nothing_else(service, fleet):
    def told():
        deliveries = ok(service.get(f"{fleet}/webhooks/{hook['id']}/deliveries"))["items"]
        return [delivery["message"]["data"] for delivery in deliveries]

    def put(**review):
        run = ok(service.put(f"{fleet}/plan", json={"review": review, "after_changes": False}))["last_run"]
        assert service.finished(run)["status"] == "succeeded"
        return ok(service.get(f"{fleet}/plan/review"))["review"]

    with receiving() as receiver:
        service.configure(webhook_hosts=[receiver.host])
        hook = ok(
            service.post(f"{fleet}/webhooks", json={"url": receiver.url, "events": ["schedule.changed"]})
        )
        first = put()
        assert eventually(told)[0]["url"] == f"{fleet}/plan/review"

        failure = {"device": SITE[0]["id"], "type": "repair", "time": 1099.0, "cost": 2000}
        ok(service.post(f"{fleet}/events", json={"events": [failure]}))
        second = put()
        assert (second["changes"], second["tasks"][0]["interval"]) == ([], first["tasks"][0]["interval"])

        (change,) = put(tasks={"@round": {"serves": []}})["changes"]
        assert (change["task"], change["previous_verdict"], change["verdict"]) == (
            "@round",
            "undetermined",
            "drop",
        )
        eventually(lambda: len(told()) > 1)
    assert [(news["change_count"], [one["task"] for one in news["changes"]]) for news in told()] == [
        (1, ["@round"]),
        (0, []),
    ]
    assert "plan/review" in problem(service.get(f"{fleet}/plan/schedule"), 404)["detail"]


def test_a_plan_is_a_review_or_an_analysis_and_can_be_put_back_as_it_was_read(service):
    plan = service.add_fleet(SITE[-2:]) + "/plan"
    problem(service.put(plan, json={"review": {}, "schedule": {"horizon": 100}}), 422, "invalid_input")
    assert pointers(service.put(plan, json={"review": {"group_by": "duty"}})) == ["/review/group_by"]
    request = ok(service.put(plan, json={"review": {}}))["request"]
    assert service.finished(ok(service.put(plan, json=request))["last_run"])["kind"] == "review"

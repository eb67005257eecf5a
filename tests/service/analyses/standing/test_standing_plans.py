from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from sqlalchemy import update

from mendwise_service.analyses.standing.running import advance_plans
from mendwise_service.analyses.standing.timetable import next_time
from mendwise_service.core.database.tables import jobs, plans
from mendwise_service.run.worker.pruning import prune
from tests.support.receiver import receiving
from tests.support.service import ok, pointers, problem
from tests.support.waiting import eventually

PUMP = {
    "id": "a",
    "observed_until": 1000,
    "events": [{"type": "repair", "time": 100 * n} for n in (3, 6, 8, 9)],
}
# With shape 2, n failures by age T give the scale T/√n, and the best interval scale √(pm/repair).
PLAN = {
    "fit": {"model": "nhpp", "baseline": "weibull", "fixed": {"shape": 2}},
    "schedule": {"costs": {"repair": 400, "pm": 100}, "assume_pm": "perfect", "uncertainty": False},
    "delay_seconds": 0,
}


@pytest.fixture
def fleet(service):
    return service.add_fleet([PUMP])


def add_failures(service, fleet, count):
    events = [{"device": "a", "type": "repair", "time": 950 + n} for n in range(count)]
    ok(service.post(f"{fleet}/events", json={"events": events}))


def current_schedule(service, fleet):
    def current():
        latest = service.get(f"{fleet}/plan/schedule").json()
        return latest.get("is_current") and latest

    return eventually(current)


def run_count(service):
    advance_plans(service.database)
    return len(ok(service.get("/v1/jobs"))["items"])


def test_a_plan_follows_new_events_and_reports_only_changed_schedules(service, fleet):
    with receiving() as receiver:
        service.configure(webhook_hosts=[receiver.host])
        ok(service.post(f"{fleet}/webhooks", json={"url": receiver.url, "events": ["schedule.changed"]}))
        assert service.put(f"{fleet}/plan", json=PLAN).status_code == 201
        assert current_schedule(service, fleet)["schedule"]["interval"] == pytest.approx(250, rel=0.01)
        assert service.put(f"{fleet}/plan", json=PLAN).status_code == 200
        current_schedule(service, fleet)

        add_failures(service, fleet, 12)
        latest = current_schedule(service, fleet)
        assert latest["schedule"]["interval"] == pytest.approx(125, rel=0.01)
        eventually(lambda: any(message["data"]["job"] == latest["job"] for message in receiver.messages))
        intervals = sorted(message["data"]["interval"] for message in receiver.messages)
        assert intervals == pytest.approx([125, 250], rel=0.01)
        assert ok(service.get(receiver.messages[0]["data"]["url"])) == latest


@pytest.mark.parametrize("patience", [{"delay_seconds": 3600}, {"after_changes": False}])
def test_changes_wait_if_the_plan_says_so(service, fleet, patience):
    ok(service.put(f"{fleet}/plan", json=PLAN | patience))
    current_schedule(service, fleet)
    add_failures(service, fleet, 1)
    assert run_count(service) == 1
    assert ok(service.get(f"{fleet}/plan/schedule"))["is_current"] is False
    assert bool(ok(service.get(f"{fleet}/plan"))["next_run_at"]) == ("delay_seconds" in patience)


def test_missed_times_make_one_run_however_many_workers_look(service, fleet):
    ok(service.put(f"{fleet}/plan", json=PLAN | {"timetable": "0 0 29 2 *"}))
    current_schedule(service, fleet)
    with service.database.write() as connection:
        connection.execute(update(plans).values(timetable_at=datetime(2000, 2, 29, tzinfo=UTC)))
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(advance_plans, [service.database] * 4))
    current_schedule(service, fleet)
    assert run_count(service) == 2
    assert "-02-29T00:00:00" in ok(service.get(f"{fleet}/plan"))["next_run_at"]


def test_a_timetable_keeps_to_local_time_across_a_change_of_the_clocks():
    berlin = ZoneInfo("Europe/Berlin")
    saturday = next_time("0 5 * * *", berlin, datetime(2026, 3, 28, tzinfo=UTC))
    assert saturday == datetime(2026, 3, 28, 4, tzinfo=UTC)
    assert next_time("0 5 * * *", berlin, saturday) - saturday == timedelta(hours=23)


def test_a_failed_run_leaves_the_last_schedule_marked_as_old_and_safe_from_pruning(service, fleet):
    ok(service.put(f"{fleet}/plan", json=PLAN))
    good = current_schedule(service, fleet)
    service.succeed(f"{fleet}/fits", PLAN["fit"])
    service.add_fleet([{"id": "a", "observed_until": 1000}])
    eventually(lambda: ok(service.get(f"{fleet}/plan"))["last_run"]["status"] == "failed")
    assert run_count(service) == 3

    with service.database.write() as connection:
        connection.execute(update(jobs).values(finished_at=datetime(2001, 1, 1, tzinfo=UTC)))
    prune(service.database, retention_days=1)
    latest = ok(service.get(f"{fleet}/plan/schedule"))
    assert (latest["schedule"], latest["is_current"]) == (good["schedule"], False)


def test_a_plan_that_has_never_succeeded_says_why(service):
    fleet = service.add_fleet([{"id": "a", "observed_until": 10}])
    failed = service.finished(ok(service.put(f"{fleet}/plan", json=PLAN))["last_run"])
    assert (
        failed["error"]["detail"]
        in problem(service.get(f"{fleet}/plan/schedule"), 404, "no_schedule_yet")["detail"]
    )


@pytest.mark.parametrize(
    ("mistake", "pointer"),
    [
        ({"timetable": "weekly"}, "/timetable"),
        ({"timetable": "* * * * * *"}, "/timetable"),
        ({"timetable": "0 0 31 2 *"}, "/timetable"),
        ({"fit": {"model": "cox", "covariates": ["site"]}}, "/fit/covariates/0"),
    ],
)
def test_a_wrong_plan_is_refused(service, fleet, mistake, pointer):
    assert pointers(service.put(f"{fleet}/plan", json=PLAN | mistake)) == [pointer]
    problem(service.get(f"{fleet}/plan"), 404, "plan_not_found")


@pytest.mark.parametrize("what", ["/plan", ""])
def test_a_plan_ends_when_it_or_its_fleet_is_deleted(service, fleet, what):
    ok(service.put(f"{fleet}/plan", json=PLAN))
    ok(service.delete(fleet + what))
    problem(service.get(f"{service.add_fleet()}/plan"), 404, "plan_not_found")

"""A review's rows, against the closed form of the site that they were drawn from."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import mendwise
from mendwise import Costs, ReviewOptions, TaskOptions
from mendwise.planning.reviews.groups import review_group
from mendwise.planning.reviews.review import assemble
from mendwise.planning.reviews.site import site_of
from tests.support.sites import ROUND, SERVICE, Job, best_interval, cost_rate, like_devices, reviewed, row_for

PUMPS = like_devices("pump", 12, [SERVICE, ROUND], seed=3)
VALVES = like_devices("valve", 3, [ROUND], risk=0)
YEAR = 365.25


@cache
def plain():
    return reviewed(PUMPS + VALVES)


def test_a_task_that_renews_gets_its_best_interval_and_the_true_saving():
    row = plain().tasks[0]
    assert (row.group, row.task, row.verdict, len(row.devices)) == ("pump", "service", "shorten", 12)
    assert (row.current_interval, row.interval) == (approx(360, rel=0.02), approx(best_interval(), rel=0.15))
    saving = 12 * YEAR * (cost_rate(row.current_interval) - cost_rate(row.interval))
    assert row.saving_per_year.lower < saving < row.saving_per_year.upper < 1.4 * saving
    assert plain().saving_per_year.mean == approx(sum(row.saving_per_year.mean for row in plain().tasks))


def test_a_useless_task_is_stretched_no_further_than_the_record_shows():
    row = row_for(plain(), "pump", "round")
    assert (row.verdict, row.interval) == ("extend", 2 * row.current_interval)
    assert row.saving_per_year.mean == approx(12 * YEAR * 40 / row.interval, rel=0.2)
    assert (row.trial.interval, len(row.trial.devices)) == (2 * row.interval, 3)
    assert "legal, warranty or safety" in row.explanation


def test_a_schedule_for_one_group_and_task_gives_the_same_advice():
    histories = mendwise.read_histories(PUMPS + VALVES, "days")
    fit = mendwise.fit(histories, mendwise.FitOptions(where={"class": "pump"}))
    for task in ("service", "round"):
        schedule = mendwise.schedule(fit, histories, mendwise.ScheduleOptions(task=task))
        assert schedule.interval == approx(row_for(plain(), "pump", task).interval)


def test_the_evidence_shows_failures_rising_as_they_truly_do():
    evidence = plain().tasks[0].evidence
    for band in evidence.failures[1:5]:
        true_rate = ((band.end / 200) ** 2.5 - (band.start / 200) ** 2.5) / (band.end - band.start)
        assert band.fitted / band.exposure == approx(true_rate, rel=0.25)
        assert abs(band.observed - band.fitted) < 3 * np.sqrt(band.fitted)
    assert min(evidence.costs, key=lambda point: point.cost_per_year).interval == plain().tasks[0].interval
    assert evidence.supported_until == 2 * plain().tasks[0].current_interval


def test_a_group_without_failures_or_prices_is_undetermined_and_says_why():
    row = row_for(plain(), "valve", "round")
    assert (row.verdict, row.interval, row.saving_per_year.mean) == ("undetermined", row.current_interval, 0)
    assert row.warnings[0].code in [warning.code for warning in plain().warnings] == ["no_failures"]

    unpriced = [d | {"events": [e | {"cost": None} for e in d["events"]]} for d in like_devices("fan", 3)]
    review = reviewed(unpriced)
    assert (review.tasks[0].verdict, review.data_quality[0].code) == ("undetermined", "costs_missing")
    assert "`costs.repair`" in review.tasks[0].explanation


def test_a_group_whose_calculation_breaks_down_does_not_fail_the_review(monkeypatch):
    def singular(*arguments):
        raise np.linalg.LinAlgError

    monkeypatch.setattr("mendwise.planning.reviews.fitted._fit", singular)
    assert {(row.verdict, row.warnings[0].code) for row in reviewed(PUMPS).tasks} == {
        ("undetermined", "group_failed")
    }


def test_the_order_in_which_groups_are_reviewed_changes_nothing():
    site = site_of(mendwise.read_histories(PUMPS + VALVES, "days"), ReviewOptions())
    assert assemble(site, [review_group(site, group) for group in site.groups[::-1]]) == plain()


@pytest.mark.parametrize(
    ("task", "verdict", "interval"),
    [
        (TaskOptions(serves=[]), "drop", None),
        (TaskOptions(serves=[], required=True), "keep", approx(30, rel=0.02)),
        (TaskOptions(serves=[], max_interval=100), "extend", 100),
        (TaskOptions(max_interval=20), "shorten", 20),
        (TaskOptions(max_interval=29.9), "undetermined", 29.9),
    ],
)
def test_what_the_caller_lays_down_holds_even_without_a_fit(task, verdict, interval):
    (row,) = reviewed(VALVES, tasks={"round": task}).tasks
    assert (row.verdict, row.interval) == (verdict, interval)
    if verdict == "drop":
        assert row.saving_per_year.mean == approx(3 * YEAR * 40 / row.current_interval)


def test_a_required_task_may_be_done_more_often_but_never_less_and_a_cmms_can_store_it():
    required = dict.fromkeys(("service", "round"), TaskOptions(required=True))
    service, lap = reviewed(PUMPS, tasks=required, cmms="erpnext").tasks
    assert (service.verdict, service.recurrence.name) == ("shorten", "Quarterly")
    assert (lap.verdict, lap.recurrence.name, lap.trial) == ("keep", "Monthly", None)


def test_savings_count_only_the_devices_in_service():
    dated = [d | {"in_service": "2020-01-01" if number else "2010-01-01"} for number, d in enumerate(VALVES)]
    (row,) = reviewed(dated, tasks={"round": TaskOptions(serves=[])}).tasks
    assert (len(row.devices), row.in_service) == (3, 2)
    assert row.saving_per_year.mean == approx(2 * YEAR * 40 / row.current_interval)


def valve(number, failed):
    tests = [{"type": "pm", "task": "test", "time": 100 * turn} for turn in range(1, 21)]
    finds = [
        {"type": "repair", "time": 100 * n, "failed_after": 100 * n - 100, "found_at_pm": True}
        for n in failed
    ]
    return {"id": f"v{number}", "observed_until": 2000, "events": tests + finds}


@pytest.mark.parametrize(("least", "verdict", "interval"), [(0.95, "shorten", 46.4), (0.85, "extend", 149.9)])
def test_a_test_for_hidden_failures_gets_the_longest_interval_that_keeps_availability(
    least, verdict, interval
):
    """A fifth of the tests fail, so r = -log(0.8) / 100. T solves (1 - exp(-r T)) / (r T) = least."""
    valves = [valve(number, range(1 + number % 5, 21, 5)) for number in range(20)]
    costs = Costs(repair=400, pm=100)
    (row,) = reviewed(valves, costs=costs, tasks={"test": TaskOptions(min_availability=least)}).tasks
    assert (row.verdict, row.interval, row.availability) == (
        verdict,
        approx(interval, rel=0.02),
        approx(least),
    )
    if verdict == "extend":
        (row,) = reviewed(valves, costs=costs).tasks
        assert (row.verdict, row.warnings[0].code) == ("undetermined", "hidden_failures")


def test_a_test_that_never_failed_is_at_most_doubled():
    (row,) = reviewed(
        [valve(n, ()) for n in range(20)], tasks={"test": TaskOptions(min_availability=0.9)}
    ).tasks
    assert (row.verdict, row.interval, row.saving_per_year) == ("extend", 200, None)


def test_what_cannot_be_reviewed_is_refused_with_the_reason():
    tagged = [{"id": f"d{n}", "attributes": {"tag": f"t{n}"}, "observed_until": 9} for n in range(30)]
    with pytest.raises(mendwise.InvalidInput, match="makes each device its own group"):
        reviewed(tagged, group_by="tag")
    assert reviewed(tagged[:3], group_by="tag").warnings[0].code == "each_device_a_group"
    with pytest.raises(mendwise.InvalidInput, match="maintainx stores no interval this short"):
        reviewed(VALVES, cmms="maintainx", tasks={"round": TaskOptions(max_interval=3)})
    jobs = [Job(f"PM-{number}", 900, 10) for number in range(201)]
    with pytest.raises(mendwise.InsufficientData, match="'fan' has 201 tasks, and a review takes 200"):
        reviewed(like_devices("fan", 1, jobs))

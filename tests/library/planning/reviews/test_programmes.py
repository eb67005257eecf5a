"""What a review does beyond one row at a time: splits, shared failures, visits, devices and steadiness."""

from dataclasses import replace

import numpy as np
from pytest import approx

from mendwise import Costs, TaskOptions
from tests.support.sites import (
    REPAIR,
    ROUND,
    SERVICE,
    Job,
    best_interval,
    cost_rate,
    like_devices,
    reviewed,
    row_for,
)


def test_two_duties_get_a_row_each_and_an_attribute_that_does_nothing_splits_none():
    light = like_devices("pump", 10, scale=500, duty="light", colour="red")
    heavy = like_devices("pump", 10, seed=1, duty="heavy")
    for number, device in enumerate(light + heavy):
        device["attributes"]["colour"] = "red" if number % 2 else "blue"
    rows = {row.subgroup: row for row in reviewed(light + heavy).tasks}
    assert rows.keys() == {"duty light", "duty heavy"}
    assert set(rows["duty light"].devices) == {device["id"] for device in light}
    assert rows["duty light"].interval == approx(best_interval(500), rel=0.2)
    assert rows["duty heavy"].interval == approx(best_interval(200), rel=0.2)


def test_devices_on_another_interval_get_their_own_row_but_unrecorded_pms_do_not():
    monthly = like_devices("fan", 4, [ROUND], risk=0)
    quarterly = like_devices("fan", 3, [replace(ROUND, every=90)], seed=1, risk=0)
    rows = reviewed(monthly + quarterly).tasks
    assert [(len(row.devices), round(row.current_interval, -1)) for row in rows] == [(4, 30), (3, 90)]

    generator = np.random.default_rng(0)
    patchy = [
        device | {"events": [event for event in device["events"] if generator.random() > 0.3]}
        for device in like_devices("fan", 60, risk=0)
    ]
    assert len(reviewed(patchy).tasks) == 1


def test_two_tasks_that_cover_for_each_other_are_not_both_relaxed_as_if_alone():
    """Either renews the part, so either alone could go. The advice is scored on a long run of both."""
    jobs = [Job("oil", 100, 340, renews=True), Job("grease", 110, 340, renews=True)]
    review = reviewed(like_devices("gear", 25, jobs, scale=180, shape=3, until=2500))

    def true_rate(intervals):
        generator, span = np.random.default_rng(0), 1e6
        times = [np.cumsum(every * generator.uniform(0.9, 1.1, int(span / every))) for every in intervals]
        gaps = np.diff(np.sort(np.concatenate(times)))
        return (340 * len(gaps) + REPAIR * ((gaps / 180) ** 3).sum()) / span

    advised = true_rate([row.interval for row in review.tasks if row.interval])
    assert advised <= 1.01 * true_rate([100, 110])
    assert advised < 0.8 * true_rate([200, 220])
    assert "shares_failures" in [warning.code for row in review.tasks for warning in row.warnings]
    saving = 25 * 365.25 * (true_rate([100, 110]) - advised)
    assert review.saving_per_year.lower - 500 <= saving <= review.saving_per_year.upper + 500


def test_with_a_visit_cost_intervals_are_multiples_of_the_shortest():
    pumps = like_devices("pump", 12, [SERVICE, Job("inspect", 70, 40)])
    review = reviewed(pumps, visit_cost=400, tasks={"inspect": TaskOptions(required=True)})
    (visit,), service, inspect = (
        review.visits,
        *(row_for(review, "pump", task) for task in ("service", "inspect")),
    )
    every = {task.task: task.every for task in visit.tasks}
    assert (inspect.interval, service.interval) == (visit.interval, every["service"] * visit.interval)
    assert every["inspect"] == 1 and inspect.interval <= inspect.current_interval

    def true_rate(base, multiple):
        return 440 / base + cost_rate(multiple * base)

    best = min(true_rate(base, multiple) for base in range(20, 71) for multiple in (1, 2, 3, 4))
    assert true_rate(visit.interval, every["service"]) < 1.03 * best


def test_a_lone_task_pays_for_its_own_visits():
    (row,) = reviewed(like_devices("pump", 12), visit_cost=2500).tasks
    assert row.interval == approx(best_interval(price=3000), rel=0.1)
    saving = 12 * 365.25 * (cost_rate(row.current_interval, price=3000) - cost_rate(row.interval, price=3000))
    assert row.saving_per_year.lower < saving < row.saving_per_year.upper


def test_a_bad_actor_is_named_and_mere_bad_luck_is_not():
    usual = like_devices("pump", 20, scale=300)
    assert reviewed(usual).bad_actors == ()
    (actor,) = reviewed(usual + like_devices("pump", 1, seed=1, scale=300, risk=5)).bad_actors
    expected = 5 * (360 / 300) ** 2.5
    assert (actor.device, actor.probability > 0.99) == ("pump-1-0", True)
    assert actor.excess_failures == approx(4 * expected, rel=0.45)
    assert actor.excess_cost_per_year == approx(actor.excess_failures * REPAIR * 365.25 / 1800, rel=0.01)


def test_a_device_is_replaced_at_the_age_of_least_cost():
    """Without PM a device ages for good, and is best replaced at the closed form's interval."""
    life = best_interval(price=60_000)
    old, young = (
        like_devices("mill", 8, [], seed=n, until=age) for n, age in enumerate((1.2 * life, 0.8 * life))
    )
    review = reviewed(old + young, costs=Costs(replacement=60_000))
    due = {replacement.device: replacement.due_in for replacement in review.replacements}
    assert [due[device["id"]] for device in old] == [0] * 8
    assert [due[device["id"]] for device in young] == approx([0.2 * life] * 8, abs=0.1 * life)
    steady = like_devices("mill", 8, [], shape=1, scale=100)
    assert reviewed(steady, costs=Costs(replacement=10_000)).replacements == ()


def test_the_previous_advice_stands_until_other_advice_is_clearly_better():
    pumps = like_devices("pump", 12)
    first = reviewed(pumps)
    nudged = reviewed(pumps, costs=Costs(repair=1.2 * REPAIR), previous=first)
    assert (nudged.tasks[0].interval, nudged.changes) == (first.tasks[0].interval, ())
    assert nudged.tasks[0].best_interval < 0.96 * first.tasks[0].interval
    (change,) = reviewed(pumps, costs=Costs(repair=5 * REPAIR), previous=first).changes
    assert (change.previous_interval, change.interval) == (
        first.tasks[0].interval,
        approx(best_interval(price=100), rel=0.2),
    )

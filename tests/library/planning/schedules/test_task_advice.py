"""The cost curve of one task, against the closed form for minimal repair."""

import numpy as np
import pytest
from pytest import approx

import mendwise
from mendwise.planning.scenarios.scenarios import scenarios_of
from mendwise.planning.schedules.task_advice import Terms, advise_on
from tests.support.planning import known


def rate(interval, repair, pm=1.0):
    return (pm + repair * (interval / 1000) ** 2.5) / interval


def advice_at(repair, **terms):
    options = mendwise.ScheduleOptions(costs=mendwise.Costs(repair=repair, pm=1), uncertainty=False)
    scenarios = scenarios_of(*known(), options)
    return advise_on(scenarios, scenarios.tasks["unspecified"], Terms(**{"current": 900.0, **terms}))


@pytest.mark.parametrize("repair", [5.0, 5000.0])
def test_the_curve_and_its_lowest_point(repair):
    found = advice_at(repair)
    intervals = found.cost.intervals[:-1]
    assert {900.0, 1800.0} <= set(intervals)
    assert found.cost.mean[:-1] == approx(rate(intervals, repair))
    assert found.advice.interval == approx(1000 * (1.5 * repair) ** -0.4, rel=0.012)


def test_advice_stops_at_its_reach_and_keeps_what_is_nearly_best():
    far = advice_at(0.1, reach=1500.0).advice
    assert (far.change, far.interval, far.best_interval > 1900) == ("extend", 1500.0, True)
    assert advice_at(1.0).advice.change == "keep"


def test_a_horizon_and_allowed_intervals_make_the_choice_discrete():
    found = advice_at(5.0, horizon=3000)
    assert found.advice.interval == approx(3000 / 7)
    assert found.cost.mean.min() * 3000 == approx(6 + 35 * (3 / 7) ** 2.5)
    assert advice_at(5.0, allowed_intervals=[168, 336, 720]).advice.interval == 336
    assert advice_at(1.0, allowed_intervals=[840, 880]).advice.interval == 880
    assert advice_at(5.0, allowed=lambda intervals: intervals >= 600).advice.interval == approx(600, rel=0.03)


def test_a_free_task_has_no_optimum():
    found = advice_at(5.0, cost=0.0)
    assert found.endless
    assert np.isinf(found.cost.intervals[-1])

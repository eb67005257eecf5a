from typing import get_args

import numpy as np
import pytest
from pytest import approx
from scipy.special import gamma

from mendwise.planning.schedules.catalogue import POLICIES
from mendwise.planning.schedules.options import PolicyName
from tests.support.planning import codes, known, plan, wearing_devices


@pytest.fixture(scope="module")
def renewing():
    return known(repair_effect="perfect")


@pytest.fixture(scope="module")
def ageing():
    """Each PM leaves 0.3 of the wear since the last, for good."""
    return known(pm_effect="kijima1", fixed={"pm_q": 0.3})


def failures_when_ageing(gaps):
    start = 0.3 * (np.cumsum(gaps) - gaps)
    return (((start + gaps) / 1000) ** 2.5 - (start / 1000) ** 2.5).sum()


def test_every_policy_has_a_name_that_can_be_asked_for():
    assert {*POLICIES, "best"} == set(get_args(PolicyName))


@pytest.mark.parametrize("scale", [1000.0, 1.0])
def test_age_replacement(scale):
    devices = wearing_devices(scale=scale, pm_every=0.9 * scale, until=4 * scale)
    result = plan(known(devices, scale=scale, repair_effect="perfect"), policy="age")
    assert result.interval == approx(0.49305 * scale, rel=1e-4)
    assert result.run_to_failure.cost_rate == approx(5 / (scale * gamma(1.4)))
    assert result.recurrence.counted_from == "last_action"


@pytest.mark.parametrize("policy", ["failure_limit", "risk_limit"])
def test_limits_come_to_age_replacement_where_every_job_renews(renewing, policy):
    result = plan(renewing, policy=policy)
    age = result.interval / 1000
    assert age == approx(0.49305, rel=0.01)
    assert result.limit == approx(2.5e-3 * age**1.5 if policy == "failure_limit" else -np.expm1(-(age**2.5)))


def test_best_takes_the_simplest_policy_that_no_other_clearly_beats(renewing):
    result = plan(renewing, policy="best")
    assert (result.policy, result.interval) == ("age", approx(493.05, rel=1e-4))
    rows = {row.policy: row.cost_rate for row in result.comparison}
    assert rows["age"] < rows["periodic"]
    assert "overhaul" not in rows


def test_sequential_intervals_are_priced_as_listed_and_beat_equal_ones(ageing):
    result = plan(ageing, policy="sequential", horizon=4000)
    gaps = np.diff([0, *result.pm_times, 4000])
    assert result.cost_rate * 4000 == approx(len(gaps) - 1 + 5 * failures_when_ageing(gaps))
    assert result.cost_rate < plan(ageing, horizon=4000).cost_rate
    assert result.interval == gaps[0] != approx(gaps[-1])


@pytest.mark.parametrize("policy", ["overhaul", "replacement"])
def test_a_major_job_after_k_pms_matches_a_grid_search(ageing, policy):
    rates = {
        (pms, gap): (12 + pms + 5 * failures_when_ageing(np.full(pms + 1, gap))) / (gap * (pms + 1))
        for pms in range(12)
        for gap in np.arange(300.0, 900.0, 2)
    }
    pms, gap = min(rates, key=rates.get)
    result = plan(ageing, policy=policy, **{policy: 12})
    assert (result.count, result.interval) == (pms, approx(gap, abs=2))
    assert result.cost_rate == approx(rates[pms, gap], rel=1e-5)
    assert result.overhaul_time == approx((pms + 1) * result.interval)
    assert result.actions[: pms + 2] == (*["pm"] * pms, policy, "pm")


def test_the_repair_limit_matches_the_mean_time_to_the_kth_failure():
    rates = [(30 + 5 * k) / (1000 * gamma(k + 1.4) / gamma(k + 1)) for k in range(20)]
    result = plan(known(), policy="repair_limit", replacement=30)
    assert rates[result.count] == approx(min(rates), rel=0.003)
    assert result.cost_rate == approx(min(rates), rel=0.003)


def test_jungs_threshold_gives_pm_times_and_then_an_overhaul(ageing):
    asked = {"policy": "availability_threshold", "repair_hours": 10, "horizon": 4000}
    result = plan(ageing, **asked, threshold=0.98, overhaul=10)
    reached = 1000 * (400 * (1 / 0.98 - 1) / 10) ** (2 / 3)
    # Each interval is 0.7 of the one before. The overhaul comes when the next would be under a tenth.
    times = np.cumsum(reached * 0.7 ** np.arange(7))
    assert result.pm_times[:7] == approx(times, rel=2e-3)
    assert result.overhaul_time == approx(times[-1], rel=2e-3)
    assert "assumed_overhaul" in codes(result)
    assert plan(ageing, **asked, threshold=0.98).cost_rate is None
    assert plan(ageing, **asked, threshold=0.5).verdict == "run_to_failure"
    assert plan(known(shape=1.0), **asked, threshold=0.999).verdict == "infeasible"

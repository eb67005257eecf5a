"""Prices by task and by mode, discounting, and failures that are met with a replacement."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import gamma

import mendwise
from mendwise.histories.practice import tasks_of
from mendwise.planning.scenarios.prices import Price, jobs_of
from tests.support.planning import codes, forecast, known, plan, wearing_devices
from tests.support.small_fleets import device

MONTHLY = np.log(1.1) / 12


def test_tasks_modes_and_finds_have_their_own_prices():
    events = [
        {"type": "pm", "time": 10, "task": "look", "cost": 20},
        {"type": "repair", "time": 10, "found_at_pm": True, "cost": 90},
        {"type": "pm", "time": 15, "task": "oil", "cost": 5, "downtime_hours": 1},
        {"type": "repair", "time": 16, "found_at_pm": True, "task": "look", "cost": 30},
        {"type": "pm", "time": 20, "task": "look", "cost": 40},
        *({"type": "repair", "time": time, "mode": "seal", "cost": 100} for time in (1, 2, 3)),
        {"type": "repair", "time": 4, "mode": "shaft", "cost": 500},
    ]
    histories = mendwise.read_histories([{"id": "a", "events": events}], "days")
    jobs = jobs_of(histories, mendwise.ScheduleOptions(costs=mendwise.Costs(repair=400)))
    look, oil = tasks_of(histories).values()
    assert (jobs.of_task(look).cost, jobs.of_finds(look).cost, jobs.of_visit(oil)) == (30, 60, Price(5, 1))
    assert {mode: price.cost for mode, price in jobs.by_mode.items()} == approx({"seal": 200, "shaft": 1000})


def test_the_mode_that_wears_sets_the_interval_by_its_own_price():
    devices = wearing_devices(30)
    for own, random in zip(devices, wearing_devices(30, shape=1.0, seed=1), strict=True):
        own["events"] = [
            e | ({"mode": "wear", "cost": 10} if e["type"] == "repair" else {}) for e in own["events"]
        ]
        own["events"] += [e | {"mode": "luck", "cost": 0} for e in random["events"] if e["type"] == "repair"]
    histories = mendwise.read_histories(devices, "hours")
    fit = mendwise.fit(histories, mendwise.FitOptions(model="virtual_age", modes="all"))
    shape, scale = (
        p.estimate
        for p in mendwise.fit(
            histories, mendwise.FitOptions(model="virtual_age", modes=["wear"])
        ).report.parameters
    )
    assert plan((fit, histories), repair=None).interval == approx(
        scale * (10 * (shape - 1)) ** (-1 / shape), rel=3e-3
    )


def test_one_task_is_planned_while_the_other_goes_on():
    devices = wearing_devices()
    for own in devices:
        own["events"] = [e | ({"task": "service"} if e["type"] == "pm" else {}) for e in own["events"]]
        own["events"] += [{"type": "pm", "time": t, "task": "refit", "cost": 8} for t in (100, 2000, 3900)]
    fitted = known(devices)
    result = plan(fitted, allowed_intervals=[475])
    assert (result.task, "mixed_tasks" in codes(result)) == ("service", True)
    # One cycle in four is cut by a refit, at an even chance anywhere. That leaves 2 / 3.5 of its failures.
    failures = 0.475**2.5 * (0.75 + 0.25 * 2 / 3.5)
    assert result.cost_rate == approx((1 + 5 * failures) / 475 + 8 / 1900, rel=0.002)
    assert "mixed_tasks" not in codes(plan(fitted, task="refit"))
    with pytest.raises(mendwise.InvalidInput, match="It has 'refit', 'service'"):
        plan(fitted, task="paint")


@pytest.mark.parametrize(("policy", "repair_effect"), [("periodic", "minimal"), ("age", "perfect")])
def test_discounting_follows_the_renewal_reward_formula(policy, repair_effect):
    def rate(interval):
        def weight(t):
            return np.exp(-MONTHLY * t - (policy == "age") * (t / 100) ** 2.5)

        failures = quad(lambda t: weight(t) * 0.025 * (t / 100) ** 1.5, 0, interval)[0]
        return (5 * failures + weight(interval)) / quad(weight, 0, interval)[0]

    exact = minimize_scalar(rate, bounds=(10, 200))
    fitted = known(unit="months", scale=100.0, repair_effect=repair_effect)
    result = plan(fitted, policy=policy, discount_rate=0.1, repair_hours=50, pm_hours=5)
    assert (result.interval, result.cost_rate) == approx((exact.x, exact.fun), rel=1e-3)
    plain = plan(fitted, policy=policy, allowed_intervals=[result.interval], repair_hours=50, pm_hours=5)
    assert 1 - result.availability == approx(1 - plain.availability)


def test_a_cheap_replacement_does_not_make_a_breakdown_cheap():
    result = plan(known(), policy="repair_limit", replacement=1, uncertainty=True)
    assert (result.count, result.cost_rate) == (0, approx(5 / (1000 * gamma(1.4)), rel=0.01))


def test_replacement_at_each_failure_goes_on():
    fitted = known([device("a", [900, 1700], 2000, replacements=[900, 1700])])
    life = 1000 * gamma(1.4)
    renewals = 9000 / life + (gamma(1.8) / gamma(1.4) ** 2 - 2) / 2
    assert forecast(fitted, horizon=9000, repair_hours=0).failures.mean == approx(renewals, rel=0.01)
    assert plan(fitted, replacement=7).run_to_failure.cost_rate == approx(7 / life)


def test_a_stated_model_needs_no_record():
    fitted = known([{"id": "new"}])
    assert plan(fitted).interval == approx(1000 * 7.5**-0.4, rel=1e-4)
    assert forecast(
        fitted, horizon=1000, pm_interval=500, repair_hours=0, pm_hours=0
    ).failures.mean == approx(2 * 0.5**2.5)

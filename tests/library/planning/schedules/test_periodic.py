import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import mendwise
from mendwise.models.fit import Candidate
from tests.support.planning import codes, known, plan, wearing_devices
from tests.support.processes import ROOT
from tests.support.small_fleets import pump

TRANSFORMERS = ROOT.parent / "shared/reference/transformers.json"
BEST = 1000 * (1 / (5 * 1.5)) ** 0.4


def rate(interval, repair=5.0, pm=1.0):
    return (pm + repair * (interval / 1000) ** 2.5) / interval


@pytest.fixture(scope="module")
def fitted():
    return known()


@pytest.mark.parametrize("scale", [1000.0, 1.0])
def test_minimal_repair_has_its_closed_form_in_any_unit(scale):
    devices = wearing_devices(scale=scale, pm_every=0.9 * scale, until=4 * scale)
    result = plan(known(devices, scale=scale))
    assert (result.verdict, result.horizon, result.availability) == ("pm", None, None)
    assert result.interval == approx(BEST * scale / 1000, rel=1e-4)
    assert result.cost_rate == approx(rate(BEST) * 1000 / scale)


@pytest.mark.skipif(not TRANSFORMERS.exists(), reason="needs the reference data")
def test_transformers():
    histories = mendwise.read_histories(json.loads(TRANSFORMERS.read_text())["devices"], "hours")
    result = plan((mendwise.fit(histories, mendwise.FitOptions(model="virtual_age")), histories), repair=15)
    assert (result.interval, result.cost_rate) == approx((6285.735, 0.0003189677), rel=1e-5)


def test_the_answer_describes_its_alternatives(fitted):
    result = plan(fitted)
    assert result.explanation.startswith("Do a PM every 447 hours.")
    assert [rate(end) / rate(BEST) for end in result.interval_range] == approx([1.02, 1.02], abs=0.002)
    assert [point.cost_rate for point in result.curve] == approx([rate(p.interval) for p in result.curve])
    habit, idle = result.current_practice, result.run_to_failure
    assert habit.interval == approx(900, rel=0.05)
    assert habit.saving == approx(1 - rate(BEST) / rate(habit.interval))
    assert idle.cost_rate == approx(rate(idle.horizon, pm=0))


@pytest.mark.parametrize("shape", [1.0, 0.8])
@pytest.mark.parametrize("repair", [2, 1000])
def test_without_wear_no_price_makes_pm_pay(shape, repair):
    result = plan(known(shape=shape), repair=repair)
    assert (result.verdict, result.interval, result.recurrence) == ("run_to_failure", None, None)
    assert result.cost_rate == approx(repair * (result.horizon / 1000) ** shape / result.horizon)


@pytest.mark.parametrize("horizon", [500, 1100, 3000, 20_000])
def test_a_horizon_is_divided_evenly_with_no_pm_on_its_end(fitted, horizon):
    totals = {parts: parts - 1 + 5 * parts * (horizon / parts / 1000) ** 2.5 for parts in range(1, 99)}
    parts = min(totals, key=totals.get)
    result = plan(fitted, horizon=horizon)
    assert result.cost_rate * horizon == approx(totals[parts])
    assert result.interval == (approx(horizon / parts) if parts > 1 else None)
    assert len(result.pm_times) == parts - 1


@pytest.mark.parametrize("assumed", [False, True])
def test_imperfect_pm_settles_to_a_long_run_rate(assumed):
    fitted = known() if assumed else known(pm_effect="kijima2", fixed={"pm_q": 0.5})
    result = plan(fitted, assume_pm=0.5 if assumed else None)
    exact = minimize_scalar(lambda t: (1 + 5 * (2**2.5 - 1) * (t / 1000) ** 2.5) / t, bounds=(10, 999))
    assert (result.horizon, result.interval, result.cost_rate) == (
        None,
        approx(exact.x, rel=1e-3),
        approx(exact.fun, rel=1e-3),
    )


def test_pm_that_leaves_lasting_wear_gets_a_stated_horizon():
    result = plan(known(pm_effect="kijima1", fixed={"pm_q": 0.3}))
    assert result.horizon == 4000
    assert "default_horizon" in codes(result)


def test_simulated_cost_matches_the_formula_and_ignores_the_seed():
    # With q = 1 a Kijima repair is minimal, but the planner has to simulate it.
    assert plan(known(repair_effect="kijima1", fixed={"repair_q": 1.0})).interval == approx(BEST, rel=0.005)
    fitted = known(repair_effect="kijima1", fixed={"repair_q": 0.4})
    intervals = [plan(fitted, seed=seed).interval for seed in range(4)]
    assert np.ptp(intervals) < 0.02 * min(intervals)


def test_availability_as_objective_and_as_constraint(fitted):
    hours = {"repair_hours": 10, "pm_hours": 8}
    most = plan(fitted, objective="availability", **hours)
    assert most.interval == approx(1000 * (8 / 15) ** 0.4, rel=1e-4)
    assert most.availability == approx(1 / (1 + rate(most.interval, 10, 8)))
    bound = plan(fitted, min_availability=0.982, **hours)
    assert bound.interval == approx(brentq(lambda t: 1 / (1 + rate(t, 10, 8)) - 0.982, BEST, 777), rel=1e-3)
    assert bound.availability >= 0.982
    beyond = plan(fitted, min_availability=0.99, **hours)
    assert (beyond.verdict, beyond.interval) == ("infeasible", None)
    assert beyond.availability == approx(most.availability)


def test_costs_come_from_the_record_and_downtime_can_be_priced():
    fitted = known(wearing_devices(cost=2.0, downtime_hours=1.0))
    result = plan(fitted, repair=None, pm=None, downtime_hour=3, repair_hours=11)
    assert result.interval == approx(1000 * (5 / (35 * 1.5)) ** 0.4, rel=1e-4)
    with pytest.raises(mendwise.InsufficientData, match=r"Give `costs\.pm`"):
        plan(known(), pm=None)


def test_rounding_to_allowed_intervals_has_a_price(fitted):
    result = plan(fitted, allowed_intervals=[168, 336, 720, 2000])
    assert (result.interval, result.recurrence.every) == (336, 336)
    assert result.rounding.extra_cost_rate == approx(rate(336) - rate(BEST), rel=1e-4)
    assert plan(fitted, allowed_intervals=[5]).verdict == "run_to_failure"


@pytest.mark.parametrize(
    ("cmms", "every", "unit", "name"),
    [("erpnext", 1, "years", "Yearly"), ("maintainx", 64, "weeks", None), ("maximo", 447, "days", None)],
)
def test_recurrences_that_a_cmms_can_store(cmms, every, unit, name):
    recurrence = plan(known(unit="days"), cmms=cmms).recurrence
    assert (recurrence.every, recurrence.unit, recurrence.name) == (every, unit, name)


def test_a_record_without_pm_needs_an_assumption():
    stated, histories = known(wearing_devices(pm_every=1e6, until=2000.0))
    assert plan((stated, histories)).interval == approx(BEST, rel=1e-4)
    fitted = (
        mendwise.fit(histories, mendwise.FitOptions(model="virtual_age", fixed={"shape": 2.5})),
        histories,
    )
    scale = fitted[0].report.parameters[1].estimate
    result = plan(fitted, devices=["d0"])
    assert (result.verdict, result.interval, result.devices[0].verdict) == (
        "undetermined",
        None,
        "undetermined",
    )
    assert "assume_pm" in result.explanation
    assert plan(fitted, assume_pm="perfect").interval == approx(BEST * scale / 1000, rel=1e-4)
    assert plan(known(model="nhpp")).verdict == "undetermined"


def test_wear_that_the_recorded_pms_hide_is_no_reason_to_stop_them():
    histories = mendwise.read_histories(wearing_devices(30, pm_every=700.0, until=20_000.0), "hours")
    blind = mendwise.fit(histories, mendwise.FitOptions(model="nhpp"))
    assert blind.report.parameters[0].estimate == approx(1, abs=0.15)
    result = plan((blind, histories))
    assert result.verdict == "undetermined"
    assert "would not pay" not in result.explanation
    assert plan(known(model="nhpp", shape=0.8)).verdict == "run_to_failure"


@pytest.mark.parametrize("model", ["cox", "post_action"])
def test_one_device_cannot_show_that_pm_does_lasting_harm(model):
    histories = pump()
    fit = mendwise.fit(histories, mendwise.FitOptions(model=model))
    result = plan((fit, histories), repair=10, horizon=1825)
    assert (result.verdict, result.cost_rate) == ("undetermined", None)
    assert "plain wear" in result.explanation
    assert ("tied_to_practice" in codes(result)) == (model == "post_action")


def test_a_saving_against_neglect_that_nobody_tried_is_marked_and_not_quoted(fitted):
    far, near = plan(fitted, horizon=8000), plan(fitted, horizon=1500)
    assert (far.run_to_failure.extrapolated, near.run_to_failure.extrapolated) == (True, False)
    assert ["running to failure" in result.explanation for result in (far, near)] == [False, True]
    assert "in steps" in plan(fitted, repair=0.03).explanation


def test_an_edge_of_the_search_is_no_optimum(fitted):
    assert plan(fitted, pm=0).verdict == "undetermined"
    rewarding = known(model="cox", covariates=["pm_count"], fixed={"pm_count": -0.1})
    result = plan(rewarding, repair=50)
    assert (result.verdict, result.interval) == ("undetermined", None)
    assert "endless_pm" in codes(result)
    assert "harmful_pm" in codes(plan(known(model="cox", covariates=["pm_count"], fixed={"pm_count": 0.5})))


def test_an_interval_far_outside_those_observed_is_flagged(fitted):
    assert "extrapolation" not in codes(plan(fitted))
    assert "extrapolation" in codes(plan(fitted, repair=100))
    assert "extrapolation" in codes(plan(fitted, repair=0.1))


def mixed(*parts):
    candidates = (Candidate(fit.candidates[0].process, weight) for (fit, _), weight in parts)
    fit, histories = parts[0][0]
    return replace(fit, candidates=tuple(candidates)), histories


def test_cost_is_averaged_over_models(fitted):
    result = plan(mixed((fitted, 0.7), (known(shape=1.0), 0.3)))
    assert result.interval == approx(1000 * (1 / (0.7 * 5 * 1.5)) ** 0.4, rel=1e-3)
    assert result.run_to_failure.saving_probability == approx(0.7)


def test_an_optimum_that_is_more_likely_to_lose_says_so():
    result = plan(mixed((known(shape=1.0), 0.7), (known(shape=2.0), 0.3)), horizon=4000)
    assert (result.verdict, result.run_to_failure.saving_probability) == ("pm", approx(0.3))
    assert "uncertain_saving" in codes(result)


def test_parameter_uncertainty_is_integrated_over():
    histories = mendwise.read_histories(wearing_devices(40), "hours")
    fit = mendwise.fit(histories, mendwise.FitOptions(model="virtual_age"))
    shape, scale = (np.log(parameter.estimate) for parameter in fit.report.parameters)
    relative = np.array(fit.report.covariance) / np.outer(np.exp([shape, scale]), np.exp([shape, scale]))
    shapes, scales = np.exp(np.random.default_rng(0).multivariate_normal([shape, scale], relative, 100_000)).T
    exact = minimize_scalar(lambda t: (1 + 5 * np.mean((t / scales) ** shapes)) / t, bounds=(100, 999))
    result = plan((fit, histories), uncertainty=True)
    assert (result.interval, result.cost_rate) == approx((exact.x, exact.fun), rel=0.003)
    assert result.cost_rate > 1.003 * plan((fit, histories)).cost_rate


def test_a_doubtful_count_effect_in_an_old_auto_fit_is_left_out(fitted):
    counting = known(covariates=["pm_count"], fixed={"pm_count": 0.2})
    fit, histories = mixed((fitted, 0.7), (counting, 0.3))
    chosen = replace(fit, options=mendwise.FitOptions(model="auto")), histories
    assert plan(chosen, horizon=8000, allowed_intervals=[400]).cost_rate * 8000 == approx(19 + 100 * 0.4**2.5)


@pytest.mark.parametrize("shape", [0.7, 2.0])
def test_the_renewal_equation_matches_a_simulation_of_kijima_repair(shape):
    rng, age, failures = np.random.default_rng(0), np.zeros(100_000), 0
    while len(age):
        gap = 100 * ((0.5 * age / 100) ** shape + rng.exponential(size=len(age))) ** (1 / shape) - 0.5 * age
        age = (age + gap)[age + gap < 300]
        failures += len(age) / 100_000
    fitted = known(shape=shape, scale=100.0, repair_effect="kijima1", fixed={"repair_q": 0.5})
    idle = plan(fitted, repair=1, horizon=300).run_to_failure
    assert idle.cost_rate * 300 == approx(failures, rel=0.006)


def test_too_much_work_is_refused_at_once():
    fitted = known(wearing_devices(1500, until=1000.0))
    with pytest.raises(mendwise.MendwiseError, match="fewer `devices`") as refusal:
        plan(fitted, horizon=2e6, devices="all")
    assert refusal.value.code == "too_much_work"

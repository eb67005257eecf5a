"""Schedules on an `auto` fit follow the rule for advice, and no result contradicts itself."""

import json
from dataclasses import asdict, replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

import mendwise
from mendwise.models.fit import Candidate
from mendwise.planning.advice import CostCurve, advise
from mendwise.planning.analysis import usual_forecast
from mendwise.planning.schedules.catalogue import POLICIES
from tests.support.planning import known, plan, wearing_devices
from tests.support.small_fleets import pump


def as_auto(*parts):
    """A fit that `auto` might have made, of models whose truth is known."""
    candidates = tuple(Candidate(fit.candidates[0].process, 1 / len(parts)) for fit, _ in parts)
    fit, histories = parts[0]
    return replace(fit, options=mendwise.FitOptions(), candidates=candidates), histories


def best(repair):
    return 1000 * (1.5 * repair) ** -0.4


@pytest.fixture(scope="module")
def wearing():
    return as_auto(known())


def test_a_change_that_pays_is_advised(wearing):
    result = plan(wearing)
    assert (result.verdict, result.change, result.trial) == ("pm", "shorten", None)
    assert result.interval == result.best_interval == approx(best(5), rel=0.012)


def test_a_change_that_saves_under_two_percent_is_not(wearing):
    result = plan(wearing, repair=1.1, devices=["d0"])
    assert result.change == "keep"
    assert result.interval == result.current_practice.interval == result.devices[0].interval
    assert result.best_interval == approx(best(1.1), rel=0.012)


@pytest.mark.parametrize("policy", ["periodic", "age", "risk_limit"])
def test_a_pm_that_seems_useless_is_doubled_and_tried_further(policy):
    result = plan(as_auto(known(shape=1.0)), policy=policy, horizon=20_000)
    assert (result.verdict, result.change, result.best_interval) == ("pm", "extend", None)
    assert result.interval == approx(2 * result.current_practice.interval)
    assert result.trial.interval == approx(2 * result.interval)


def test_it_is_dropped_where_the_record_shows_life_without_it():
    without = [
        device | {"id": f"x{device['id']}"} for device in wearing_devices(6, 1.0, pm_every=1e6, until=9e3)
    ]
    result = plan(as_auto(known(wearing_devices(shape=1.0) + without, shape=1.0)), devices=["d0"])
    assert (result.verdict, result.change, result.devices[0].verdict) == (
        "run_to_failure",
        "drop",
        "run_to_failure",
    )
    assert not result.run_to_failure.extrapolated


def two_views(chance, first, second):
    """Failures' cost at intervals of 50, 100, 150 and 200 and without the task, which costs 600."""
    intervals = np.array([50.0, 100, 150, 200, np.inf])
    served = np.array([first, second], dtype=float).T
    return CostCurve(intervals, 600 / intervals, served, np.zeros(2), np.array([chance, 1 - chance]))


def test_a_loss_counts_double():
    """Stretching to 150 saves 2 or loses 1, and to 200 saves 3 or loses 7. On average 200 is the better."""
    curve = two_views(0.13, [0, 0, 3, 10, 99], [0, 0, 0, 0, 0])
    assert curve.intervals[curve.mean.argmin()] == 200
    assert advise(curve, 100, 200).interval == 150


@pytest.mark.parametrize(("chance", "change"), [(0.75, "keep"), (0.85, "shorten")])
def test_more_pm_must_be_four_times_as_likely_to_pay_as_not(chance, change):
    assert advise(two_views(chance, [5, 40, 90, 160, 999], [40] * 5), 100, 200).change == change


def test_beyond_the_record_a_few_steep_draws_do_not_rule_the_optimum():
    curve = two_views(0.02, [0, 0, 0, 0, 9999], [0] * 5)
    assert (advise(curve, 100, 200).best_interval, advise(curve, 100, 200).interval) == (np.inf, 200)


def test_a_device_departs_from_the_advice_only_by_the_same_rule():
    devices = [
        device | {"attributes": {"load": 2.0 * (i == 0)}} for i, device in enumerate(wearing_devices(40))
    ]
    result = plan(as_auto(known(devices, covariates=["load"], fixed={"load": 0.5})), devices=["d0", "d1"])
    heavy, usual = result.devices
    assert (heavy.interval, usual.interval) == (approx(best(5 * np.e), rel=0.012), result.interval)


MODELS = {
    "wear": {},
    "no wear": {"shape": 1.0},
    "lasting wear": {"pm_effect": "kijima1", "fixed": {"pm_q": 0.4}},
    "renewing repair": {"repair_effect": "perfect"},
    "rewarded pm": {"model": "cox", "covariates": ["pm_count"], "fixed": {"pm_count": -0.1}},
}


def drawn_request(seed):
    rng = np.random.default_rng(seed)
    policy = [*POLICIES, "periodic", "periodic", "periodic"][seed % 12]
    options = {"policy": policy, "horizon": rng.choice([None, 4000.0]), "repair_hours": 10.0, "pm_hours": 2.0}
    options |= {"threshold": rng.choice([0.9999, 0.98, 0.9])} if policy == "availability_threshold" else {}
    options |= {"min_availability": rng.choice([0.98, 0.9999])} if rng.random() < 0.2 else {}
    options |= {"cmms": "maximo"} if POLICIES[policy].counted_from and rng.random() < 0.3 else {}
    options |= {"overhaul_hours": 12.0, "replacement_hours": 20.0}
    costs = mendwise.Costs(repair=rng.choice([0.3, 1.1, 5.0, 50.0]), pm=1, overhaul=6, replacement=20)
    fitted = known(**MODELS[rng.choice(list(MODELS))])
    asked = mendwise.ScheduleOptions(**options, costs=costs, devices=["d0", "d1"], uncertainty=False)
    return as_auto(fitted) if rng.random() < 0.6 else fitted, asked


@pytest.mark.parametrize("seed", range(24))
def test_no_result_contradicts_itself(seed):
    fitted, options = drawn_request(seed)
    result = mendwise.schedule(*fitted, options)
    json.dumps(asdict(result), allow_nan=False)
    does_pm, habit = result.verdict == "pm", result.current_practice
    assert does_pm or (result.interval, result.recurrence, result.pm_times) == (None, None, ())
    assert does_pm or {(d.verdict, d.next_pm) for d in result.devices} <= {
        (result.verdict, None),
        ("infeasible", None),
    }
    if result.interval_range:
        assert (
            result.interval_range[0] <= result.interval * (1 + 1e-9) <= result.interval_range[1] * (1 + 1e-8)
        )
    if result.run_to_failure.extrapolated:
        assert "than running to failure" not in result.explanation
    if habit and habit.extrapolated:
        assert "than the present habit" not in result.explanation
    if result.verdict in ("pm", "run_to_failure"):
        assert "new device" in result.explanation
        assert result.availability is None or result.availability >= (options.min_availability or 0)
    if result.verdict == "run_to_failure" and options.threshold:
        assert result.availability >= options.threshold
    if fitted[0].options.model == "auto" and result.verdict in ("pm", "run_to_failure"):
        assert does_pm
        assert max(result.interval, *(d.interval or 0 for d in result.devices)) <= 2.001 * habit.interval
        if result.change == "keep":
            assert (result.interval, result.policy, habit.saving) == (habit.interval, "periodic", 0)
        elif not (options.min_availability or options.threshold):
            assert habit.saving >= 0.02 - 1e-9
    elif does_pm:
        assert result.best_interval == result.interval
    if does_pm:
        assert usual_forecast(fitted[1], options, result).pm_interval == result.interval


@pytest.mark.parametrize("model", MODELS)
def test_a_calendar_books_what_the_schedule_says(model):
    fitted = known(
        wearing_devices(scale=100.0, pm_every=90.0, until=400.0), "days", scale=100.0, **MODELS[model]
    )
    fitted = fitted if model == "rewarded pm" else as_auto(fitted)
    result = plan(fitted, repair=50 if model == "rewarded pm" else 5)
    asked = mendwise.CalendarOptions(
        start=date(2027, 1, 4),
        devices=["d0"],
        costs=mendwise.Costs(repair=50 if model == "rewarded pm" else 5, pm=1),
        working_days=("mon", "tue", "wed", "thu", "fri", "sat", "sun"),
        days=500,
        uncertainty=False,
    )
    booked = mendwise.calendar(*fitted, asked)
    if result.verdict == "undetermined":
        assert (booked.entries, booked.undetermined) == ((), ("d0",))
    else:
        gaps = np.diff([entry.date.toordinal() for entry in booked.entries])
        assert np.median(gaps) == approx(result.interval, abs=1)


def test_a_threshold_that_only_repairs_break_still_calls_for_pm():
    histories = pump()
    fit = mendwise.fit(histories, mendwise.FitOptions(model="post_action", covariates=[]))
    result = plan((fit, histories), policy="availability_threshold", threshold=0.99, uncertainty=True)
    assert (result.verdict, result.interval) == ("pm", None)
    assert result.run_to_failure.availability < 0.99 <= result.availability

"""Recovery of known parameters, forecasts, and checks that notice a wrong model."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from mendwise import Fit, FitOptions, InsufficientData, InvalidInput, fit, read_histories
from mendwise.histories import Kind
from mendwise.models.process import Traits
from mendwise.models.semiparametric.checks import cumulative_residuals, proportionality
from tests.support.awkward_fleet import awkward_fleet
from tests.support.fits import by_name, cohort_at, estimates, fit_devices
from tests.support.truths import accelerated, count, last_time, simulate_fleet, weibull


def multiple(attributes, past):
    return np.exp(0.4 * attributes["load"] - 0.3 * count(past, "pm"))


def proportional(t, attributes, past):
    return weibull(t, 2, 35) * multiple(attributes, past)


def renewal(t, attributes, past):
    return weibull(t - last_time(past, "repair"), 2, 15) * multiple(attributes, past)


def sped_up(t, attributes, past):
    clock, speed = accelerated(t, past, lambda events: multiple(attributes, events))
    return weibull(clock, 2, 30) * speed


def additive(t, attributes, past):
    return np.maximum(0.06 + 0.001 * t + 0.015 * attributes["load"] - 0.02 * count(past, "pm"), 0)


TRUTHS = {
    "cox": proportional,
    "ag": proportional,
    "pwp_total": proportional,
    "gap": renewal,
    "pwp_gap": renewal,
    "aft": sped_up,
    "aalen": additive,
}
every_model = pytest.mark.parametrize("model", TRUTHS)


@cache
def histories_of(truth, devices=300):
    return read_histories(simulate_fleet(truth, devices), "days")


@cache
def fitted(model):
    options = FitOptions(model=model, baseline="nonparametric", covariates=["load", "pm_count"])
    return Fit.from_json(fit(histories_of(TRUTHS[model]), options).to_json())


def process_of(model):
    return fitted(model).forecasters()[0].process


def new_devices(model, paths, normals=None):
    cohort = cohort_at(process_of(model), histories_of(TRUTHS[model]), np.zeros(paths, int), True, normals)
    cohort.set_conditions({"load": np.zeros(paths)})
    return cohort


@every_model
def test_coefficients_are_recovered(model):
    truths = [0.015, -0.02] if model == "aalen" else [0.4, -0.3]
    for parameter, truth in zip(fitted(model).report.parameters, truths, strict=True):
        assert parameter.estimate == approx(truth, abs=3 * parameter.std_error)
        assert parameter.std_error < abs(truth) / 3


@pytest.mark.parametrize("model", ["cox", "ag", "gap", "aft", "aalen"])
def test_curves_and_forecasts_agree_with_the_true_baseline(model):
    curve, age = fitted(model).report.curves[0], 20 if model == "gap" else 50
    ages = np.linspace(0, age, 1001)
    truth = np.trapezoid(TRUTHS[model](ages, {"load": 0}, []), ages)
    value, low, high = (np.interp(age, curve.x, values) for values in (curve.y, curve.lower, curve.upper))
    error = (high - low) / 3.92
    assert value == approx(truth, abs=3 * error)
    normals = np.random.default_rng(0).standard_normal((500, process_of(model).dimension))
    drawn = new_devices(model, 500, normals).cumulative(np.full(500, float(age)))
    assert drawn.mean() == approx(value, abs=error)
    assert drawn.std() == approx(error, rel=0.3)


@every_model
def test_a_cohort_retraces_the_compensator(model):
    histories, process = histories_of(TRUTHS[model]), process_of(model)
    spells, account = histories.spells, process.compensator(histories)
    assert account.expected.sum() == approx(spells.failures.sum(), rel=0.01)
    now = np.flatnonzero(spells.observed & np.roll(spells.observed, -1))
    cohort = cohort_at(process, histories, now)
    assert cohort.cumulative(spells.length[now]) == approx(account.expected[now])
    rate = cohort.intensity(spells.length[now] * (1 - 1e-6))
    assert np.log(rate) * spells.failures[now] == approx(account.log_intensity[now])
    cohort.run(spells.length[now])
    cohort.act(np.where(spells.failures[now], Kind.REPAIR, Kind.PM), lambda _: 0.0, lambda: 0.5)
    assert cohort.cumulative(spells.length[now + 1]) == approx(account.expected[now + 1])


@every_model
def test_waiting_inverts_the_cumulative_intensity_even_beyond_the_data(model):
    cohort, ahead = new_devices(model, 5), np.array([0.01, 7.0, 20.0, 900.0, 5000.0])
    assert cohort.wait(cohort.cumulative(ahead), np.full(5, 1000.0)) == approx(np.minimum(ahead, 1000))
    assert cohort.beyond_data(ahead).tolist() == [False, False, False, True, True]
    assert cohort.take(np.array([3, 3])).intensity(ahead[3:]) == approx(cohort.intensity(ahead)[3])


def test_forecasts_follow_strata_and_event_specific_effects():
    options = {"covariates": ["load"], "strata": ["site"], "max_events": 2, "event_specific": True}
    process = fit_devices(awkward_fleet(), model="pwp_gap", **options).forecasters()[0].process
    histories = read_histories(awkward_fleet(), "hours")
    spells, seen = histories.spells, np.flatnonzero(histories.spells.observed)
    expected = cohort_at(process, histories, seen).cumulative(spells.length[seen])
    group = (
        2 * (histories.attributes["site"] == "b")[spells.device] + (histories.tally["repair_count"] > 0)
    )[seen]
    assert np.bincount(group, expected) == approx(np.bincount(group, spells.failures[seen]))
    with pytest.raises(InsufficientData, match="site=c"):
        cohort_at(process, histories, seen[:1]).set_conditions({"site": np.array(["c"], dtype=object)})


@pytest.mark.parametrize(
    ("model", "covariates", "traits"),
    [
        ("ag", ["load"], Traits("none", "none", "none")),
        ("ag", ["pm_count"], Traits("none", "partial", "none")),
        ("gap", ["load"], Traits("full", "none", "none")),
        ("gap", ["pm_count"], Traits("partial", "partial", "none")),
        ("pwp_gap", [], Traits("partial", "none", "none")),
    ],
)
def test_traits(model, covariates, traits):
    assert (
        fit_devices(awkward_fleet(), model=model, covariates=covariates).forecasters()[0].process.traits
        == traits
    )


def test_the_aft_estimate_is_where_a_plain_log_rank_score_changes_sign():
    fleet = simulate_fleet(sped_up, 15, pm_every=None)

    def score(beta):
        loads = np.array([device["attributes"]["load"] for device in fleet])
        ends = np.array([device["observed_until"] for device in fleet]) * np.exp(beta * loads)
        return sum(
            load - loads[ends >= event["time"] * np.exp(beta * load)].mean()
            for device, load in zip(fleet, loads, strict=True)
            for event in device["events"]
        )

    options = {"model": "aft", "baseline": "nonparametric", "covariates": ["load"]}
    load = by_name(fit_devices(fleet, **options))["load"]
    assert score(load.estimate - load.std_error / 4) > 0 > score(load.estimate + load.std_error / 4)
    assert estimates(fit_devices(fleet, **options, fixed={"load": 0.2})) == {"load": 0.2}
    with pytest.raises(InvalidInput, match="no likelihood"):
        fit_devices(fleet, **options, intervals="profile")


def curved(t, attributes, past):
    return 0.03 * np.exp(0.8 * abs(attributes["load"])) + 0 * t


def fading(t, attributes, past):
    return 0.05 * np.exp(attributes["load"] * (0.8 - t / 60))


@pytest.mark.parametrize("variance", ["model", "robust"])
@pytest.mark.parametrize(
    ("truth", "wrong"), [(proportional, None), (curved, "functional_form"), (fading, "proportionality")]
)
def test_checks_notice_what_is_wrong(truth, wrong, variance):
    histories = histories_of(truth, 100)
    options = FitOptions(model="ag", covariates=["load", "pm_count"], variance=variance)
    processes = cumulative_residuals(histories, options, resamples=200)
    p_values = {process.check: process.p_value for process in processes if process.parameter == "load"}
    assert p_values[wrong] < 0.02 if wrong else min(p_values.values()) >= 0.02
    assert (proportionality(histories, options)[0].p_value < 0.01) == (wrong == "proportionality")
    # The fit forces each sum to end at zero, and resampling must do the same.
    assert [(p.y[-1], p.upper[-1]) for p in processes] == [approx((0, 0), abs=1e-4)] * len(processes)

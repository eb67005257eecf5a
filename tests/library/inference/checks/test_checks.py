import json
from dataclasses import asdict

import numpy as np
import pytest

from mendwise import CheckOptions, FitOptions, InsufficientData, InvalidInput, check, fit, read_histories
from tests.support.fits import device
from tests.support.known_fleets import weibull_devices, weibull_fleet
from tests.support.small_fleets import pump

QUICK, CHEAP = CheckOptions(resamples=0), CheckOptions(resamples=19)
WITH_PM = {"devices": 15, "until": 800, "pm_every": 80, "scale": 70}


def checked(histories, options=CHEAP, **model):
    checks = check(fit(histories, FitOptions(**model)), histories, options)
    json.dumps(asdict(checks), allow_nan=False)
    return checks


def p_values(checks):
    return {test.name: test.p_value for test in checks.tests}


def test_the_tables_and_residuals_follow_a_hand_calculation():
    """Under a cumulative hazard of (t / 10)^2, the rescaled gaps are 0.25, 2 and censored 1.75 and 1."""
    histories = read_histories([device("a", [5, 15], 20), device("b", [], 10)], "days")
    checks = checked(histories, QUICK, model="nhpp", fixed={"shape": 2, "scale": 10})
    assert [(d.device, d.observed, d.expected) for d in checks.by_device] == [
        ("a", 2, pytest.approx(4)),
        ("b", 0, pytest.approx(1)),
    ]
    assert [(p.start, p.end, p.observed, p.expected) for p in checks.over_time] == [
        (0, 10, 1, pytest.approx(2)),
        (10, 20, 1, pytest.approx(3)),
    ]
    assert (checks.by_device[0].lower, checks.by_device[0].upper) == (1, 8)
    plot = next(curve for curve in checks.curves if curve.name == "rescaled_residuals")
    assert plot.y == tuple(0 if x < 0.25 else 0.25 if x < 2 else None for x in plot.x)
    assert (checks.verdict, checks.tests) == ("not_tested", ())


def test_the_true_model_passes_and_its_sums_stay_in_their_bands():
    checks = checked(
        weibull_fleet(0, **WITH_PM, load=0.3),
        CheckOptions(resamples=39),
        model="virtual_age",
        covariates=["load"],
    )
    assert checks.verdict == "no_lack_of_fit"
    inside = [
        low <= y <= high
        for c in checks.curves
        for y, low, high in zip(c.y[:-5], c.lower, c.upper, strict=False)
    ]
    assert np.mean(inside) > 0.85


@pytest.mark.parametrize(
    ("fault", "model", "test"),
    [
        ({}, {"model": "nhpp"}, "time_since_pm"),
        ({"frailty": 0.6}, {"model": "virtual_age"}, "devices"),
        ({"pm_q": 0.9, "scale": 250}, {"model": "virtual_age"}, "age"),
        ({"repair_q": 0, "shape": 4, "scale": 40}, {"model": "nhpp"}, "rescaled_residuals"),
        ({"load_squared": 0.6}, {"model": "virtual_age", "covariates": ["load"]}, "functional_form"),
        ({"load_fades": 2}, {"model": "virtual_age", "covariates": ["load"]}, "proportionality"),
    ],
)
def test_each_check_finds_its_fault(fault, model, test):
    checks = checked(weibull_fleet(1, **WITH_PM | fault), **model)
    assert (checks.verdict, p_values(checks)[test]) == ("lack_of_fit", pytest.approx(0.05))


def test_a_partial_likelihood_gets_martingale_residuals_and_a_proportionality_test():
    histories = weibull_fleet(1, **WITH_PM, load_fades=2)
    checks = checked(
        histories, CheckOptions(resamples=199), model="ag", covariates=["load"], variance="model"
    )
    assert checks.verdict == "lack_of_fit"
    assert max(p_values(checks)["proportionality"], p_values(checks)["proportionality_trend"]) < 0.01
    assert {"functional_form", "proportionality"} <= {curve.name for curve in checks.curves}
    assert sum(row.expected for row in checks.by_device) == pytest.approx(
        histories.spells.failures.sum(), rel=0.02
    )


@pytest.mark.parametrize(
    "model",
    [
        {"model": "post_action", "covariates": []},
        {"model": "duration"},
        {"model": "duration", "baseline": "nonparametric"},
    ],
)
def test_lives_and_durations_can_be_checked(model):
    checks = checked(pump(), **model)
    assert checks.p_value > 0.05
    assert checks.by_device[0].expected == pytest.approx(checks.by_device[0].observed, rel=0.02)


@pytest.mark.parametrize("model", ["nhpp", "wlw", "aalen"])
def test_each_mode_is_checked_on_its_own_failures(model):
    devices = weibull_devices(1, 8, 300)
    for one in devices:
        one["events"] = [event | {"mode": "ab"[n % 2]} for n, event in enumerate(one["events"])]
    checks = checked(read_histories(devices, "days"), model=model, covariates=["load"], modes="all")
    assert {test.stratum for test in checks.tests} == {"a", "b"}
    in_a = sum(event["mode"] == "a" for one in devices for event in one["events"])
    assert sum(row.observed for row in checks.by_device if row.stratum == "a") == (
        0 if model == "wlw" else in_a
    )


def test_changed_histories_are_fitted_anew():
    old, new = weibull_fleet(1, 5, 200), weibull_fleet(1, 5, 300, scale=70)
    checks = check(fit(old, FitOptions(model="nhpp")), new, QUICK)
    assert [warning.code for warning in checks.warnings] == ["histories_changed"]
    assert sum(row.expected for row in checks.by_device) == pytest.approx(new.spells.failures.sum())


def test_bad_requests_are_refused():
    with pytest.raises(InvalidInput, match="resamples"):
        CheckOptions(resamples=5)
    split = read_histories(
        [device("a", [3, 5], 9, attributes={"new": 0}), device("b", [], 9, attributes={"new": 1})], "days"
    )
    with pytest.raises(InsufficientData, match="did not converge"):
        checked(split, model="nhpp", covariates=["new"])

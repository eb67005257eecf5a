"""Closed forms, models that must coincide, and sums worked without the library."""

import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from mendwise import read_histories
from tests.library.models.cases import CASES
from tests.support import truths
from tests.support.fits import by_name, cohort_at, device, estimates, fit_devices, warning_codes

FAILURES = np.array([3.0, 11, 24, 30, 41, 45, 48])


def test_power_law_process_has_crows_closed_form():
    fitted = fit_devices([device("a", FAILURES, 50)], model="nhpp")
    shape = 7 / np.log(50 / FAILURES).sum()
    assert estimates(fitted) == pytest.approx({"shape": shape, "scale": 50 / 7 ** (1 / shape)})
    assert by_name(fitted)["shape"].std_error == pytest.approx(shape / np.sqrt(7), rel=1e-4)
    assert fitted.report.derived[0].estimate == pytest.approx(50 / (7 * shape))


def test_a_fixed_shape_leaves_the_scale_of_weibayes():
    fitted = fit_devices([device("a", [10], 30), device("b", [], 40)], model="nhpp", fixed={"shape": 2})
    assert estimates(fitted) == pytest.approx({"shape": 2, "scale": 50})
    assert fitted.report.aic == pytest.approx(2 - 2 * fitted.report.log_likelihood)


def test_rates_by_level_are_failures_over_exposure():
    devices = [
        device(0, [1, 2], 10, attributes={"site": "east"}),
        device(1, [1, 2, 3], 5, attributes={"site": "north"}),
    ]
    north = by_name(fit_devices(devices, model="nhpp", baseline="exponential", covariates=["site"]))
    assert north["rate"].estimate == pytest.approx(0.2)
    assert north["site=north"].ratio == pytest.approx(3)
    assert north["site=north"].std_error == pytest.approx(np.sqrt(1 / 2 + 1 / 3), rel=1e-4)


def test_robust_variance_is_the_spread_between_devices():
    devices = [device(count, np.arange(1, count + 1), 10) for count in (1, 2, 9)]
    rate = by_name(fit_devices(devices, model="nhpp", baseline="exponential", variance="robust"))["rate"]
    assert rate.std_error == pytest.approx(np.sqrt(3**2 + 2**2 + 5**2) / 30, rel=1e-4)


def test_cox_and_aft_coincide_on_an_exponential_baseline():
    cox, aft = CASES["cox-exponential"].fitted(), CASES["aft-exponential"].fitted()
    assert estimates(cox) == pytest.approx(estimates(aft), rel=1e-6)
    assert np.array(cox.report.covariance) == pytest.approx(np.array(aft.report.covariance), rel=1e-4)


@pytest.mark.parametrize(
    ("effect", "q", "same"),
    [
        (effect, q, same)
        for effect in ("kijima1", "kijima2", "pq")
        for q, same in [(0, "perfect"), (1, "minimal")]
    ]
    + [("intensity_reduction", 1, "minimal")],
)
def test_an_imperfect_repair_at_its_bounds_is_perfect_or_minimal(effect, q, same):
    devices, model = CASES["kijima1"].devices()[:4], {"model": "virtual_age"}
    bounded = fit_devices(devices, repair_effect=effect, fixed={"repair_q": q}, **model)
    plain = fit_devices(devices, repair_effect=same, **model)
    assert bounded.report.log_likelihood == pytest.approx(plain.report.log_likelihood)
    assert estimates(bounded) == pytest.approx(estimates(plain) | {"repair_q": q}, rel=1e-6)


def test_the_pq_likelihood_sums_over_which_repairs_were_perfect():
    one, q = device("a", FAILURES[:4], 35, attributes={}), 0.3

    def given(minimal):
        def truth(age, _, past):
            renewed = [event["time"] for event, kept in zip(past, minimal, strict=False) if not kept]
            return truths.weibull(age - max(renewed, default=0), 2, 12)

        return np.exp(truths.log_likelihood(truth, [one])) * q ** sum(minimal) * (1 - q) ** (4 - sum(minimal))

    fixed = {"shape": 2, "scale": 12, "repair_q": q}
    fitted = fit_devices([one], model="virtual_age", repair_effect="pq", fixed=fixed)
    total = np.log(sum(map(given, itertools.product((0, 1), repeat=4))))
    assert fitted.report.log_likelihood == pytest.approx(total)
    account = fitted.candidates[0].process.compensator(read_histories([one], "hours"))
    assert account.log_intensity.sum() - account.expected.sum() == pytest.approx(total)


def test_frailty_integrates_out_a_gamma_multiplier():
    case = CASES["frailty"]
    fitted, devices = case.fitted(), case.devices()
    variance, total, means = estimates(fitted)["frailty_variance"], 0.0, {}
    z = np.linspace(1e-4, 12, 6001)
    for one in devices:
        log_rates, integral = truths.device_terms(case.intensity(estimates(fitted)), one)
        joint = stats.gamma.pdf(z, 1 / variance, scale=variance) * np.exp(-z * integral)
        joint *= z ** truths.count(one["events"], "repair")
        total += log_rates + np.log(integrate.simpson(joint, x=z))
        means[one["id"]] = integrate.simpson(z * joint, x=z) / integrate.simpson(joint, x=z)
    assert fitted.report.log_likelihood == pytest.approx(total, abs=1e-3)
    assert {entry.device: entry.frailty for entry in fitted.report.frailties} == pytest.approx(
        means, rel=1e-3
    )
    assert fitted.report.frailties[0].device == max(means, key=means.get)

    histories, process = read_histories(devices, "hours"), fitted.candidates[0].process
    account = process.compensator(histories)
    assert account.log_intensity.sum() - account.expected.sum() == pytest.approx(total, abs=1e-3)


def test_an_overhaul_has_an_effect_of_its_own():
    events = [{"type": kind, "time": t} for kind, t in [("pm", 10), ("overhaul", 20), ("repair", 25)]]
    fixed = {"shape": 2, "scale": 10, "pm_q": 0.8, "overhaul_q": 0.5}
    effects = {"pm_effect": "kijima2", "overhaul_effect": "kijima2"}
    fitted = fit_devices([{"id": "a", "events": events}], model="virtual_age", fixed=fixed, **effects)
    # Virtual age runs 0 to 10, 8 to 18, then 9 to 14.
    integral = (10**2 + 18**2 - 8**2 + 14**2 - 9**2) / 100
    assert fitted.report.log_likelihood == pytest.approx(np.log(2 * 14 / 100) - integral)


def test_an_estimate_on_its_bound_has_a_profile_interval_and_draws_inside_it():
    case = CASES["perfect-pm"]
    devices = truths.simulate_fleet(case.intensity(case.true | {"repair_count": 0.03}), 10)
    options = {"model": "virtual_age", "covariates": ["load"], "repair_effect": "kijima2"}
    fitted = fit_devices(devices, **options)
    q = by_name(fitted)["repair_q"]
    assert (q.estimate, q.std_error, q.upper) == (1, None, 1)
    assert "at_bound" in warning_codes(fitted)
    at_limit = fit_devices(devices, **options, fixed={"repair_q": q.lower})
    assert 2 * (fitted.report.log_likelihood - at_limit.report.log_likelihood) == pytest.approx(
        3.841, abs=0.01
    )

    process, histories = fitted.candidates[0].process, read_histories(devices, "hours")
    normals = np.random.default_rng(0).normal(size=(400, process.dimension))
    drawn = cohort_at(process, histories, np.zeros(400, dtype=int), new=True, normals=normals).values[
        "repair_q"
    ]
    assert drawn.max() <= 1
    assert 0.85 < np.mean(drawn > q.lower) < 1


def test_a_large_fleet_explored_on_a_sample_reaches_the_same_peak():
    case = CASES["kijima1"]
    copies = [one | {"id": f"{one['id']}-{copy}"} for copy in range(60) for one in case.devices()]
    large = fit_devices(copies, **case.options)
    assert estimates(large) == pytest.approx(estimates(case.fitted()), rel=1e-6)
    assert large.report.log_likelihood == pytest.approx(60 * case.fitted().report.log_likelihood)

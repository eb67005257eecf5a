"""Failures known only by their period, against likelihoods written out by hand."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from mendwise import FitOptions, InsufficientData, Prior, check, compare, fit, read_histories
from mendwise.models.parametric.problem import set_up
from tests.support.fits import by_name, device, estimates, fit_devices, warning_codes


def period(after, until, count=None, **fields):
    counted = {} if count is None else {"count": count}
    return {"type": "repair", "time": until, "failed_after": after, **counted, **fields}


def with_events(name, until, *events, **fields):
    return {"id": str(name), "observed_until": until, "events": list(events), **fields}


def at(kind, time, **fields):
    return {"type": kind, "time": time, **fields}


def stated_likelihood(devices, fixed, model="virtual_age", **options):
    return fit_devices(devices, model=model, fixed=fixed, **options).report.log_likelihood


def hazard(age):
    return (age / 50) ** 2


WEIBULL = {"shape": 2, "scale": 50}
INSPECTED = [(0, 10), (10, 30), (10, 30), (30, 60), (30, 60), (60, 200)]
FOUND = [with_events(i, b, period(a, b)) for i, (a, b) in enumerate(INSPECTED)]
FOUND += [device("exact", [25], 25), device("sound", until=70)]
COUNTED = [with_events("a", 90, period(0, 30, 1), period(30, 60, 0), period(60, 90, 7))]
MIXED = [
    with_events(
        "a", 100, at("pm", 20), period(10, 40), at("repair", 55), period(60, 90, 3), attributes={"x": 1}
    ),
    with_events("b", 100, period(0, 30), period(30, 70), period(70, 100), attributes={"x": 3}),
    device("c", [80], 100, pms=[50], attributes={"x": 2}),
]


def test_finds_give_the_interval_censored_estimate():
    def misfit(logs):
        life = stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1]))
        return -sum(np.log(life.sf(a) - life.sf(b)) for a, b in INSPECTED) - life.logpdf(25) - life.logsf(70)

    best = optimize.minimize(misfit, [0, 3.5], method="Nelder-Mead", options={"xatol": 1e-6})
    fitted = fit_devices(FOUND, model="virtual_age", repair_effect="perfect", intervals="profile")
    assert list(estimates(fitted).values()) == pytest.approx(np.exp(best.x), rel=1e-4)
    assert (fitted.report.log_likelihood, fitted.report.failure_count) == (pytest.approx(-best.fun), 7)


def test_counts_are_poisson():
    means = np.diff(hazard(np.array([0, 30, 60, 90])))
    assert stated_likelihood(COUNTED, WEIBULL) == pytest.approx(stats.poisson.logpmf([1, 0, 7], means).sum())
    assert estimates(fit_devices(COUNTED, model="nhpp", baseline="exponential")) == {
        "rate": pytest.approx(8 / 90)
    }


def test_a_pm_inside_a_period_renews_the_clock_there():
    found, counted = hazard(20) - hazard(10) + hazard(20), hazard(70) - hazard(40)
    expected = np.log(-np.expm1(-found)) + stats.poisson.logpmf(3, counted) + np.log(2 * 35 / 50**2)
    expected -= hazard(10) + hazard(40) - hazard(20) + hazard(80) - hazard(70)
    assert stated_likelihood(MIXED[:1], WEIBULL) == pytest.approx(expected)


@pytest.mark.parametrize("variance", [0.02, 0.7, 5])
@pytest.mark.parametrize(("finds", "sound"), [(1, 0), (12, 0), (150, 90)])
def test_frailty_is_averaged_out_of_finds(variance, finds, sound):
    def chance(log_z):
        z = np.exp(log_z)
        prior = stats.gamma.logpdf(z, 1 / variance, scale=variance) + log_z
        return prior + finds * np.log(-np.expm1(-z)) - sound * z + stats.poisson.logpmf(2, z)

    events = [period(i, i + 1) for i in range(finds)] + [period(finds, finds + 1, 2)]
    grid = np.linspace(-20, 6, 20_000)
    expected = np.log(integrate.trapezoid(np.exp(chance(grid)), grid))
    fixed, devices = {"rate": 1, "frailty_variance": variance}, [with_events("a", finds + 1 + sound, *events)]
    found = stated_likelihood(devices, fixed, "nhpp", baseline="exponential", frailty=True)
    assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"model": "virtual_age", "pm_effect": "kijima2", "frailty": True},
        {"model": "virtual_age", "pm_effect": "intensity_reduction", "baseline": "gumbel"},
        {"model": "aft", "baseline": "lognormal", "frailty": True},
        {"model": "guo"},
    ],
)
@pytest.mark.parametrize("exact", [False, True])
def test_derivatives_and_the_sampler_agree_with_the_likelihood(options, exact):
    devices = (
        [{**d, "events": [at(e["type"], e["time"]) for e in d["events"]]} for d in MIXED] if exact else MIXED
    )
    problem = set_up(read_histories(devices, "hours"), FitOptions(covariates=["x"], **options))
    likelihood, free, unit = problem.likelihood, problem.space.free, problem.space.unit
    point = np.where(problem.space.upper == 1, 0.6, problem.starts[0] + 0.01 * unit)
    here, steps = likelihood(point, free), np.diag(1e-5 * unit)
    above, below = ([likelihood(point + side * step, free) for step in steps] for side in (1, -1))
    values = np.array([[e.value for e in side] for side in (above, below)])
    slopes = np.array([a.gradient - b.gradient for a, b in zip(above, below, strict=True)])
    assert here.gradient == pytest.approx((values[0] - values[1]) / (2e-5 * unit), rel=1e-4, abs=1e-5)
    assert -here.information == pytest.approx(slopes / (2e-5 * unit[:, None]), rel=1e-4, abs=1e-4)
    assert likelihood.heights(point + steps)[1] == pytest.approx(values[0], rel=1e-10)
    if not options.get("frailty"):
        account = likelihood.compensator(point)
        assert (account.log_intensity - account.expected).sum() == pytest.approx(here.value)


def test_a_device_that_failed_again_in_the_period_cannot_have_stayed_failed():
    devices = [with_events("a", 100, period(20, 60), period(20, 60), at("repair", 30))]
    fitted = fit_devices(devices, model="nhpp", baseline="exponential")
    assert estimates(fitted) == {"rate": pytest.approx(0.03)}
    assert "overlapping_periods" in warning_codes(fitted)


def test_each_mode_reads_only_its_own_periods():
    events = period(0, 50, 4, mode="seal"), period(0, 50, 0, mode="shaft"), period(50, 100, mode="valve")
    fitted = fit_devices([with_events("a", 100, *events)], model="nhpp", baseline="exponential", modes="all")
    assert estimates(fitted) == pytest.approx({"rate@seal": 0.04, "rate@valve": np.log(2) / 50})
    assert fitted.report.failure_count == 5


def test_priors_take_counts():
    wide = {"rate": Prior(lower=1e-12, upper=1e10)}
    rate = by_name(fit_devices(COUNTED, model="nhpp", baseline="exponential", priors=wide))["rate"]
    assert (rate.lower, rate.upper) == pytest.approx(stats.gamma.ppf([0.025, 0.975], 8) / 90, rel=0.01)


@pytest.mark.parametrize(
    ("devices", "options"),
    [
        (COUNTED, {"model": "virtual_age", "repair_effect": "perfect"}),
        (COUNTED, {"model": "virtual_age", "pm_effect": "kijima1"}),
        (COUNTED, {"model": "ehsani"}),
        (COUNTED, {"model": "lawless_thiagarajah"}),
        (COUNTED, {"model": "nhpp", "intervals": "bootstrap"}),
        (FOUND, {"model": "virtual_age", "repair_effect": "pq"}),
        *((FOUND, {"model": model}) for model in ("ag", "wlw", "aalen", "post_action")),
        (FOUND, {"model": "aft", "baseline": "nonparametric"}),
    ],
)
def test_what_needs_failure_times_refuses_and_names_a_way(devices, options):
    with pytest.raises(InsufficientData, match="Use `") as refusal:
        fit_devices(devices, **options)
    assert refusal.value.code == "failure_times_unknown"


def test_the_bootstrap_draws_devices_and_a_check_is_refused():
    histories = read_histories(FOUND, "hours")
    options = FitOptions(model="nhpp", baseline="exponential", intervals="bootstrap", resamples=40)
    fitted = fit(histories, options)
    assert by_name(fitted)["rate"].lower < estimates(fitted)["rate"] < by_name(fitted)["rate"].upper
    with pytest.raises(InsufficientData, match="A check needs the time of each failure"):
        check(fitted, histories)


def test_fits_to_other_counts_are_not_compared():
    other = [with_events("a", 90, period(0, 30, 7), period(30, 60, 0), period(60, 90, 1))]
    with pytest.raises(InsufficientData, match="different histories"):
        compare(fit_devices(COUNTED, model="nhpp"), fit_devices(other, model="nhpp", baseline="exponential"))


def test_the_total_downtime_of_a_count_is_no_job_time():
    events = (
        period(0, 30, 5, downtime_hours=50),
        period(30, 40, 1, downtime_hours=2),
        at("repair", 50, downtime_hours=4),
    )
    fitted = fit_devices([with_events("a", 60, *events)], model="duration", baseline="exponential")
    assert estimates(fitted) == {"rate": pytest.approx(1 / 3)}
    assert "counts_left_out" in warning_codes(fitted)

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from mendwise import FitOptions, InsufficientData, InvalidInput, fit
from mendwise.inference.intervals.profile import Profiler
from mendwise.inference.intervals.references import Reference
from mendwise.inference.intervals.simulated import Bootstrap
from mendwise.inference.submodels import submodels_of
from mendwise.models.catalogue import fit_named
from mendwise.models.options import no_progress
from tests.support.fits import by_name, device, estimates, fit_devices, warning_codes
from tests.support.known_fleets import ehsani_fleet, weibull_devices, weibull_fleet
from tests.support.small_fleets import pump

TIMES = np.array([9.0, 21, 34, 38, 52, 55, 61, 70])
STRONG = {"rate": np.exp(-2.5), "x": 0.0, "growth": 0.02, "repair_count": -0.09}
CUTOFF = stats.chi2.ppf(0.95, 1)


def ends(parameter):
    return parameter.lower, parameter.upper


def test_a_profile_interval_for_a_constant_rate_solves_the_poisson_deviance():
    options = {"model": "nhpp", "baseline": "exponential", "intervals": "profile"}
    fitted = fit_devices([device("a", TIMES, 80)], **options)
    for rate in ends(by_name(fitted)["rate"]):
        assert 2 * (8 * np.log(8 / (80 * rate)) - 8 + 80 * rate) == pytest.approx(CUTOFF, rel=1e-3)
    assert fitted.report.intervals == "profile"


def test_each_profile_limit_costs_the_cutoff_in_a_likelihood_written_out_here():
    devices = weibull_devices(3, 6, 300, shape=1.5, load=0.4)
    load = np.array([one["attributes"]["load"] + 2 for one in devices])
    times = [np.array([event["time"] for event in one["events"]]) for one in devices]

    def deviance(log_shape, log_scale, beta):
        shape, scale = np.exp([log_shape, log_scale])
        rates = (
            np.log(shape / scale * (t / scale) ** (shape - 1)) + beta * x
            for t, x in zip(times, load, strict=True)
        )
        return -2 * (sum(map(np.sum, rates)) - (300 / scale) ** shape * np.exp(beta * load).sum())

    moved = [one | {"attributes": {"load": x}} for one, x in zip(devices, load, strict=True)]
    fitted = fit_devices(moved, model="nhpp", covariates=["load"], intervals="profile")
    found = fitted.report.parameters
    best = np.array([np.log(found[0].estimate), np.log(found[1].estimate), found[2].estimate])
    for index, parameter in enumerate(found):
        for end in ends(parameter) if index == 2 else np.log(ends(parameter)):
            held = optimize.minimize(
                lambda rest, i=index, v=end: deviance(*np.insert(rest, i, v)), np.delete(best, index)
            )
            assert held.fun - deviance(*best) == pytest.approx(CUTOFF, abs=5e-3)


def test_a_profile_interval_for_q_spans_every_plausible_value():
    histories, options = (
        weibull_fleet(5, 3, 500, pm_every=80, pm_q=0.4),
        {"model": "virtual_age", "pm_effect": "kijima1"},
    )
    fitted = fit(histories, FitOptions(**options, intervals="profile"))
    lower, upper = ends(by_name(fitted)["pm_q"])
    for q in np.linspace(0, 1, 11):
        drop = (
            fitted.report.log_likelihood
            - fit(histories, FitOptions(**options, fixed={"pm_q": q})).report.log_likelihood
        )
        assert 2 * drop > CUTOFF or lower <= q <= upper
    assert 0 <= lower < upper <= 1


def test_the_bootstrap_finds_the_exact_interval_that_the_profile_misses():
    """For a record that ends at its nth failure, 2 n shape / estimate is chi-square with 2 n - 2 degrees."""
    record = [device("a", TIMES)]
    exact = stats.chi2.ppf([0.025, 0.975], 14) / (2 * np.log(70 / TIMES).sum())
    simulated = fit_devices(record, model="nhpp", intervals="bootstrap", resamples=400)
    assert ends(by_name(simulated)["shape"]) == pytest.approx(exact, rel=0.07)
    assert by_name(fit_devices(record, model="nhpp", intervals="profile"))["shape"].lower > 1.15 * exact[0]


def test_the_bootstrap_leans_against_the_bias_of_a_repair_effect_and_repeats_by_seed():
    def run(**options):
        return fit(ehsani_fleet(0), FitOptions(model="ehsani", covariates=["x"], **options))

    profile, simulated = run(intervals="profile"), run(intervals="bootstrap", resamples=30)
    assert by_name(simulated)["repair_count"].upper > by_name(profile)["repair_count"].upper + 0.005
    assert simulated.report == run(intervals="bootstrap", resamples=30).report
    assert simulated.report != run(intervals="bootstrap", resamples=30, seed=1).report
    test = next(t for t in simulated.report.tests if t.parameter == "repair_count")
    assert test.name == "bootstrap_likelihood_ratio"
    assert test.p_value == pytest.approx(by_name(simulated)["repair_count"].p_value, rel=1e-2)
    assert "small_sample" not in warning_codes(simulated)
    assert any(w.code == "small_sample" and "bootstrap" in w.message for w in profile.report.warnings)


def test_a_limit_is_calibrated_on_records_from_the_likeliest_model_there():
    options, record = FitOptions(model="ehsani", covariates=[]), ehsani_fleet(2, 40, STRONG)
    process = fit_named(record, options, no_progress).candidates[0].process
    (submodel,) = submodels_of(process, record)
    bootstrap = Bootstrap(process, [submodel], 40, 0, 0.95)
    root, mean, _ = bootstrap.towards_limit(submodel, 2, 1, Reference()).elsewhere[0]

    held = replace(options, fixed={"repair_count": Profiler.of(submodel).limit(2, 1, root**2)})
    truth, roots = STRONG | estimates(fit_named(record, held, no_progress)), []
    for seed in range(40):
        free, null = (fit_named(ehsani_fleet(seed, 40, truth), o, no_progress) for o in (options, held))
        side = np.sign(estimates(free)["repair_count"] - truth["repair_count"])
        roots.append(side * np.sqrt(2 * (free.report.log_likelihood - null.report.log_likelihood)))
    at_estimate = np.mean(bootstrap.roots(process, [submodel], [[2]])[0][:, 2])
    assert mean == pytest.approx(np.mean(roots), abs=0.45)
    assert mean < at_estimate - 0.4


def test_a_reference_moves_between_the_values_that_were_simulated():
    reference = Reference(-1.0, 1.0).knowing(-3.0, Reference(-2.0, 1.0)).knowing(-4.0, Reference(0.0, 1.0))
    # Between roots of -3 and -4, the test allows 3.96 and then 1.96, so it first rejects at 3 + 0.96 / 3.
    assert reference.reach(1, 0.95) == pytest.approx(3.32, abs=1e-3)
    assert reference.reach(-1, 0.95) == pytest.approx(0.96, abs=1e-3)
    assert reference.p_value(-reference.reach(1, 0.95)) == pytest.approx(0.05)
    assert reference.p_value(reference.reach(-1, 0.95)) == pytest.approx(0.05)


def test_a_repair_effect_on_few_devices_is_warned_of_however_many_the_failures():
    def messages(failures, devices, **more):
        options = FitOptions(**{"model": "ehsani", "covariates": []} | more)
        warnings = fit(ehsani_fleet(0, failures, STRONG, devices), options).report.warnings
        return [warning.message for warning in warnings if warning.code == "small_sample"]

    (message,) = messages(150, 1)
    assert "far off" in message
    assert '`intervals: "bootstrap"`' in message
    assert messages(20, 8) == messages(150, 1, fixed={"repair_count": -0.09}) == []


def test_many_failures_bring_no_small_sample_warning():
    assert warning_codes(fit(weibull_fleet(0, 10, 500, shape=1.5), FitOptions(model="nhpp"))) == []


@pytest.mark.parametrize("options", [{"model": "ag"}, {"model": "nhpp", "variance": "robust"}])
def test_resampling_devices_allows_for_their_differences(options):
    histories = weibull_fleet(2, 60, 600, shape=1.2, frailty=0.8)

    def width(**more):
        lower, upper = ends(
            by_name(fit(histories, FitOptions(covariates=["load"], **options | more)))["load"]
        )
        return upper - lower

    resampled = width(intervals="bootstrap", resamples=79)
    assert resampled == pytest.approx(width(), rel=0.35)
    assert width(intervals="profile") == pytest.approx(width(), rel=0.05)
    assert resampled > 1.6 * width(variance="model")


@pytest.mark.parametrize("intervals", ["profile", "bootstrap"])
@pytest.mark.parametrize(
    "options",
    [{"model": "duration"}, {"model": "post_action", "covariates": []}, {"model": "guo"}, {"model": "aft"}],
)
def test_every_kind_of_parametric_fit_changes_all_its_intervals(options, intervals):
    wald = fit(pump(), FitOptions(**options)).report
    other = fit(
        pump(), FitOptions(**options, intervals=intervals, resamples=19 if intervals == "bootstrap" else None)
    ).report
    assert other.intervals == intervals
    for before, after in zip(wald.parameters, other.parameters, strict=True):
        assert after.lower < after.estimate == before.estimate < after.upper
        assert after.lower != before.lower


def test_what_cannot_be_done_is_refused():
    with pytest.raises(InsufficientData, match="resamples whole devices"):
        fit(pump(), FitOptions(model="gap", covariates=["pm_count"], intervals="bootstrap"))
    with pytest.raises(InvalidInput, match="no likelihood to profile"):
        fit(weibull_fleet(0, 9, 300), FitOptions(model="aalen", covariates=["load"], intervals="profile"))
    with pytest.raises(InvalidInput, match="`resamples` is for"):
        fit(pump(), FitOptions(model="nhpp", resamples=99))
    with pytest.raises(InsufficientData, match="allows"):
        fit(weibull_fleet(0, 2, 2400), FitOptions(model="nhpp", intervals="bootstrap", resamples=10_000))

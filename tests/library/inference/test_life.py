import numpy as np
import pytest
from scipy import special, stats

from mendwise import FitOptions, InsufficientData, fit
from mendwise.models.fit import Fit
from tests.support.fits import device, fit_devices
from tests.support.known_fleets import weibull_fleet

NEW = [{"id": "new"}]


def stated_life(devices=NEW, model="nhpp", **options):
    life = fit_devices(devices, model=model, **options).report.life
    return life.b10, life.median, life.mean


@pytest.mark.parametrize(
    ("baseline", "fixed", "truth"),
    [
        ("weibull", {"shape": 2.2, "scale": 700}, stats.weibull_min(2.2, scale=700)),
        ("weibull", {"shape": 0.3, "scale": 4e7}, stats.weibull_min(0.3, scale=4e7)),
        ("weibull", {"shape": 60, "scale": 0.03}, stats.weibull_min(60, scale=0.03)),
        ("lognormal", {"mu": 5, "sigma": 1.5}, stats.lognorm(1.5, scale=np.exp(5))),
        ("gamma", {"shape": 4, "scale": 50}, stats.gamma(4, scale=50)),
        ("gumbel", {"rate": 1e-4, "growth": 0.01}, stats.gompertz(0.01, scale=100)),
        ("exponential", {"rate": 0.02}, stats.expon(scale=50)),
    ],
)
def test_a_stated_life_is_the_baseline_distribution(baseline, fixed, truth):
    expected = (truth.ppf(0.1), truth.median(), truth.mean())
    assert stated_life(baseline=baseline, fixed=fixed) == pytest.approx(expected, rel=1e-3)


def test_frailty_turns_an_exponential_life_into_a_lomax_one():
    def life(variance):
        fixed = {"rate": 0.01, "frailty_variance": variance}
        return stated_life(baseline="exponential", frailty=True, fixed=fixed)

    truth = stats.lomax(2, scale=200)
    assert life(0.5) == pytest.approx((truth.ppf(0.1), truth.median(), 200), rel=0.02)
    assert life(1.0)[1:] == (pytest.approx(100, rel=0.01), None)


def test_figures_are_null_where_many_devices_never_fail():
    # The hazard's whole integral is 0.5, so 61% never fail.
    life = stated_life(baseline="gumbel", fixed={"rate": 0.005, "growth": -0.01})
    assert life == (pytest.approx(-100 * np.log(1 + 2 * np.log(0.9)), rel=1e-3), None, None)


def test_life_averages_over_the_conditions_of_the_fleet():
    devices = [{"id": str(i), "attributes": {"site": site}} for i, site in enumerate("aaab")]
    fixed = {"rate": 0.01, "site=b": np.log(5)}
    life = stated_life(devices, baseline="exponential", covariates=["site"], fixed=fixed)
    assert life[2] == pytest.approx(0.75 * 100 + 0.25 * 20, rel=1e-3)


def test_the_first_failure_of_any_mode_ends_the_life():
    events = [{"type": "repair", "time": t, "mode": m} for t, m in zip((10, 30, 70, 90), "abab", strict=True)]
    devices = [{"id": "a", "observed_until": 100, "events": events}]
    assert stated_life(devices, baseline="exponential", modes="all")[2] == pytest.approx(25, rel=1e-3)


def test_a_fitted_life_follows_the_estimates():
    report = fit(weibull_fleet(1, 5, 300), FitOptions(model="nhpp")).report
    shape, scale = (parameter.estimate for parameter in report.parameters)
    assert report.life.mean == pytest.approx(scale * special.gamma(1 + 1 / shape), rel=1e-3)


def test_a_nonparametric_life_stops_where_the_record_does():
    devices = [device(str(i), [10.0 * i] if 0 < i < 5 else [], 100) for i in range(20)]
    b10, median, mean = stated_life(devices, model="cox", baseline="nonparametric", covariates=[])
    assert 10 < b10 < 60
    assert median is mean is None


def test_both_lives_of_a_post_action_model_can_be_stated():
    fixed = {"shape": 1, "scale@after_pm": 90, "scale@after_repair": 40}
    stated = fit_devices(NEW, model="post_action", fixed=fixed)
    assert stated.is_stated
    assert stated.report.life.mean == pytest.approx(40, rel=1e-3)


def test_a_model_is_stated_only_when_every_parameter_is_fixed():
    fixed = {"shape": 3.0, "scale": 50.0}
    stated = fit_devices(NEW, model="virtual_age", fixed=fixed)
    assert Fit.from_json(stated.to_json()).is_stated
    assert (stated.report.failure_count, stated.report.warnings) == (0, ())
    failing = [device("a", [30, 60], 100)]
    assert not fit_devices(failing, model="virtual_age", fixed={"shape": 3.0}).is_stated
    assert not fit_devices(failing, model="virtual_age", pm_effect="kijima2", fixed=fixed).is_stated
    with pytest.raises(InsufficientData, match="no observed failure"):
        fit_devices(NEW, model="virtual_age", fixed={"shape": 3.0})

import numpy as np
import pytest
from scipy import stats

from mendwise import FitOptions, fit
from tests.support.fits import device, fit_devices
from tests.support.known_fleets import weibull_devices, weibull_fleet

NORMALS = stats.norm.ppf((np.arange(512) + 0.5) / 512)[:, None]
SHARES = [0.1, 0.5, 0.9]


def stated_draws(fitted):
    model = fitted.candidates[0].process
    stated = np.array(
        [model.structure.stated(row)[0] for row in model.draw(np.tile(NORMALS, model.dimension))]
    )
    return dict(zip(model.structure.names, stated.T, strict=True))


def test_few_failures_give_the_exact_gamma_posteriors():
    times = np.array([30.0, 62, 88])
    draws = stated_draws(fit_devices([device("a", times, 100)], model="nhpp"))
    shape = np.exp(draws["shape"])
    assert np.quantile(shape, SHARES) == pytest.approx(
        stats.gamma.ppf(SHARES, 3) / np.log(100 / times).sum(), rel=0.15
    )
    assert np.quantile((100 / np.exp(draws["scale"])) ** shape, SHARES) == pytest.approx(
        stats.gamma.ppf(SHARES, 3), rel=0.15
    )


def test_draws_of_q_follow_a_posterior_summed_on_a_grid():
    devices = weibull_devices(2, 3, 500, pm_every=80, pm_q=0.1)
    q, shape = np.meshgrid(np.linspace(0.005, 0.995, 100), np.geomspace(0.5, 12, 120))
    log_rates, exposure, failures = 0, 0, 0
    for one in devices:
        now, age = 0, 0 * q
        for event in [*one["events"], {"type": "end", "time": 500}]:
            older = age + event["time"] - now
            exposure += older**shape - age**shape
            if event["type"] == "repair":
                log_rates, failures = log_rates + np.log(shape) + (shape - 1) * np.log(older), failures + 1
            now, age = event["time"], older * q if event["type"] == "pm" else older
    height = log_rates - failures * np.log(exposure)
    mass = np.exp(height - height.max()).sum(axis=0)
    expected = np.interp(SHARES, np.cumsum(mass) / mass.sum(), q[0] + 0.005)
    draws = stated_draws(fit_devices(devices, model="virtual_age", pm_effect="kijima2"))
    assert np.quantile(draws["pm_q"], SHARES) == pytest.approx(expected, abs=0.04)


def test_with_frailty_the_draws_agree_with_the_standard_errors_of_a_fair_sample():
    fitted = fit(weibull_fleet(2, 30, 170, shape=1.5, frailty=0.7), FitOptions(model="nhpp", frailty=True))
    assert fitted.candidates[0].process.sample is not None
    variance, draws = fitted.report.parameters[-1], stated_draws(fitted)["frailty_variance"]
    assert np.median(draws) == pytest.approx(variance.estimate, abs=variance.std_error / 2)
    assert draws.std() == pytest.approx(variance.std_error, rel=0.4)


def test_many_failures_keep_the_normal_approximation():
    assert fit(weibull_fleet(1, 5, 500), FitOptions(model="nhpp")).candidates[0].process.sample is None

import numpy as np
import pytest
from scipy import special, stats

from mendwise import FitOptions, InsufficientData, InvalidInput, Prior, check, compare, fit, read_histories
from mendwise.models.fit import Fit
from tests.support.fits import by_name, device, estimates, fit_devices, warning_codes
from tests.support.known_fleets import weibull_devices, weibull_fleet

SHARES = [0.05, 0.5, 0.95]
RATE, SHAPE, SCALE = (Prior(lower=a, upper=b) for a, b in [(1e-3, 2e-2), (1.2, 4), (100, 900)])
UNBROKEN = [device(i, until=until) for i, until in enumerate([90, 150, 260])]


def log_prior(prior, logs):
    low, high = np.log([prior.lower, prior.upper])
    return stats.norm.logpdf(logs, (low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.95))


def quantiles(heights, grid, axis):
    """Of the marginal along one axis of a log density on a grid."""
    others = tuple(other for other in range(heights.ndim) if other != axis)
    mass = np.exp(heights - heights.max()).sum(axis=others)
    return np.interp(SHARES, (np.cumsum(mass) - mass / 2) / mass.sum(), grid)


def limits(fitted, name):
    found = by_name(fitted)[name]
    return found.lower, found.estimate, found.upper


def fit_with(devices, priors, model="nhpp", **options):
    return fit_devices(devices, model=model, priors=priors, level=0.9, **options)


def test_without_any_record_the_posterior_is_the_prior():
    priors = {"shape": SHAPE, "scale": SCALE, "pm_q": Prior(lower=0.1, upper=0.7)}
    priors |= {"frailty_variance": Prior(lower=0.1, upper=1), "load": Prior(lower=-0.1, upper=0.3)}
    new = [{"id": "new", "attributes": {"load": 7}}]
    fitted = fit_with(new, priors, "virtual_age", pm_effect="kijima2", frailty=True, covariates=["load"])
    for name, prior in priors.items():
        assert limits(fitted, name)[::2] == pytest.approx((prior.lower, prior.upper), rel=0.04)


def test_time_without_failures_lowers_a_rate_and_forecasts_draw_from_that():
    grid = np.linspace(-14, 0, 2000)
    expected = np.exp(quantiles(log_prior(RATE, grid) - 500 * np.exp(grid), grid, 0))
    fitted = Fit.from_json(fit_with(UNBROKEN, {"rate": RATE}, baseline="exponential").to_json())
    assert limits(fitted, "rate") == pytest.approx(expected, rel=0.005)
    assert (fitted.report.intervals, fitted.report.warnings) == ("posterior", ())
    draws = fitted.candidates[0].process.draw(stats.norm.ppf(SHARES)[:, None])
    assert np.exp(draws[:, 0]) == pytest.approx(expected, rel=0.02)
    assert fitted.report.life.mean == pytest.approx(1 / expected[1], rel=0.005)
    assert fitted.report.derived[0].upper == pytest.approx(1 / expected[0], rel=0.02)


@pytest.mark.parametrize("times", [[], [70.0], [20, 45, 70, 75, 80, 85, 88]])
@pytest.mark.parametrize("scale_prior", [SCALE, Prior(lower=200, upper=220), None])
def test_a_weibull_posterior_matches_quadrature_on_every_seed(times, scale_prior):
    devices, priors = [device("a", times, 90), *UNBROKEN[1:]], {"shape": SHAPE}
    priors |= {"scale": scale_prior} if scale_prior else {}
    if not times and not scale_prior:
        with pytest.raises(InsufficientData, match="cannot settle scale"):
            fit_with(devices, priors)
        return
    shapes, scales = np.linspace(-2, 3, 250), np.linspace(2, 14, 3000)
    shape, scale = np.exp(shapes)[:, None], np.exp(scales)
    heights = log_prior(SHAPE, shapes)[:, None] - sum((end / scale) ** shape for end in (90, 150, 260))
    heights += sum(np.log(shape / scale) + (shape - 1) * np.log(t / scale) for t in times)
    heights += log_prior(scale_prior, scales) if scale_prior else 0
    for seed in (0, 1):
        fitted = fit_with(devices, priors, seed=seed)
        assert limits(fitted, "shape") == pytest.approx(np.exp(quantiles(heights, shapes, 0)), rel=0.01)
        assert limits(fitted, "scale") == pytest.approx(np.exp(quantiles(heights, scales, 1)), rel=0.03)


def test_a_covariate_far_from_zero_keeps_its_prior_and_the_life_of_the_fleet():
    devices = [
        device("a", [10, 40, 80], 100, attributes={"year": 2010}),
        device("b", [50], 100, attributes={"year": 2012}),
    ]
    prior = Prior(lower=-0.2, upper=0.1)
    fitted = fit_with(devices, {"year": prior}, baseline="exponential", covariates=["year"])
    # With a flat prior on the log rate, b's share of the failures is binomial.
    grid = np.linspace(-1, 1, 1000)
    heights = stats.norm.logpdf(grid, -0.05, 0.15 / 1.645) + stats.binom.logpmf(1, 4, special.expit(2 * grid))
    assert limits(fitted, "year") == pytest.approx(quantiles(heights, grid, 0), abs=0.003)
    assert fitted.report.life.mean == pytest.approx(200 / stats.gamma.median(4), rel=0.03)
    assert warning_codes(fitted) == ["default_prior"]


def test_an_accelerated_gumbel_posterior_matches_quadrature():
    times = np.array([30, 55, 70, 85, 95.0])
    priors = {"rate": RATE, "growth": Prior(lower=0, upper=0.03)}
    rates, growths = np.linspace(-10, -1, 300), np.linspace(-0.03, 0.06, 400)
    heights = log_prior(RATE, rates)[:, None] + stats.norm.logpdf(growths, 0.015, 0.015 / 1.645)
    heights += 5 * rates[:, None] + growths * times.sum()
    heights -= np.exp(rates)[:, None] * 100 * special.exprel(100 * growths)
    fitted = fit_with([device("a", times, 100)], priors, "aft", baseline="gumbel", covariates=[])
    assert limits(fitted, "rate") == pytest.approx(np.exp(quantiles(heights, rates, 0)), rel=0.02)
    assert limits(fitted, "growth") == pytest.approx(quantiles(heights, growths, 1), abs=4e-4)


def test_a_frailty_posterior_matches_the_negative_binomial():
    counts, prior = [0, 1, 9, 2, 0, 4], Prior(lower=0.1, upper=2)
    devices = [device(i, np.linspace(5, 95, count), 100) for i, count in enumerate(counts)]
    grid = np.linspace(-6, 4, 800)
    size = np.exp(-grid)
    heights = log_prior(prior, grid) + sum(stats.nbinom.logpmf(n, size, size / (size + 2)) for n in counts)
    options = {"baseline": "exponential", "frailty": True, "fixed": {"rate": 0.02}}
    fitted = fit_with(devices, {"frailty_variance": prior}, **options)
    assert limits(fitted, "frailty_variance") == pytest.approx(np.exp(quantiles(heights, grid, 0)), rel=0.01)
    assert fitted.report.frailties[0].device == "2"


@pytest.mark.parametrize("devices", [40, 1500])
def test_a_long_record_outweighs_a_wide_prior(devices):
    histories = weibull_fleet(3, devices, 400, pm_every=80, pm_q=0.4)
    options = {"model": "virtual_age", "pm_effect": "kijima2", "level": 0.9}
    plain = fit(histories, FitOptions(**options))
    informed = fit(histories, FitOptions(priors={"shape": Prior(lower=0.5, upper=8)}, **options))
    for name, found in by_name(plain).items():
        assert limits(informed, name) == pytest.approx(limits(plain, name), abs=0.4 * found.std_error)


def test_a_prior_that_the_record_contradicts_is_named():
    devices = weibull_devices(1, 5, 300, shape=2.5)
    assert "prior_conflict" not in warning_codes(fit_with(devices, {"shape": SHAPE}))
    assert "prior_conflict" in warning_codes(fit_with(devices, {"shape": Prior(lower=0.7, upper=0.9)}))


def test_each_listed_mode_can_have_a_prior_of_its_own_and_need_not_have_failed():
    devices = [{"id": "a", "observed_until": 500, "events": [{"type": "repair", "time": 9, "mode": "seal"}]}]
    priors = {"rate": RATE, "rate@shaft": Prior(lower=1e-7, upper=1e-5)}
    fitted = fit_with(devices, priors, baseline="exponential", modes=["seal", "shaft"])
    alone = fit_with(devices, {"rate": RATE}, baseline="exponential")
    assert estimates(fitted) == pytest.approx(
        {"rate@seal": estimates(alone)["rate"], "rate@shaft": 1e-6}, 0.01
    )
    assert "unknown_mode" in warning_codes(fitted)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "ag"}, "Use `virtual_age`"),
        ({"model": "post_action"}, "Use `virtual_age`"),
        ({"model": "virtual_age", "pm_effect": "pq"}, "Use `kijima2`"),
        ({"model": "nhpp", "intervals": "bootstrap"}, "Leave `intervals` out"),
        ({"model": "nhpp", "fixed": {"shape": 2}}, "both a fixed value and a prior"),
        ({"model": "nhpp", "baseline": "exponential"}, "no parameter 'shape'"),
        ({"model": "nhpp", "priors": {"shape": Prior(lower=0, upper=2)}}, "above 0"),
        ({"model": "nhpp", "priors": {"shape": Prior(lower=2, upper=2)}}, "`lower` is less"),
        ({"model": "auto", "pm_effect": "pq"}, "name `virtual_age`"),
    ],
)
def test_what_cannot_take_a_prior_is_refused(options, words):
    with pytest.raises(InvalidInput, match=words):
        fit_devices(UNBROKEN, **{"priors": {"shape": SHAPE}} | options)


def test_checks_and_comparisons_refuse_a_fit_with_priors():
    histories = read_histories([device("a", [20, 50, 80], 100)], "hours")
    informed = fit(histories, FitOptions(model="nhpp", priors={"shape": SHAPE}))
    with pytest.raises(InsufficientData, match="without `priors`"):
        check(informed, histories)
    with pytest.raises(InsufficientData, match="without `priors`"):
        compare(informed, fit(histories, FitOptions(model="nhpp", baseline="exponential")))

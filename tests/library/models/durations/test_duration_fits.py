import numpy as np
import pytest
from scipy import special, stats

from mendwise import FitOptions, InsufficientData, InvalidInput, SelectionOptions, fit, read_histories
from tests.support.fits import by_name, estimates, warning_codes
from tests.support.small_fleets import pump, pump_devices

HOURS = np.array([e["downtime_hours"] for e in pump_devices()[0]["events"] if e["type"] == "repair"])


def duration(histories, **options):
    return fit(histories, FitOptions(model="duration", **options))


def repairs(hours, unit="days", **covariates):
    events = [
        {
            "type": "repair",
            "time": 1 + i // 2,
            "downtime_hours": h,
            "covariates": {k: v[i] for k, v in covariates.items()},
        }
        for i, h in enumerate(hours)
    ]
    return read_histories([{"id": "a", "events": events}], unit)


def curve(fitted, name):
    return next(found for found in fitted.report.curves if found.name == name)


def test_the_lognormal_has_closed_forms():
    fitted, mu, sigma = duration(pump()), np.log(HOURS).mean(), np.log(HOURS).std()
    assert estimates(fitted) == pytest.approx({"mu": mu, "sigma": sigma})
    mttr, truth = fitted.report.derived[0], stats.lognorm(sigma, scale=np.exp(mu))
    assert (mttr.name, mttr.estimate) == ("mttr", pytest.approx(truth.mean()))
    assert mttr.std_error == pytest.approx(truth.mean() * np.sqrt((sigma**2 + sigma**4 / 2) / 49), rel=1e-3)
    done, rate = curve(fitted, "maintainability"), curve(fitted, "repair_rate")
    assert done.y == pytest.approx(truth.cdf(done.x), rel=1e-5)
    assert rate.y == pytest.approx(truth.pdf(rate.x) / truth.sf(rate.x), rel=1e-5)
    assert all(low <= y <= high for low, y, high in zip(done.lower, done.y, done.upper, strict=True))


def test_regressions_match_r():
    """R survival 3.5.3: survreg restated as proportional hazards, and coxph with Efron ties."""
    weibull = duration(pump(), baseline="weibull", covariates=["age"])
    assert list(estimates(weibull).values()) == pytest.approx([1.09492518, 10.523914, -2.19161631e-04])
    assert weibull.report.log_likelihood == pytest.approx(-177.14105)
    cox = by_name(duration(pump(), action="pm", baseline="nonparametric", covariates=["since_pm", "age"]))
    found = [figure for p in cox.values() for figure in (p.estimate, p.std_error)]
    assert found == pytest.approx([-0.010752671008, 0.004041801020, -0.000586572529, 0.000332412452])


def test_ties_survive_being_laid_end_to_end():
    options = {"baseline": "nonparametric", "covariates": ["size"]}
    sizes = np.random.default_rng(0).normal(size=49).tolist()
    whole, tenths = (
        duration(repairs((HOURS * scale).tolist(), size=sizes), **options) for scale in (1.0, 0.1)
    )
    assert estimates(whole) == pytest.approx(estimates(tenths))


def test_a_nonparametric_fit_gives_the_recorded_figures():
    fitted = duration(pump(), baseline="nonparametric")
    done = curve(fitted, "maintainability")
    assert done.y == pytest.approx([np.mean(x >= HOURS) for x in done.x])
    assert fitted.report.derived[0].estimate == pytest.approx(HOURS.mean())


def test_each_job_keeps_its_own_covariates_and_the_mttr_is_over_their_mix():
    crews = ["day", "night", "day", "night", "day", "day"]
    fitted = duration(
        repairs([1, 10, 2, 14, 3, 2], "km", crew=crews), baseline="exponential", covariates=["crew"]
    )
    assert estimates(fitted) == pytest.approx({"rate": 1 / 2, "crew=night": np.log(2 / 12)})
    assert fitted.report.derived[0].estimate == pytest.approx(32 / 6)
    assert fitted.report.time_unit == "hours"


@pytest.mark.parametrize("shape", [0.3, 1.5, 200])
def test_the_mttr_holds_for_wide_and_narrow_spreads(shape):
    hours = 50 * stats.weibull_min.ppf((np.arange(12) + 0.5) / 12, shape)
    fitted = duration(repairs(hours.tolist()), baseline="weibull")
    found = estimates(fitted)
    assert fitted.report.derived[0].estimate == pytest.approx(
        found["scale"] * special.gamma(1 + 1 / found["shape"])
    )


def test_a_repair_rate_that_dies_away_has_no_mean():
    fitted = duration(repairs([0.1, 0.2, 0.3, 0.5, 1, 2, 9, 200]), baseline="gumbel")
    assert fitted.report.derived[0].estimate is None
    assert "no_finite_mean" in warning_codes(fitted)


def test_selection_applies_to_jobs():
    """Every duration occurs once on each shift, so the shift explains nothing."""
    jobs = repairs([1, 2, 3, 20, 30, 40] * 2, size=[1, 1, 1, 9, 9, 9] * 2, shift=["day"] * 6 + ["night"] * 6)
    fitted = duration(jobs, baseline="weibull", covariates=["size", "shift"], selection=SelectionOptions())
    assert fitted.options.covariates == ("size",)


def test_jobs_left_out_are_reported():
    fitted = duration(repairs([None, 0, 2, 4]), baseline="exponential")
    assert (fitted.report.failure_count, estimates(fitted)) == (2, {"rate": pytest.approx(1 / 3)})
    assert warning_codes(fitted) == ["downtime_missing", "zero_downtime", "small_sample"]


def test_refusals():
    with pytest.raises(InsufficientData, match="no failure model"):
        duration(pump()).forecasters()
    with pytest.raises(InsufficientData, match="No overhaul event"):
        duration(pump(), action="overhaul")
    with pytest.raises(InsufficientData, match="Every recorded repair took 4 hours"):
        duration(repairs([4, 4, 4]))
    with pytest.raises(InsufficientData, match="'size' is missing on device 'a'"):
        duration(repairs([1, 2, 3], size=[None, None, 5]), covariates=["size"])
    with pytest.raises(InvalidInput, match="the very duration"):
        duration(pump(), covariates=["last_downtime"])

import numpy as np
import pytest
from scipy import stats

from mendwise import FitOptions, fit
from mendwise.inference import named
from tests.support.fits import device, fit_devices
from tests.support.known_fleets import weibull_fleet


def by_test(fitted, parameter):
    return {test.name: test for test in fitted.report.tests if test.parameter == parameter}


def log_likelihood(histories, **options):
    return fit(histories, FitOptions(**options)).report.log_likelihood


def test_the_three_tests_of_a_grouping_match_the_poisson_table():
    counts = {"a": 5, "b": 12, "c": 9}
    devices = [device(site, np.arange(1, n + 1), 20, attributes={"site": site}) for site, n in counts.items()]
    tests = by_test(fit_devices(devices, model="nhpp", baseline="exponential", covariates=["site"]), "site")
    seen = np.array([*counts.values()])
    centred = np.log(seen) - np.average(np.log(seen), weights=seen)
    assert tests["likelihood_ratio"].p_value == pytest.approx(stats.power_divergence(seen, lambda_=0).pvalue)
    assert tests["score"].p_value == pytest.approx(stats.chisquare(seen).pvalue, rel=1e-5)
    assert (tests["wald"].statistic, tests["wald"].df) == (pytest.approx(seen @ centred**2, rel=1e-5), 2)


def test_a_constant_baseline_has_its_closed_form_ratio():
    times = np.array([30.0, 55, 70, 82, 91, 97])
    shape = 6 / np.log(100 / times).sum()
    test = by_test(fit_devices([device("a", times, 100)], model="nhpp"), "shape")["likelihood_ratio"]
    assert test.statistic == pytest.approx(12 * (np.log(shape) - 1 + 1 / shape))


def test_a_pm_effect_is_tested_at_both_bounds_with_half_the_usual_tail():
    histories = weibull_fleet(1, 10, 600, pm_every=80, pm_q=0.4)
    report = fit(histories, FitOptions(model="virtual_age", pm_effect="kijima2")).report
    useless, perfect = (test for test in report.tests if test.parameter == "pm_q")
    for test, model in ((useless, "nhpp"), (perfect, "virtual_age")):
        statistic = 2 * (report.log_likelihood - log_likelihood(histories, model=model))
        assert test.statistic == pytest.approx(statistic)
        assert test.p_value == pytest.approx(stats.chi2.sf(statistic, 1) / 2)
    assert (useless.null, perfect.null) == ("A PM has no effect.", "A PM undoes all wear.")
    constant = next(test for test in report.tests if test.parameter == "shape")
    flat = log_likelihood(histories, model="nhpp", baseline="exponential")
    assert (constant.statistic, constant.df) == (pytest.approx(2 * (report.log_likelihood - flat)), 2)


def test_an_estimate_on_the_tested_bound_has_a_p_value_of_one():
    alike = [device(name, [10, 20, 30], 35) for name in "abcd"]
    test = by_test(fit_devices(alike, model="nhpp", frailty=True), "frailty_variance")["likelihood_ratio"]
    assert test.p_value == 1


@pytest.mark.parametrize("model", ["guo", "lawless_thiagarajah"])
def test_a_repair_effect_is_tested_against_the_plain_trend(model):
    histories = weibull_fleet(1, 5, 500, repair_q=0.3)
    fitted = fit(histories, FitOptions(model=model, baseline="gumbel"))
    gain = fitted.report.log_likelihood - log_likelihood(histories, model="nhpp", baseline="gumbel")
    assert by_test(fitted, "gamma")["likelihood_ratio"].statistic == pytest.approx(2 * gain)


def test_only_wald_tests_are_run_on_a_large_record_or_under_a_robust_variance(monkeypatch):
    histories = weibull_fleet(1, 12, 300)

    def names(**options):
        return set(by_test(fit(histories, FitOptions(model="nhpp", covariates=["load"], **options)), "load"))

    assert names(variance="robust") == {"wald"}
    monkeypatch.setattr(named, "MOST_SPELLS_TO_REFIT", 10)
    assert names() == {"wald"}
    assert names(intervals="profile") == {"likelihood_ratio", "wald", "score"}


def test_a_fixed_parameter_is_not_tested():
    assert fit(weibull_fleet(1, 3, 300), FitOptions(model="nhpp", fixed={"shape": 2})).report.tests == ()

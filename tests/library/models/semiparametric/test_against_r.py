"""Values from R's survival 3.5.3, on the rows that `tests.support.awkward_fleet` prints."""

import json

import numpy as np
import pytest
from pytest import approx

from tests.support.awkward_fleet import awkward_fleet
from tests.support.fits import by_name, fit_devices
from tests.support.small_fleets import ROOT

Z = 1.959963985


def fitted(model="ag", covariates=("load", "pm_count"), **options):
    return fit_devices(awkward_fleet(), model=model, covariates=covariates, **options).report


def column(report, field):
    return [getattr(parameter, field) for parameter in report.parameters]


def statistics(report, name):
    return [test.statistic for test in report.tests if test.name == name]


def at_5_15_30(curve):
    places = np.searchsorted(curve.x, [5, 15, 30], side="right") - 1
    return [np.array(values)[places] for values in (curve.y, curve.lower, curve.upper)]


COXPH = {
    "efron": (
        [-139.023542, 0.426203191, -0.110374565],
        [0.139950822, 0.125538092],
        [0.128926571, 0.120271922],
        [10.5581263, 9.92922405, 5.43854664, 10.9285628],
    ),
    "breslow": (
        [-141.237917, 0.419409212, -0.105566431],
        [0.140936305, 0.124881901],
        [0.126019473, 0.110300853],
        [10.0616279, 9.45624939, 5.51778603, 11.088681],
    ),
}


@pytest.mark.parametrize("ties", COXPH)
def test_coxph(ties):
    """coxph(Surv(start, stop, event) ~ load + pm_count + strata(site), cluster = id)"""
    peak, errors, clustered_errors, tests = COXPH[ties]
    plain, robust = fitted(strata=["site"], ties=ties, variance="model"), fitted(strata=["site"], ties=ties)
    assert [plain.log_likelihood, *column(plain, "estimate")] == approx(peak)
    assert column(plain, "std_error") == approx(errors)
    assert column(robust, "std_error") == approx(clustered_errors)
    found = [
        statistics(plain, "likelihood_ratio")[0],
        *statistics(plain, "score"),
        *statistics(robust, "score"),
    ]
    assert [*found, *statistics(robust, "wald")] == approx(tests)
    assert {curve.stratum for curve in plain.curves} == {"site=a", "site=b"}


def test_gap_times_with_pooled_strata():
    """Surv(start - last_repair, stop - last_repair, event) ~ ... + strata(pmin(repair_count, 2))"""
    report = fitted("pwp_gap", max_events=3)
    found = [report.log_likelihood, *column(report, "estimate"), *column(report, "std_error")]
    assert found == approx([-162.179699, 0.302210869, -0.0338352593, 0.103640044, 0.0775795385])


def test_drop1_and_cox_zph():
    """cox.zph's `transform` was each time's mean rank among the failures."""
    report = fitted(variance="model")
    assert statistics(report, "likelihood_ratio")[1:] == approx([10.2426612, 0.22853674])
    assert statistics(report, "proportionality") == approx([0.604516957, 0.00044151073, 0.611170618])


def test_offsets_give_fixed_values_and_profile_limits():
    held = fitted(fixed={"load": 0.5})
    assert [held.log_likelihood, *column(held, "estimate")] == approx([-182.58511, 0.5, -0.0595954172])
    load = fitted(variance="model", intervals="profile").parameters[0]
    assert (load.lower, load.upper) == approx((0.154798411, 0.666862112), abs=2e-5)


def test_survfit():
    """At covariates zero, with conf.type = "log-log"; Kalbfleisch-Prentice is stype = 1."""
    hazard, survival = fitted(variance="model").curves
    assert at_5_15_30(hazard)[0] == approx([0.161520492, 0.441577809, 1.05540701])
    assert at_5_15_30(survival)[1] == approx([0.654808596, 0.377514822, 0.109856825])
    assert at_5_15_30(survival)[2] == approx([0.940244101, 0.818594717, 0.60390127])
    product_limit = fitted(baseline_estimator="kalbfleisch_prentice").curves[1]
    assert at_5_15_30(product_limit)[0] == approx([0.846595773, 0.635356881, 0.337444764])


def test_the_clustered_band():
    """survfit(Surv(start, stop, event) ~ 1, id = id, robust = TRUE)"""
    hazard, _, upper = at_5_15_30(fitted(covariates=(), ties="breslow").curves[0])
    assert hazard == approx([0.440977444, 1.16716792, 2.61788562])
    assert hazard * np.log(upper / hazard) / Z == approx([0.13005498, 0.267572498, 0.388868994])


AAREG = [
    [-0.0471409523, 0.392763043, 0.669367161],
    [0.150213769, 0.317540365, 0.928761616],
    [0.252255904, 0.0888832005, -0.254315603],
]
AAREG_ERRORS = {
    "model": [
        [0.298665231, 0.515042852, 0.742692845],
        [0.108957287, 0.185929663, 0.319441937],
        [0.263396108, 0.419369747, 0.677718673],
    ],
    "robust": [
        [0.275353523, 0.535770032, 0.663778564],
        [0.113010029, 0.238067356, 0.293484936],
        [0.228747162, 0.496142575, 0.68299968],
    ],
}
AAREG_TESTS = {"model": [10.8965276, 0.324033443], "robust": [13.7667101, 0.341864697]}


@pytest.mark.parametrize("variance", AAREG_ERRORS)
def test_aareg(variance):
    """aareg(Surv(start, stop, event) ~ load + site). The clustered tests weight its `dfbeta` by `tweight`."""
    report = fitted("aalen", ("load", "site"), variance=variance)
    values, _, upper = np.array([at_5_15_30(curve) for curve in report.curves]).swapaxes(0, 1)
    assert [curve.parameter for curve in report.curves] == [None, "load", "site=b"]
    assert values == approx(np.array(AAREG))
    assert (upper - values) / Z == approx(np.array(AAREG_ERRORS[variance]))
    assert statistics(report, "additive_effect")[1:] == approx(AAREG_TESTS[variance])


def reference(name):
    path = ROOT.parent / "shared" / "reference" / f"{name}.json"
    if not path.exists():
        pytest.skip("The reference histories are not here.")
    return json.loads(path.read_text())


@pytest.mark.parametrize("name", ["bladder", "engines", "pump_lives_after_pm", "pump_lives_after_repair"])
def test_reference_histories(name):
    case = reference(name)
    checks = [check for check in case["checks"] if "ties" in check["fit"]]
    assert checks
    for check in checks:
        fit = fit_devices(case["devices"], case["fleet"]["time_unit"], **check["fit"])
        found = {"log_likelihood": fit.report.log_likelihood}
        for key, parameter in by_name(fit).items():
            found |= {key: parameter.estimate, f"se:{key}": parameter.std_error}
        assert {key: found[key] for key in check["expect"]} == approx(check["expect"], rel=1e-5)

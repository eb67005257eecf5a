import numpy as np
import pytest
from scipy import stats

from mendwise import Fit, FitOptions, InvalidInput, SelectionOptions, read_histories
from mendwise.models.report import Estimate, FitReport
from mendwise.models.selection import fit_selected
from tests.support.fits import by_name, device, fit_devices, warning_codes

NAMES = ["load", "copy", "noise", "constant", "site"]


def fleet():
    """Only `load` and `site` matter."""
    rng, devices = np.random.default_rng(4), []
    for name in range(90):
        load, site = rng.normal(), "abc"[name % 3]
        attributes = dict(zip(NAMES, [load, load + 0.25 * rng.normal(), rng.normal(), 1, site], strict=True))
        failures = rng.uniform(0, 10, rng.poisson(4 * np.exp(0.8 * load + 0.6 * (site == "c"))))
        devices.append(device(name, failures.tolist(), 10, attributes=attributes))
    return devices


def trace(fitted):
    return [(step.action, step.covariate) for step in fitted.report.selection]


@pytest.mark.parametrize("model", ["nhpp", "ag"])
def test_only_the_covariates_that_matter_stay(model):
    fitted = fit_devices(
        fleet(), model=model, covariates=NAMES, selection=SelectionOptions(entry=0.01, exit=0.01)
    )
    assert trace(fitted) == [("screened", "copy"), ("removed", "constant"), ("removed", "noise")]
    assert (
        fitted.report.parameters
        == fit_devices(fleet(), model=model, covariates=["load", "site"]).report.parameters
    )
    before = by_name(fit_devices(fleet(), model=model, covariates=["load", "noise", "site"]))
    assert fitted.report.selection[-1].p_value == pytest.approx(before["noise"].p_value)
    assert {"selected_covariates", "not_estimable"} <= set(warning_codes(fitted))


def test_the_levels_of_a_category_are_tested_together():
    options = {"model": "ag", "covariates": ["site"]}
    report = fit_devices(fleet(), **options).report
    beta = np.array([parameter.estimate for parameter in report.parameters])
    (step,) = fit_devices(fleet(), **options, selection=SelectionOptions(entry=0, exit=0)).report.selection
    assert step.p_value == pytest.approx(stats.chi2.sf(beta @ np.linalg.solve(report.covariance, beta), 2))


def test_fixed_and_required_covariates_stay():
    strict = SelectionOptions(entry=0, exit=0)
    fitted = fit_devices(
        fleet(), model="ehsani", covariates=["load", "copy"], fixed={"copy": 0.1}, selection=strict
    )
    assert fitted.options.covariates == ("copy", "repair_count")


def test_a_covariate_that_separates_the_failures_is_named():
    devices = [device(i, [i + 1] * (i < 5), 10, attributes={"old": int(i < 5)}) for i in range(10)]
    fitted = fit_devices(devices, model="nhpp", covariates=["old"], selection=SelectionOptions())
    assert trace(fitted) == [("removed", "old")]
    assert "diverging" in warning_codes(fitted)


def test_a_removed_covariate_can_enter_again():
    scores = {("load", "noise", "site"): [0.1, 0.5, 3], ("noise", "site"): [0.4, 3], ("load", "site"): [2, 3]}

    def scripted(histories, options, progress):
        z = scores.get(options.covariates, [3])
        parameters = [
            Estimate(name=n, estimate=v, std_error=1) for n, v in zip(options.covariates, z, strict=True)
        ]
        sizes = {
            "time_unit": "days",
            "device_count": 1,
            "failure_count": 1,
            "covariance": np.eye(len(z)).tolist(),
        }
        return Fit(
            FitReport(model="", baseline=None, converged=True, parameters=parameters, **sizes), options
        )

    options = FitOptions(covariates=["load", "noise", "site"], selection=SelectionOptions())
    fitted = fit_selected(scripted, read_histories(fleet(), "days"), options)
    assert trace(fitted) == [("removed", "load"), ("removed", "noise"), ("entered", "load")]


def test_entry_may_not_exceed_exit():
    with pytest.raises(InvalidInput, match="at most `exit`"):
        fit_devices(fleet(), model="nhpp", selection=SelectionOptions(entry=0.3))

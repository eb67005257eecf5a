from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from mendwise import CheckOptions, FitOptions, InsufficientData, check, compare, fit, read_histories
from tests.support.fits import estimates, fit_devices, warning_codes

RENEWING = {"model": "virtual_age", "repair_effect": "perfect"}
FAILURES = [[5, 95, 210], [40, 120, 245], [12, 130, 200, 295], []]


def day(number):
    return (date(2020, 1, 1) + timedelta(number)).isoformat()


def old(name, failures=(), others=(), start="observed_from"):
    events = [*({"type": "repair", "at": day(t)} for t in failures), *others]
    return {"id": str(name), start: day(0), "observed_until": day(300), "events": events}


PUMPS = [old(i, times) for i, times in enumerate(FAILURES)]


@pytest.mark.parametrize("options", [RENEWING, {"model": "post_action", "covariates": []}])
def test_the_wait_for_the_first_renewal_is_left_out(options):
    gaps = np.concatenate([np.diff(times) for times in FAILURES[:3]])
    lives = stats.CensoredData(gaps, right=[300 - times[-1] for times in FAILURES[:3]])
    shape, _, scale = stats.weibull_min.fit(lives, 5, floc=0, scale=100)
    fitted = fit_devices(PUMPS, "days", **options)
    assert list(estimates(fitted).values()) == pytest.approx([shape, scale], rel=1e-3)
    assert fitted.report.failure_count == 7
    assert warning_codes(fitted)[0] == "unknown_age_left_out"
    assert "late_entry" not in warning_codes(fitted)


@pytest.mark.parametrize("options", [{"model": "nhpp"}, {"model": "virtual_age"}, {"model": "ehsani"}])
def test_a_model_that_needs_the_true_age_says_so(options):
    fitted = fit_devices(PUMPS, "days", **options)
    assert (fitted.report.failure_count, warning_codes(fitted)[0]) == (10, "unknown_age")
    assert "in_service" in fitted.report.warnings[0].message


def test_a_constant_rate_needs_no_age():
    fitted = fit_devices(PUMPS, "days", model="nhpp", baseline="exponential")
    assert estimates(fitted) == {"rate": pytest.approx(10 / 1200)}
    assert warning_codes(fitted) == ["small_sample"]


def test_a_few_devices_of_unknown_age_are_left_out_of_a_model_of_true_age():
    known = [old(i, times, start="in_service") for i, times in enumerate(FAILURES)]
    fitted = fit_devices([*known, old("old", [1, 2, 3])], "days", model="nhpp")
    assert estimates(fitted) == pytest.approx(estimates(fit_devices(known, "days", model="nhpp")))


def test_a_record_with_too_little_after_its_renewals_is_still_fitted():
    fitted = fit_devices([old(i, [t]) for i, t in enumerate([50, 120, 260])], "days", **RENEWING)
    assert (fitted.report.failure_count, warning_codes(fitted)[0]) == (3, "unknown_age")


def test_a_counted_period_that_holds_the_renewal_is_left_out_whole():
    counts = [
        {"type": "repair", "at": day(until), "failed_after": day(until - 100), "count": count}
        for until, count in [(100, 9), (200, 2), (300, 4)]
    ]
    devices = [old("a", others=[{"type": "pm", "at": day(50)}, *counts])]
    fitted = fit_devices(devices, "days", model="virtual_age", fixed={"shape": 2})
    assert estimates(fitted)["scale"] == pytest.approx(np.sqrt((250**2 - 50**2) / 6))


def test_checks_and_comparisons_see_the_stretches_that_the_fit_saw():
    histories = read_histories(PUMPS, "days")
    fitted = fit(histories, FitOptions(**RENEWING))
    rows = check(fitted, histories, CheckOptions(resamples=19)).by_device
    assert sum(row.observed for row in rows) == 7
    assert sum(row.expected for row in rows) == pytest.approx(7)
    with pytest.raises(InsufficientData) as refusal:
        compare(fitted, fit(histories, FitOptions(model="nhpp", baseline="exponential")))
    assert refusal.value.code == "different_data"

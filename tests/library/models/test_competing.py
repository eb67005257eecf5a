import json

import numpy as np
import pytest

from mendwise import Fit, InsufficientData, read_histories
from mendwise.histories import Kind
from tests.support.fits import cohort_at, estimates, fit_devices, warning_codes

MODES = [(4, "seal"), (10, "bearing"), (12, "seal"), (15, "seal"), (20, None)]
PUMP = [{"id": "a", "events": [{"type": "repair", "time": time, "mode": mode} for time, mode in MODES]}]
CONSTANT = {"model": "nhpp", "baseline": "exponential"}


def test_each_mode_gets_its_own_rate_and_the_device_their_sum():
    fitted = Fit.from_json(json.loads(json.dumps(fit_devices(PUMP, modes="all", **CONSTANT).to_json())))
    rates = {"rate@bearing": 0.05, "rate@seal": 0.15, "rate@unspecified": 0.05}
    assert estimates(fitted) == pytest.approx(rates)
    assert fitted.report.log_likelihood == pytest.approx(2 * np.log(0.05) + 3 * np.log(0.15) - 5)
    histories = read_histories(PUMP, "hours")
    cohort = cohort_at(fitted.forecasters()[0].process, histories, histories.spells.present)
    assert cohort.cumulative(np.array([8.0])) == pytest.approx(2)


def test_a_repair_renews_only_the_mode_that_failed():
    renewing = {"model": "virtual_age", "repair_effect": "perfect", "fixed": {"shape": 2, "scale": 10}}
    process = fit_devices(PUMP, modes=["seal", "bearing"], **renewing).candidates[0].process
    histories = read_histories(PUMP, "hours")
    cohort = cohort_at(process, histories, histories.spells.present.repeat(2))
    # The seal is 5 hours old and the bearing 10, so a third of the failures are the seal's.
    assert cohort.intensity(np.zeros(2)) == pytest.approx([0.3, 0.3])
    cohort.act(np.full(2, Kind.REPAIR), lambda _: np.zeros(2), lambda: np.array([0.33, 0.34]))
    assert cohort.intensity(np.zeros(2)) == pytest.approx([0.2, 0.1])


def test_modes_left_out_are_pointed_out():
    fitted = fit_devices(PUMP, modes=["seal"], **CONSTANT)
    assert estimates(fitted) == pytest.approx({"rate": 0.15})
    assert "modes_left_out" in warning_codes(fitted)
    with pytest.raises(InsufficientData, match="No observed failure has mode 'shaft'"):
        fit_devices(PUMP, modes=["shaft"], **CONSTANT)


def test_a_mode_too_rare_for_the_model_still_counts():
    fitted = fit_devices(PUMP, modes="all", model="nhpp")
    assert estimates(fitted)["rate@unspecified"] == pytest.approx(0.05)
    assert "mode_simplified" in warning_codes(fitted)

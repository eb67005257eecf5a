import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import gamma

import mendwise
from tests.support.planning import codes, forecast, known, wearing_devices


def test_constant_rates_give_the_two_state_markov_formula():
    result = forecast(known(shape=1.0, scale=200.0), horizon=300, repair_hours=50)
    fail, mend, time = 1 / 200, 1 / 50, np.array(result.time)
    steady, passing = mend / (fail + mend), fail / (fail + mend)
    assert result.availability == approx(steady + passing * np.exp(-(fail + mend) * time), abs=0.003)
    mean = steady + passing * -np.expm1(-(fail + mend) * 300) / ((fail + mend) * 300)
    assert result.mean_availability == approx(mean, abs=0.001)
    assert result.expected_failures[-1] == approx(fail * 300 * mean, rel=0.005)
    assert result.reliability == approx(np.exp(-fail * time))
    assert result.lower == result.availability == result.upper


def test_holcomb_is_jungs_formula_in_one_unit():
    result = forecast(known(unit="days"), horizon=2000, repair_hours=48, method="holcomb", threshold=0.995)
    rate = 2.5 / 1000 * (np.array(result.time) / 1000) ** 1.5
    assert result.intensity == approx(rate, abs=1e-12)
    assert result.availability == approx(0.5 / (rate + 0.5))
    assert result.threshold_crossing == approx(1000 * (0.5 * 0.005 / 0.995 * 400) ** (2 / 3), rel=1e-3)


def test_periodic_pm_gives_the_closed_form_for_failures_and_cost():
    costs = mendwise.Costs(repair=5, pm=1)
    result = forecast(known(), horizon=4000, pm_interval=800, repair_hours=0, pm_hours=0, costs=costs)
    failures = 5 * 0.8**2.5
    assert result.failures.mean == approx(failures)
    assert (result.failures.lower, result.failures.upper) == tuple(
        stats.poisson.ppf([0.025, 0.975], failures)
    )
    assert result.cost.mean == approx(5 * failures + 4)
    assert result.failure_probability == approx(-np.expm1(-failures))
    assert result.time_to_failure.mean == approx(1000 * gamma(1.4), rel=0.002)
    assert result.time_to_failure.median == approx(1000 * np.log(2) ** 0.4, rel=0.002)


def test_planned_stops_lower_availability_but_cross_no_threshold():
    result = forecast(known(), horizon=5200, pm_interval=100, repair_hours=0, pm_hours=4, threshold=0.99)
    assert result.mean_availability == approx(100 / 104)
    assert result.threshold_crossing is None


def test_a_device_goes_on_from_the_end_of_its_record():
    old = {"id": "old", "observed_until": 2200, "events": [{"type": "pm", "time": 1000}]}
    fitted = known([*wearing_devices(), old])
    result = forecast(fitted, horizon=300, device="old", repair_hours=0)
    assert result.expected_failures[-1] == approx(1.5**2.5 - 1.2**2.5)
    overdue = forecast(fitted, horizon=300, device="old", repair_hours=0, pm_hours=0, pm_interval=1000)
    assert overdue.expected_failures[-1] == approx(0.3**2.5)


def test_a_fleet_adds_up_its_devices():
    fitted = known()
    ages = [4000 - max(e["time"] for e in d["events"] if e["type"] == "pm") for d in wearing_devices()]
    expected = np.array([((age + 500) / 1000) ** 2.5 - (age / 1000) ** 2.5 for age in ages])
    result = forecast(fitted, horizon=500, devices="all", repair_hours=0)
    assert [device.expected_failures for device in result.devices] == approx(expected)
    assert [device.failure_probability for device in result.devices] == approx(-np.expm1(-expected))
    interval = stats.poisson.ppf([0.025, 0.975], expected.sum())
    assert [result.failures.lower, result.failures.upper] == approx(interval, abs=1)


def test_the_band_is_the_uncertainty_of_the_rate():
    histories = mendwise.read_histories(wearing_devices(40, shape=1.0), "hours")
    fit = mendwise.fit(histories, mendwise.FitOptions(model="nhpp", baseline="exponential"))
    rate = fit.report.parameters[0]
    result = forecast((fit, histories), horizon=2000, repair_hours=10, uncertainty=True)
    down = [1 - result.mean_availability_upper, 1 - result.mean_availability_lower]
    assert down == approx([10 * r / (1 + 10 * r) for r in (rate.lower, rate.upper)], rel=0.03)


def test_future_conditions_and_a_usage_rate():
    devices = [device | {"attributes": {"load": index % 2}} for index, device in enumerate(wearing_devices())]
    fitted = known(devices, "km", covariates=["load"], fixed={"load": np.log(3)})
    asked = {"horizon": 1000, "repair_hours": 2, "method": "holcomb", "usage_per_day": 240}
    heavy, mixed = forecast(fitted, **asked, covariates={"load": 1}), forecast(fitted, **asked)
    assert heavy.expected_failures[-1] == approx(3)
    assert heavy.availability[-1] == approx(1 / (1 + 3 * 2.5e-3 * 20))
    assert mixed.expected_failures[-1] == approx(2)
    assert codes(mixed) - codes(heavy) == {"mixed_conditions"}
    with pytest.raises(mendwise.InsufficientData, match="usage_per_day"):
        forecast(fitted, horizon=10, repair_hours=2)
    with pytest.raises(mendwise.InvalidInput, match="does not use 'speed'"):
        forecast(fitted, **asked, covariates={"speed": 1})


def test_downtime_is_asked_for_and_never_made_up():
    with pytest.raises(mendwise.InsufficientData, match="Give `repair_hours`,"):
        forecast(known(), horizon=100)
    with pytest.raises(mendwise.InsufficientData, match="Give `pm_hours`,"):
        forecast(known(), horizon=100, repair_hours=1, pm_interval=10)
    recorded = forecast(known(wearing_devices(shape=1.0, downtime_hours=20), shape=1.0), horizon=5000)
    assert recorded.availability[-1] == approx(1000 / 1020, abs=0.001)


def test_a_model_that_explodes_is_named_and_stays_finite():
    fitted = known(model="cox", covariates=["repair_count"], shape=1.0, fixed={"repair_count": 0.01})
    assert "runaway_failures" not in codes(forecast(fitted, horizon=2000, repair_hours=0.001, points=3))
    fitted = known(model="cox", covariates=["repair_count"], shape=1.0, fixed={"repair_count": 0.5})
    result = forecast(fitted, horizon=1000, repair_hours=0.001, points=3)
    assert "runaway_failures" in codes(result)
    assert np.isfinite([*result.intensity, *result.expected_failures, *result.availability]).all()

from datetime import date

import numpy as np
from pytest import approx

import mendwise
from tests.support.planning import known, plan, wearing_devices

BEST = 1000 * (1 / 7.5) ** 0.4


def since_pm(name, age, **fields):
    return {"id": name, "observed_until": 1000 + age, "events": [{"type": "pm", "time": 1000}], **fields}


def test_the_next_pm_allows_for_the_time_since_the_last():
    fitted = known(
        [*wearing_devices(), since_pm("fresh", 100, in_service="2020-01-01"), since_pm("late", 700)], "days"
    )
    fresh, late = plan(fitted, devices=["fresh", "late"]).devices
    assert fresh.pm_times[:2] == approx([BEST - 100, 2 * BEST - 100], rel=0.002)
    assert fresh.failure_probability == approx(-np.expm1(0.1**2.5 - (BEST / 1000) ** 2.5), rel=0.005)
    assert abs((fresh.due_dates[0] - date(2020, 1, 1)).days - 1446) <= 1
    assert (late.next_pm, late.due_dates) == (0, None)


def test_a_horizon_is_shared_evenly_with_the_time_already_run():
    (device,) = plan(known([*wearing_devices(), since_pm("a", 200)]), devices=["a"], horizon=1600).devices
    assert device.pm_times == approx([250, 700, 1150], rel=0.01)


def test_each_device_has_its_own_interval_and_verdict():
    loads = {"light": -30.0, "usual": 0.0, "heavy": 2.0}
    others = [device | {"attributes": {"load": 0}} for device in wearing_devices()]
    devices = [since_pm(name, 0, attributes={"load": load}) for name, load in loads.items()]
    fitted = known(others + devices, covariates=["load"], fixed={"load": 1.0})
    light, usual, heavy = plan(fitted, devices=list(loads)).devices
    assert (light.verdict, light.next_pm, light.pm_times) == ("run_to_failure", None, ())
    assert (usual.interval, heavy.interval) == approx((BEST, BEST * np.exp(-2 / 2.5)), rel=0.005)
    assert plan(fitted, devices=["usual"]).devices[0].interval == approx(usual.interval)


def test_a_device_that_fails_often_gets_more_pm():
    devices = wearing_devices(20) + [device | {"id": "lemon"} for device in wearing_devices(1, scale=500.0)]
    histories = mendwise.read_histories(devices, "hours")
    fit = mendwise.fit(histories, mendwise.FitOptions(model="virtual_age", frailty=True))
    result = plan((fit, histories), devices=["lemon"])
    frailty, shape = fit.report.frailties[0].frailty, fit.report.parameters[0].estimate
    assert frailty > 2
    assert result.devices[0].interval == approx(result.interval * frailty ** (-1 / shape), rel=0.01)


def test_other_policies_go_on_from_where_a_device_stands():
    events = [{"type": "pm", "time": 1000}, {"type": "repair", "time": 1200}]
    devices = [*wearing_devices(), {"id": "a", "observed_until": 1300, "events": events}]
    fitted = known(devices, repair_effect="perfect")
    for policy in ("age", "risk_limit", "failure_limit"):
        result = plan(fitted, policy=policy, devices=["a"])
        assert result.devices[0].next_pm == approx(result.interval - 100, rel=0.002)
    fitted = known(devices, pm_effect="kijima1", fixed={"pm_q": 0.3})
    result = plan(fitted, policy="overhaul", overhaul=12, devices=["a"])
    assert result.devices[0].actions.index("overhaul") == result.count - 1

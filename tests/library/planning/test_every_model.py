"""The planner never asks which model it holds."""

import json
from dataclasses import asdict

import pytest

import mendwise
from tests.support.planning import forecast, plan, wearing_devices

DEVICES = wearing_devices(10, downtime_hours=5.0, labor_hours=2.0)
for device in DEVICES:
    for index, event in enumerate(device["events"]):
        event |= {"mode": "ab"[index % 2]} if event["type"] == "repair" else {}


@pytest.mark.parametrize(
    "options",
    [
        {"model": "aft", "baseline": "lognormal"},
        {"model": "cox", "baseline": "nonparametric", "covariates": ["pm_labor"]},
        {"model": "post_action", "baseline": "weibull"},
        {"model": "virtual_age", "modes": "all"},
        {"model": "virtual_age", "pm_effect": "pq"},
        {"model": "virtual_age", "pm_effect": "intensity_reduction"},
        {"model": "pwp_gap", "max_events": 2},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_under_the_present_habit_each_model_predicts_the_record(options):
    histories = mendwise.read_histories(DEVICES, "hours")
    fitted = mendwise.fit(histories, mendwise.FitOptions(**options)), histories
    curve = forecast(fitted, horizon=4000, pm_interval=900, points=11)
    schedule = plan(fitted, horizon=4000, devices=["d0"])
    json.dumps([asdict(curve), asdict(schedule)], allow_nan=False)
    recorded = fitted[0].report.failure_count / len(DEVICES)
    assert curve.failures.mean == pytest.approx(recorded, rel=0.25)
    if habit := schedule.current_practice:
        assert habit.availability == pytest.approx(curve.mean_availability, abs=0.001)

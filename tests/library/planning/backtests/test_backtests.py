from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

import mendwise
from mendwise.planning.backtests.scores import own_rates
from tests.support.planning import codes

CONSTANT = mendwise.FitOptions(model="nhpp", baseline="exponential")


def backtest(devices, unit="days", **options):
    options = mendwise.BacktestOptions(**{"fit": CONSTANT, **options})
    return mendwise.backtest(mendwise.read_histories(devices, unit), options)


def aged(name, until, *times, **more):
    events = [{"type": "repair", "time": time} for time in times]
    return {"id": name, "observed_until": until, "events": events, **more}


def day(number):
    return (datetime(2020, 1, 1) + timedelta(days=float(number))).isoformat()


def dated(name, start, until, *days, **more):
    events = [{"type": "repair", "at": day(number)} for number in days]
    return {"id": name, "in_service": day(start), "observed_until": day(until), "events": events, **more}


def test_a_fold_worked_by_hand():
    """Six failures in 250 days. `a` then has three in 50 days, and `b` none in the 25 that it stays."""
    devices = [aged("a", 200, 10, 20, 30, 110, 120, 150, 151), aged("b", 125, 40, 100), aged("gone", 50, 5)]
    result = backtest(devices, cutoffs=[100], horizon=50, fit=replace(CONSTANT, fixed={"rate": 0.04}))
    (fold,) = result.folds
    assert (fold.cutoff, fold.devices, fold.actual, fold.covered) == (100, 2, 3, True)
    assert fold.failures.mean == approx(3)
    assert fold.deviance == approx(3 * np.log(3 / 2) - 3 + 2 + 1)
    assert fold.constant_rate_deviance == approx(3 * np.log(3 / 1.2) - 3 + 1.2 + 0.6)
    assert "record_too_short" in codes(result)


def test_own_rates_shrink_as_far_as_the_devices_are_alike():
    rng, service = np.random.default_rng(0), np.full(4000, 10.0)
    failures = rng.poisson(service * rng.gamma(2, 0.25, 4000))
    assert own_rates(failures, service) == approx((2 + failures) / (4 + service), rel=0.06)
    assert own_rates(np.array([4.0, 5, 6]), service[:3]) == approx(0.5, rel=1e-3)


def test_dated_devices_count_for_as_long_as_they_stay_and_later_ones_are_left_out():
    idle = [{"from": day(110), "until": day(140)}]
    devices = [
        dated("whole", 0, 400, 10.5, 50.5, 120.5, 250.5),
        dated("retires", 0, 150, 70.5, 140.5),
        dated("rests", 0, 400, idle=idle),
        dated("later", 120, 400, 130.5),
    ]
    fit = replace(CONSTANT, fixed={"rate": 0.01})
    (fold,) = backtest(devices, cutoffs=[day(100)], horizon=100, fit=fit).folds
    assert (fold.cutoff, fold.devices, fold.later_devices, fold.actual) == ("2020-04-10", 3, 1, 2)
    assert fold.failures.mean == approx(0.01 * (100 + 50 + 70))


def test_by_default_three_folds_tile_the_later_half_of_the_record():
    times = np.arange(5.5, 600, 10)
    result = backtest([aged("a", 600, *times)])
    assert ([fold.cutoff for fold in result.folds], result.horizon) == ([300, 400, 500], 100)
    result = backtest([dated("a", 0, 600, *times)])
    assert [(fold.cutoff, fold.actual) for fold in result.folds] == [
        (day(n)[:10], 10) for n in (300, 400, 500)
    ]


def _plant(later_seed):
    """The same up to day 300, and otherwise after it: failures, modes, PMs, downtimes and costs."""
    devices = []
    for number in range(6):
        events = []
        for start, end, seed in ((0, 300, 0), (300, 500, later_seed)):
            rng = np.random.default_rng([seed, number])
            for kind, count in (("repair", rng.poisson(4 * (1 + seed))), ("pm", rng.integers(3, 7))):
                label = {"mode" if kind == "repair" else "task": f"{kind} {seed}"}
                events += [
                    {
                        "type": kind,
                        "at": day(at),
                        "downtime_hours": rng.uniform(1, 9 + 90 * seed),
                        "cost": seed,
                    }
                    | label
                    for at in rng.uniform(start, end - 15, count)
                ]
        devices.append(dated(f"d{number}", 0, 500) | {"events": events})
    return devices


@pytest.mark.parametrize("cutoff", [day(300), 280.0])
@pytest.mark.parametrize("fit", [mendwise.FitOptions(), mendwise.FitOptions(model="virtual_age")])
def test_nothing_after_the_cutoff_reaches_the_forecast(fit, cutoff):
    one, other = (backtest(_plant(seed), cutoffs=[cutoff], horizon=60, fit=fit).folds[0] for seed in (1, 2))
    assert (one.model, one.failures) == (other.model, other.failures)
    assert one.actual != other.actual


def test_a_group_is_tested_alone():
    devices = [
        aged(name, 200, 20, 60, *later, attributes={"site": name})
        for name, later in (("x", [150]), ("y", []))
    ]
    assert backtest(devices, cutoffs=[100], where={"site": "x"}).folds[0].actual == 1
    assert backtest(devices, cutoffs=[100], fit=replace(CONSTANT, where={"site": "y"})).folds[0].actual == 0


def test_a_cutoff_that_cannot_be_tried_is_named_and_the_others_stand():
    result = backtest([aged("a", 300, 60, 70, 80, 150)], cutoffs=[50, 100, 400])
    assert ([fold.cutoff for fold in result.folds], result.horizon) == ([100], 200)
    assert [warning.code for warning in result.warnings].count("cutoff_skipped") == 2


@pytest.mark.parametrize("options", [{}, {"horizon": 90}, {"cutoffs": [150]}])
def test_a_record_that_is_too_short_says_so(options):
    with pytest.raises(mendwise.InsufficientData, match="too short for a backtest") as refusal:
        backtest([aged("a", 100, 99)], **options)
    assert refusal.value.code == "record_too_short"


@pytest.mark.parametrize("cutoffs", [["2020-01-01"], ["soon"], [-1], [], [5, "2020-01-01"]])
def test_unusable_cutoffs_are_refused(cutoffs):
    with pytest.raises(mendwise.InvalidInput) as refusal:
        backtest([aged("a", 100, 10, 20)], cutoffs=cutoffs)
    assert refusal.value.faults[0].pointer.startswith("/cutoffs")

from collections import Counter
from datetime import date, timedelta
from itertools import combinations, product

import numpy as np
import pytest
from pytest import approx

import mendwise
from mendwise.planning.calendars.crew import crew_of
from mendwise.planning.calendars.penalties import Penalties
from mendwise.planning.calendars.placing import place
from tests.support.planning import codes, known, wearing_devices

MONDAY = date(2027, 1, 4)
EVERY_DAY = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def all_routes(days):
    return [route for count in range(len(days) + 1) for route in combinations(days, count)]


def least_by_brute_force(costs_of_routes, per_day, per_week):
    def fits(routes):
        days = [day for route in routes for day in route]
        busiest = [max(Counter(day // n for day in days).values(), default=0) for n in (1, 7)]
        return busiest[0] <= per_day and busiest[1] <= per_week

    choices = sorted(product(*costs_of_routes), key=lambda choice: sum(cost for cost, _ in choice))
    return next(sum(cost for cost, _ in choice) for choice in choices if fits([route for _, route in choice]))


@pytest.mark.parametrize("seed", range(8))
def test_placing_matches_brute_force_whatever_the_penalties(seed):
    rng = np.random.default_rng(seed)
    shapes = ((9, 3), (10, 3), (10, 3), (3,))
    first, gap, open_gap, none = (rng.exponential(size=shape) for shape in shapes)
    penalties = Penalties(first, 0.2 * gap, open_gap + np.arange(10)[:, None], none + 9)
    per_week, blackout = 2 + seed % 3, [MONDAY + timedelta(days=day) for day in (1, 3)]
    options = mendwise.CalendarOptions(
        days=9, crew_hours_per_day=1, crew_hours_per_week=per_week, blackout_dates=blackout
    )
    placed = place(penalties, crew_of(options, MONDAY, 1.0)[0], tolerance=0.0)
    routes = [
        [(penalties.of(device, route), route) for route in all_routes([0, 2, 4, 7, 8])] for device in range(3)
    ]
    least = least_by_brute_force(routes, 1, per_week)
    assert (placed.cost, placed.bound) == approx((least, least), abs=1e-5)
    assert sum(penalties.of(device, route) for device, route in enumerate(placed.routes)) == approx(least)


def aged(ages, scale):
    own = [
        {"id": f"a{i}", "observed_until": 9 + age, "events": [{"type": "pm", "time": 9}]}
        for i, age in enumerate(ages)
    ]
    others = wearing_devices(scale=scale, pm_every=0.9 * scale, until=4 * scale)
    return known(others + own, "days", scale=scale), [device["id"] for device in own]


def calendar(fitted, devices, **options):
    usual = {
        "start": MONDAY,
        "pm_labor_hours": 4,
        "uncertainty": False,
        "costs": mendwise.Costs(repair=5, pm=1),
    }
    return mendwise.calendar(*fitted, mendwise.CalendarOptions(devices=devices, **usual | options))


def test_a_small_calendar_has_the_least_true_cost():
    ages, scale, days = (8, 7, 5), 15.0, 10
    best = scale * (1 / 7.5) ** 0.4
    rate = (1 + 5 * (best / scale) ** 2.5) / best

    def excess(age, route):
        gaps = np.diff([-age, *route, days]).astype(float)
        gaps[-1] = max(gaps[-1], best)
        return (1 + 5 * (gaps / scale) ** 2.5 - rate * gaps).sum()

    fitted, devices = aged(ages, scale)
    blackout = [MONDAY + timedelta(days=day) for day in (1, 3, 7)]
    result = calendar(fitted, devices, days=days, crew_hours_per_day=4, blackout_dates=blackout)
    routes = [[(e.date - MONDAY).days for e in result.entries if e.device == device] for device in devices]
    least = least_by_brute_force(
        [[(excess(age, r), r) for r in all_routes([0, 2, 4, 8, 9])] for age in ages], 1, 99
    )
    assert sum(map(excess, ages, routes)) == approx(least)
    free = sum(min(excess(age, route) for route in all_routes(range(days))) for age in ages)
    assert result.crew_limit_cost == approx(least - free, rel=0.05)
    assert result.optimality_gap == approx(0, abs=1e-6)


def test_with_no_limits_each_device_keeps_its_own_schedule():
    result = calendar(*aged([10], 100.0), days=100, working_days=EVERY_DAY)
    assert [(entry.date - MONDAY).days for entry in result.entries] == approx([34.7, 79.3], abs=1)
    assert (result.crew_limit_cost, result.unplaced, result.crew_utilization) == (0, (), None)


def test_a_short_crew_is_never_overbooked_and_the_shortfall_is_told():
    fitted, devices = aged(range(0, 60, 2), 100.0)
    result = calendar(fitted, devices, days=120, crew_hours_per_day=8, crew_hours_per_week=13)
    dates = [entry.date for entry in result.entries]
    assert max(Counter(dates).values()) <= 2
    assert max(Counter(day.isocalendar().week for day in dates).values()) == 3
    assert all(day.weekday() < 5 for day in dates)
    assert result.unplaced
    assert result.crew_limit_cost > 0
    assert result.optimality_gap < 0.005


def test_a_pm_that_fits_no_day_is_reported():
    result = calendar(*aged([10], 100.0), days=100, crew_hours_per_day=3)
    assert (result.entries, result.unplaced[0].wanted, result.unplaced[0].placed) == ((), 2, 0)
    assert "no_capacity" in codes(result)


def test_where_pm_does_not_pay_the_calendar_is_empty():
    result = calendar(known(unit="days", shape=1.0), ["d0"], crew_hours_per_day=8)
    assert (result.entries, result.run_to_failure) == ((), ("d0",))


@pytest.mark.parametrize(("missing", "cure"), [("start", "`start`"), ("pm_labor_hours", "`pm_labor_hours`")])
def test_what_is_missing_is_asked_for(missing, cure):
    with pytest.raises(mendwise.InsufficientData, match=cure):
        calendar(*aged([10], 100.0), crew_hours_per_day=8, **{missing: None})

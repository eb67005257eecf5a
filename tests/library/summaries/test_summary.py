import json
from dataclasses import asdict

import numpy as np
import pytest
from scipy import stats

from mendwise.errors import InsufficientData, InvalidInput
from mendwise.histories import read_histories
from mendwise.summaries import SummaryOptions, summarize
from tests.support.small_fleets import device, pump, pump_devices


def summary_of(devices, unit="days", **options):
    return summarize(read_histories(devices, unit), SummaryOptions(**options))


def codes(summary):
    return {warning.code for warning in summary.warnings}


def test_the_pump_by_hand():
    summary, (_, *events) = summarize(pump()), pump_devices()[0]["events"]
    days, down = sum(e["gap"] for e in events), sum(e["downtime_hours"] for e in events)
    counts = summary.counts
    assert (counts.failures, counts.pms, counts.earlier_events) == (48, 21, 1)
    assert summary.mtbf == pytest.approx(days / 48)
    assert summary.mtbf_lower == pytest.approx(2 * days / stats.chi2.ppf(0.975, 98))
    assert summary.mtbf_upper == pytest.approx(2 * days / stats.chi2.ppf(0.025, 96))
    assert summary.availability == pytest.approx(24 * days / (24 * days + down))
    assert summary.total_cost is summary.mean_cumulative_cost is None


def test_no_failure_bounds_the_mtbf_from_below():
    summary = summary_of([device("a", [], 100)], level=0.9)
    assert (summary.mtbf, summary.mtbf_upper, summary.failure_rate) == (None, None, None)
    assert summary.mtbf_lower == pytest.approx(100 / -np.log(0.05))
    assert summary.counts.devices_without_failure == 1


def test_availability_is_unknown_without_downtime_or_hours():
    assert summary_of([device("a", [5], 10)]).availability is None
    driven = summary_of([{"id": "a", "events": [{"type": "repair", "time": 9, "downtime_hours": 2}]}], "km")
    assert (driven.availability, driven.mttr_hours) == (None, 2)
    assert "availability_unknown" in codes(driven)


def test_a_missing_downtime_is_not_taken_for_none():
    entry = device("a", [30, 60], 90)
    entry["events"][0]["downtime_hours"] = 5
    summary = summary_of([entry], "hours")
    assert summary.availability == pytest.approx(0.9)
    assert "downtime_missing" in codes(summary)


@pytest.mark.parametrize(("pm_hours", "availability"), [(2, 0.9), (21, 0.8)])
def test_hours_that_two_outages_share_count_once(pm_hours, availability):
    events = [
        {"type": "repair", "at": "2024-01-02T00:00", "downtime_hours": 12},
        {"type": "pm", "at": "2024-01-02T03:00", "downtime_hours": pm_hours},
    ]
    entry = {"id": "a", "in_service": "2024-01-01", "observed_until": "2024-01-06", "events": events}
    assert summary_of([entry]).availability == pytest.approx(availability)


def test_refusals():
    for devices in ([], [device("a")]):
        with pytest.raises(InsufficientData, match="no observed operating time"):
            summary_of(devices)
    with pytest.raises(InvalidInput, match="level"):
        SummaryOptions(level=95)


def wearing_fleet(size, scale=1.0):
    """The rate is 0.4 t up to age 5, and each device is watched over its own stretch of that."""
    rng, devices = np.random.default_rng(2), []
    for name in range(size):
        ages = 5 * np.sqrt(rng.uniform(size=rng.poisson(5)))
        start, end = rng.choice([0, 1.3]), rng.uniform(3, 5)
        devices.append(device(name, scale * ages[ages < end], scale * end, observed_from=scale * start))
    return devices


def test_the_smoothed_rate_follows_the_truth():
    curve = summary_of(wearing_fleet(3000), bandwidth=0.3).failure_rate
    age, rate, lower, upper = (
        np.array(part)[15:85] for part in (curve.age, curve.rate, curve.lower, curve.upper)
    )
    assert rate == pytest.approx(0.4 * age, rel=0.15)
    assert np.mean((lower < 0.4 * age) & (0.4 * age < upper)) > 0.85
    assert np.median((upper - lower) / rate) < 0.2


def test_the_rate_is_null_where_nobody_watched():
    summary = summary_of([device("a", [1], 2), device("b", [99], 100, observed_from=98)], bandwidth=5)
    assert summary.failure_rate.rate[50] is None
    assert "ages_unobserved" in codes(summary)


def test_unit_and_order_change_nothing():
    days, hours = summary_of(wearing_fleet(30)), summary_of(wearing_fleet(30, 24)[::-1], "hours")
    assert days.failure_rate.upper == pytest.approx(24 * np.array(hours.failure_rate.upper))
    assert days.mean_cumulative_failures.upper == pytest.approx(hours.mean_cumulative_failures.upper)
    assert [t.statistic for t in days.trend_tests] == pytest.approx([t.statistic for t in hours.trend_tests])


AWKWARD = {
    "type": ["repair", "repair", "pm", "overhaul", "replacement", "reading"],
    "gap": [0, 0.1, 0.2, 1, 1e-9, 1e7],
    "cost": [None, 0, 5],
    "downtime_hours": [None, 0, 2],
}


def test_any_history_gives_finite_figures():
    rng = np.random.default_rng(0)

    def record(name):
        events = [{k: v[rng.integers(len(v))] for k, v in AWKWARD.items()} for _ in range(rng.integers(7))]
        return {"id": str(name), "events": events, "observed_from": rng.choice([None, 0.3, 5])}

    for _ in range(100):
        summary = summary_of([*map(record, range(rng.integers(7))), device("spare", [], 0.3)], resamples=100)
        json.dumps(asdict(summary), allow_nan=False)
        assert min(summary.mean_cumulative_failures.at_risk, default=1) >= 1


def test_counts_and_found_defects():
    def period(until, count, **amounts):
        return {"type": "repair", "time": until, "failed_after": until - 100, "count": count, **amounts}

    events = [
        *(period(100, 3, cost=300, downtime_hours=6), period(200, 0), period(300, 2, cost=100)),
        {"type": "repair", "time": 150, "found_at_pm": True, "cost": 50, "downtime_hours": 20},
    ]
    summary = summarize(read_histories([{"id": "a", "events": events}], "hours"))
    assert (summary.counts.failures, summary.counts.found_at_pm) == (5, 1)
    assert (summary.mtbf, summary.mttr_hours, summary.total_cost) == (60, 2, 450)
    assert summary.availability == pytest.approx(300 / (300 + 6 + 4 + 20))
    assert summary.mean_cumulative_failures.mean == (3, 5)
    assert summary.mean_cumulative_failures.std_error == pytest.approx([3**0.5, 5**0.5])
    laplace, *others = summary.trend_tests
    assert laplace.statistic == pytest.approx((3 * -100 + 2 * 100) / (5 * 300**2 / 12) ** 0.5)
    assert {test.trend for test in others} == {"undetermined"}
    assert "cost_missing" not in [warning.code for warning in summary.warnings]


def test_even_counts_give_an_even_rate():
    events = [{"type": "repair", "time": t + 100, "failed_after": t, "count": 5} for t in range(0, 600, 100)]
    rate = summarize(read_histories([{"id": "a", "events": events}], "days")).failure_rate.rate
    assert rate == pytest.approx([0.05] * len(rate), rel=0.02)


def test_unknown_age_and_hidden_failures_are_told():
    found = {"type": "repair", "at": "2024-03-01", "failed_after": "2024-02-01"}
    summary = summarize(read_histories([{"id": "a", "events": [found]}], "days", records_from="2024-01-01"))
    assert (summary.exposure, summary.counts.devices_of_unknown_age) == (60, 1)
    assert {"age_unknown", "hidden_failures"} <= {warning.code for warning in summary.warnings}

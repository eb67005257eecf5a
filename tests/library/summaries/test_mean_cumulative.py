import numpy as np
import pytest

from mendwise.histories import read_histories
from mendwise.summaries import summarize
from tests.support.small_fleets import device, reference_fleet


def summary_of(devices):
    return summarize(read_histories(devices, "days"))


def test_late_entry_ties_and_a_replacement_match_r():
    """R survival 3.5.3: survfit(Surv(start, stop, failed) ~ 1, cluster = device), cumhaz and std.chaz."""
    curve = summary_of(
        [
            device(1, [3, 8], 12),
            device(2, [5], 10),
            device(3, [5, 9], 11, observed_from=2),
            device(4, [], 9),
            device(5, [8], 12, observed_from=4),
            device(6, [6, 11], 11, replacements=[7]),
        ]
    ).mean_cumulative_failures
    assert curve.age == (3, 4, 5, 6, 8, 9)
    assert curve.upper[2] == pytest.approx(2 / 3 * np.exp(2.570582 * 0.1571348403 * 3 / 2))
    assert curve.at_risk == (6, 6, 6, 6, 5, 5)
    assert curve.mean == pytest.approx([1 / 6, 1 / 3, 2 / 3, 5 / 6, 1.2333333333, 1.4333333333])
    assert curve.std_error == pytest.approx(
        [0.1571348403, 0.1571348403, 0.1571348403, 0.2187224409, 0.3095795636, 0.3436011182]
    )


def test_valve_seats_match_r():
    curve = summarize(reference_fleet("valve_seats")).mean_cumulative_failures
    found = {age: pair for age, *pair in zip(curve.age, curve.mean, curve.std_error, strict=True)}
    assert found[377] == pytest.approx([0.659, 0.132], abs=5e-4)
    assert found[653] == pytest.approx([1.543, 0.312], abs=5e-4)


def test_cost_is_the_mean_of_the_devices_totals_where_all_are_watched():
    rng = np.random.default_rng(0)
    costs = rng.gamma(2, 100, (8, 3))
    devices = [device(i, rng.uniform(0, 9, 2), 10, pms=[5]) for i in range(8)]
    for entry, row in zip(devices, costs, strict=True):
        for event, cost in zip(entry["events"], row, strict=True):
            event["cost"] = cost
    summary, totals = summary_of(devices), costs.sum(axis=1)
    assert summary.total_cost == pytest.approx(totals.sum())
    assert summary.mean_cumulative_cost.mean[-1] == pytest.approx(totals.mean())
    assert summary.mean_cumulative_cost.std_error[-1] == pytest.approx(totals.std() / np.sqrt(8))


def test_one_device_is_not_called_certain():
    summary = summary_of([device("a", [1, 4, 6, 9], 10)])
    assert summary.mean_cumulative_failures.std_error == pytest.approx(np.sqrt([1, 2, 3, 4]))
    assert "few_devices" in [warning.code for warning in summary.warnings]


def test_a_device_that_outlasts_the_rest_widens_the_band():
    curve = summary_of(
        [device(0, [1, 8], 9), *(device(i, [1], 2) for i in range(1, 6))]
    ).mean_cumulative_failures
    assert curve.std_error == pytest.approx([0, 1], abs=1e-7)


def test_ages_that_differ_by_rounding_are_one_age():
    curve = summary_of([device("a", [0.1 + 0.2], 1), device("b", [], 0.3)]).mean_cumulative_failures
    assert curve.at_risk == (2,)

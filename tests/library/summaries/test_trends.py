from itertools import permutations

import numpy as np
import pytest
from scipy import stats

from mendwise.histories import read_histories
from mendwise.summaries.lives import observed_lives
from mendwise.summaries.trends import trend_tests
from tests.support.small_fleets import device, reference_fleet


def trends(*devices):
    return trend_tests(observed_lives(read_histories(devices, "days")), 0.95)


def test_a_record_that_ends_on_a_date_by_hand():
    laplace, handbook, _ = trends(device("a", [5, 8, 9], 10))
    assert laplace.statistic == pytest.approx((22 - 15) / (10 * np.sqrt(3 / 12)))
    assert (handbook.statistic, handbook.df) == (pytest.approx(2 * np.log(1000 / 360)), 6)
    assert handbook.p_value == pytest.approx(2 * stats.chi2.cdf(handbook.statistic, 6))


def test_a_failure_that_ends_the_record_is_not_counted():
    assert trends(device("a", [5, 8, 9, 10]))[:2] == trends(device("a", [5, 8, 9], 10))[:2]


def test_late_entry_shifts_the_window():
    late = device("a", [50, 105, 108, 109], 110, observed_from=100)
    assert trends(late)[:2] == trends(device("a", [5, 8, 9], 10))[:2]


def test_a_replacement_begins_another_system():
    replaced = device("a", [5, 8, 9, 11, 17, 19], 22, replacements=[10])
    assert trends(replaced) == trends(device("a", [5, 8, 9], 10), device("b", [1, 7, 9], 12))


def test_lewis_robinson_is_standardised_over_every_order_of_the_gaps():
    gaps = [9, 7, 4, 5, 1]
    sums = [np.cumsum(order).sum() for order in permutations(gaps)]
    found = trends(device("a", np.cumsum(gaps), 30))[2]
    assert found.statistic == pytest.approx((sums[0] - np.mean(sums)) / np.std(sums))


def test_a_fleet_of_short_regular_renewals_shows_no_trend_to_lewis_robinson():
    fleets = np.cumsum(np.random.default_rng(3).weibull(4, (150, 40, 12)), axis=2)
    found = [trends(*(device(i, row[row < 3.5], 3.5) for i, row in enumerate(ages))) for ages in fleets]
    laplace, _, lewis_robinson = np.array([[test.statistic for test in tests] for tests in found]).T
    assert laplace.mean() > 2
    assert (lewis_robinson.mean(), lewis_robinson.std()) == pytest.approx((0, 1), abs=0.2)


@pytest.mark.parametrize(("power", "trend"), [(0.4, "worsening"), (2.5, "improving")])
def test_the_direction(power, trend):
    ages = np.random.default_rng(1).uniform(size=80) ** power
    assert [test.trend for test in trends(device("a", ages, 1))] == [trend] * 3


def test_too_little_to_tell():
    assert {test.trend for test in trends(device("a", [4]), device("b", [], 9))} == {"undetermined"}
    assert trends(device("a", 0.1 * np.arange(1, 9)))[2].trend == "undetermined"


def test_halfbeak():
    laplace, *_ = trend_tests(observed_lives(reference_fleet("halfbeak")), 0.95)
    assert laplace.statistic == pytest.approx(7.596, abs=5e-4)

import numpy as np
import pytest
from scipy import stats

from mendwise.models.lives.probability_plots import with_probability_plots
from mendwise.models.report import FitReport

EMPTY = FitReport(model="", baseline=None, time_unit="days", device_count=1, failure_count=1, converged=True)


def plots(stop, ended=None, start=None):
    start = np.zeros(len(stop)) if start is None else np.array(start, dtype=float)
    ended = np.ones(len(stop), dtype=int) if ended is None else np.array(ended)
    report = with_probability_plots(EMPTY, start, np.array(stop, dtype=float), ended)
    return {c.name: c for c in report.curves}, {figure.name: figure.estimate for figure in report.derived}


def test_points_are_the_middles_of_kaplan_meier_steps():
    curves, _ = plots(stop=[1, 2, 3, 4, 5], ended=[1, 0, 1, 1, 0], start=[0, 0, 0, 2.5, 0])
    surviving = np.array([(1 + 3 / 4) / 2, (3 / 4 + 1 / 2) / 2, (1 / 2 + 1 / 4) / 2])
    assert curves["weibull_plot"].x == pytest.approx(np.log([1, 3, 4]))
    assert curves["weibull_plot"].y == pytest.approx(np.log(-np.log(surviving)))
    assert curves["lognormal_plot"].y == pytest.approx(stats.norm.isf(surviving))


def test_exact_quantiles_lie_on_their_own_line():
    shares = (np.arange(20) + 0.5) / 20
    curves, weibull = plots(stats.weibull_min.ppf(shares, 1.7, scale=40))
    assert (weibull["weibull_plot_shape"], weibull["weibull_plot_scale"]) == pytest.approx((1.7, 40))
    assert curves["weibull_plot_line"].y == pytest.approx(curves["weibull_plot"].y[::19])
    _, lognormal = plots(np.exp(2 + 0.6 * stats.norm.ppf(shares)))
    assert (lognormal["lognormal_plot_mu"], lognormal["lognormal_plot_sigma"]) == pytest.approx((2, 0.6))
    assert lognormal["weibull_plot_r_squared"] < 0.99 < lognormal["lognormal_plot_r_squared"]


def test_two_distinct_lengths_make_no_plot():
    assert plots([0.3, 0.1 + 0.2, 5]) == ({}, {})

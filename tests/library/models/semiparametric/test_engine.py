"""The partial likelihood on plain rows."""

import re
from math import exp, log

import numpy as np
import pytest

from mendwise import FitOptions, read_histories
from mendwise.arrays import sorting_order
from mendwise.models.semiparametric.layouts import Layout, lay_out
from mendwise.models.semiparametric.proportional import fitting
from mendwise.models.semiparametric.proportional.likelihood import PartialLikelihood
from mendwise.models.semiparametric.proportional.regression import regress
from mendwise.models.semiparametric.risk.coefficients import Label
from mendwise.models.semiparametric.risk.rows import Rows, joined
from mendwise.models.semiparametric.risk.spans import Spans
from tests.support.awkward_fleet import awkward_fleet
from tests.support.fits import fit_devices


def rows_of(table):
    start, stop, events, *x = np.array(table, dtype=float).T
    return Rows(
        start, stop, events.astype(int), np.zeros(len(stop), int), np.arange(len(stop)), np.array(x).T
    )


# With r = exp(beta), the risk sets are: at 2, rows 1 to 3 (2r + 1); at 5, rows 2 to 5 (2r + 2), of which
# rows 2 and 4 fail (r + 1); at 8, rows 5 and 6 (1 + r). Row 6 enters at 5, too late for that tie.
BY_HAND = rows_of([(0, 2, 1, 1), (0, 5, 1, 0), (0, 5, 0, 1), (2, 5, 1, 1), (3, 8, 1, 0), (5, 9, 0, 1)])


@pytest.mark.parametrize(("efron", "second_of_tie"), [(False, 2.0), (True, 1.5)])
@pytest.mark.parametrize("beta", [0.0, 0.7])
def test_a_case_worked_by_hand(efron, second_of_tie, beta):
    r = exp(beta)
    totals = [2 * r + 1, 2 * (r + 1), second_of_tie * (r + 1), r + 1]
    means = [2 * r / (2 * r + 1), *[r / (r + 1)] * 3]
    state = PartialLikelihood(BY_HAND, efron).at(np.array([beta]))
    assert state.value == pytest.approx(2 * beta - sum(map(log, totals)))
    assert state.score[0] == pytest.approx(2 - sum(means))
    assert state.information[0, 0] == pytest.approx(sum(m * (1 - m) for m in means))
    assert state.cluster_scores()[0, 0] == pytest.approx((1 - means[0]) * (1 - r / totals[0]))


def test_the_estimate_of_that_case():
    # The score is zero where 4r^2 - r - 2 = 0.
    found = regress(PartialLikelihood(BY_HAND, efron=True), [Label("x")], FitOptions())
    assert exp(found.beta[0]) == pytest.approx((1 + 33**0.5) / 8)


def random_rows(count, seed=0):
    rng = np.random.default_rng(seed)
    start, x = rng.integers(0, 10, count).astype(float), rng.normal(size=(count, 3))
    stop, events = start + rng.integers(1, 8, count), rng.poisson(0.5 * np.exp(0.4 * x[:, 0]))
    return Rows(start, stop, events, rng.integers(0, 3, count), rng.integers(0, 30, count), x)


def looped_log_likelihood(rows, beta, efron):
    risk, total = np.exp(rows.x @ beta), rows.events @ rows.x @ beta
    for stratum, time in set(zip(rows.stratum[rows.events > 0], rows.stop[rows.events > 0], strict=True)):
        at_risk = (rows.stratum == stratum) & (rows.start < time) & (time <= rows.stop)
        failing = at_risk & (rows.stop == time) & (rows.events > 0)
        tied = rows.events[failing].sum()
        total -= sum(log(risk[at_risk].sum() - efron * k / tied * risk[failing].sum()) for k in range(tied))
    return total


@pytest.mark.parametrize("efron", [False, True])
@pytest.mark.parametrize("beta", [[0.3, -0.5, 0.1], [25.0, -10.0, 3.0]], ids=["mild", "vast risks"])
def test_running_totals_agree_with_a_loop_over_risk_sets(efron, beta):
    rows, beta, nudges = random_rows(120), np.array(beta), 1e-5 * np.eye(3)
    likelihood = PartialLikelihood(rows, efron, reorder=True)
    state = likelihood.at(beta)
    slopes = [
        looped_log_likelihood(rows, beta + d, efron) - looped_log_likelihood(rows, beta - d, efron)
        for d in nudges
    ]
    bends = [likelihood.at(beta - d).score - likelihood.at(beta + d).score for d in nudges]
    assert state.value == pytest.approx(looped_log_likelihood(rows, beta, efron), rel=1e-12)
    assert state.score == pytest.approx(np.array(slopes) / 2e-5, rel=1e-5)
    assert state.information == pytest.approx(np.array(bends) / 2e-5, rel=1e-5, abs=1e-7)
    assert state.cluster_scores().sum(axis=0) == pytest.approx(state.score)


def test_many_rows_reach_the_peak_too():
    rows = random_rows(8000)
    found = regress(PartialLikelihood(rows, efron=False), [Label(name) for name in "abc"], FitOptions())
    peak = looped_log_likelihood(rows, found.beta, False)
    assert found.converged
    assert found.optimum.value == pytest.approx(peak, abs=1e-7)
    assert all(
        looped_log_likelihood(rows, found.beta + d, False) < peak
        for d in 1e-5 * np.vstack([np.eye(3), -np.eye(3)])
    )


def test_the_quick_sorting_order_is_numpys_even_among_near_ties():
    rng = np.random.default_rng(0)
    values = rng.integers(-40, 40, 5000) + 1e-13 * rng.integers(0, 5, 5000)
    np.testing.assert_array_equal(sorting_order(values), np.argsort(values, kind="stable"))


@pytest.mark.parametrize("size", [1, 16, 37])
def test_careful_sums_keep_small_values_among_huge_ones(size):
    rng = np.random.default_rng(size)
    enter, leave = np.sort(rng.integers(0, size + 1, (2, 60)), axis=0)
    covers = (enter[:, None] <= np.arange(size)) & (np.arange(size) < leave[:, None])
    values, increments = 10 ** rng.uniform(-80, 80, 60), 10 ** rng.uniform(-80, 80, size)
    spans = Spans(enter, leave, size)
    np.testing.assert_allclose(spans.totals(values, careful=True), values @ covers, rtol=1e-12)
    np.testing.assert_allclose(spans.over(increments, careful=True), covers @ increments, rtol=1e-12)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("estimator", ["breslow", "kalbfleisch_prentice"])
def test_joining_a_devices_rows_changes_no_figure(ties, estimator, monkeypatch):
    def figures():
        fit = fit_devices(
            awkward_fleet(), model="ag", covariates=["load"], ties=ties, baseline_estimator=estimator
        )
        reported = re.findall(r"-?\d+\.\d+(?:e-?\d+)?", repr(fit.report))
        return [*map(float, reported), *fit.candidates[0].process.compensator(histories).expected]

    histories = read_histories(awkward_fleet(), "hours")
    rows = lay_out(histories, FitOptions(covariates=["load"]), Layout()).rows
    assert len(joined(rows)) <= len(rows) / 2
    with_joining = figures()
    monkeypatch.setattr(fitting, "joined", lambda rows: rows)
    assert with_joining == pytest.approx(figures(), rel=1e-7, abs=1e-12)

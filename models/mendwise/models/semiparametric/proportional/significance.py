"""Tests of a partial-likelihood fit: of its coefficients, and of their being constant in time."""

import numpy as np

from mendwise.arrays import Floats
from mendwise.models.estimation.newton import maximise
from mendwise.models.report import HypothesisTest, chi_square_test
from mendwise.models.semiparametric.proportional.regression import Regression
from mendwise.models.semiparametric.risk.coefficients import inverse

NO_EFFECT = "No covariate has an effect."
_CHEAP = 100_000
"""Rows times coefficients, up to which tests that need further passes over the data are always run."""


@np.errstate(all="ignore")
def standard_tests(regression: Regression, marginal: bool = False) -> tuple[HypothesisTest, ...]:
    """A `marginal` layout counts a device several times over, so its likelihood ratios mean nothing."""
    free = regression.space.free
    count, inner = int(free.sum()), np.ix_(free, free)
    if not count:
        return ()
    score = quadratic(regression.null.gradient[free], regression.null_variance[inner])
    tests = [chi_square_test("score", NO_EFFECT, score, count)]
    if regression.converged:
        wald = quadratic(regression.beta[free], regression.covariance[inner])
        tests.insert(0, chi_square_test("wald", NO_EFFECT, wald, count))
    clustered = regression.influence is not None
    if not marginal:
        null = NO_EFFECT + (" Unlike the other tests, this ignores clustering." if clustered else "")
        gain = regression.optimum.value - regression.null.value
        tests.append(chi_square_test("likelihood_ratio", null, 2 * gain, count))
    if regression.likelihood.x.size <= _CHEAP:
        if not marginal and not clustered and count <= 20:
            tests += likelihood_ratio_tests(regression)
        tests += proportionality_tests(regression)
    return tuple(tests)


def likelihood_ratio_tests(regression: Regression) -> list[HypothesisTest]:
    """One for each coefficient, from a refit without it."""
    tests = []
    for index in np.flatnonzero(regression.space.free).tolist():
        start = np.where(regression.runaway == 0, regression.beta, 0.0)
        start[index] = 0.0
        without = maximise(regression.likelihood, start, regression.space.holding(index), gain_left=1e-8)
        if without.stationary:
            label, loss = regression.labels[index], regression.optimum.value - without.value
            tests.append(chi_square_test("likelihood_ratio", f"{label} has no effect.", 2 * loss, 1, *label))
    return tests


@np.errstate(all="ignore")
def proportionality_tests(regression: Regression) -> list[HypothesisTest]:
    """Grambsch and Therneau's score tests for adding x * g(t), g being the rank of t among the failures."""
    state, free = regression.state, regression.space.free
    if not regression.converged or not free.any():
        return []
    sets, inner = state.sets, np.ix_(free, free)
    # Strata share the ranks of their times.
    moment = np.unique(sets.time, return_inverse=True)[1] if sets.stratum.any() else np.arange(len(sets.time))
    ties = np.bincount(moment, sets.counts)
    trend = (np.cumsum(ties) - ties / 2)[moment].repeat(sets.counts) / sets.size
    trend -= trend.mean()
    scores = state.cluster_scores(trend)[:, free]
    score = scores.sum(axis=0)
    # What the fitted coefficients have already absorbed is taken out of the variance.
    cross, whole = state.weighted_information(trend)[inner], state.weighted_information(trend**2)[inner]
    absorbed = regression.model_covariance[inner] @ cross
    variance = whole - cross @ absorbed
    testable = np.diag(variance) > 1e-9 * np.diag(state.information[inner])
    if regression.influence is not None:
        scores -= regression.influence[:, free] @ cross
        variance = scores.T @ scores
    tests = []
    for place, index in zip(np.flatnonzero(testable), np.flatnonzero(free)[testable], strict=True):
        label, statistic = regression.labels[index], score[place] ** 2 / variance[place, place]
        null = f"The effect of {label} is the same at all times."
        tests.append(chi_square_test("proportionality", null, statistic, 1, *label))
    if tests:
        statistic = quadratic(score[testable], variance[np.ix_(testable, testable)])
        null = "Every effect is the same at all times."
        tests.append(chi_square_test("proportionality", null, statistic, len(tests)))
    return tests


def quadratic(vector: Floats, variance: Floats) -> float:
    return float(vector @ inverse(variance) @ vector)

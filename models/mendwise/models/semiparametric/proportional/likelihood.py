"""Cox's partial likelihood.

With risk r = exp(x . beta), S the risk summed over a slot's risk set, m the mean of x there weighted by
risk, and e = r * (1/S summed while the row is at risk) its expected failures:

    log-likelihood = sum(events * x . beta) - sum(log S)
    score          = X'(events - e)
    information    = X' diag(e) X - sum(m m')

So no matrix is ever formed for a single risk set, and the score needs no m at all.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.models.estimation.newton import Evaluation
from mendwise.models.semiparametric.risk.joined import JoinedRiskSets
from mendwise.models.semiparametric.risk.rows import Rows
from mendwise.models.semiparametric.risk.sets import RiskSets

_CHUNK = 8192
"""Rows at a time in X' diag(e) X, so that they stay in the processor's cache."""


class PartialLikelihood:
    """Its `rows` have centred covariates, which changes no coefficient, and may be in a new order."""

    def __init__(self, rows: Rows, efron: bool, reorder: bool = False) -> None:
        reorder = reorder and not rows.failures
        self.sets = (JoinedRiskSets if rows.failures else RiskSets)(rows, efron, reorder)
        self.rows, self.events = rows.take(self.sets.order) if reorder else rows, self.sets.events
        self.x, self.centre = centred(self.rows.x, in_place=reorder)
        self.rows = replace(self.rows, x=self.x)
        self.idle = np.flatnonzero(self.sets.spans.enter == self.sets.spans.leave)
        """Rows that are in no risk set."""
        self.clusters = int(rows.cluster.max()) + 1
        self._latest: State | None = None

    def at(self, beta: Floats, within: Floats | float = 0.0) -> "State":
        """The state at `beta`, or the latest one if that is `within` reach of it."""
        if self._latest is None or not np.all(np.abs(beta - self._latest.beta) <= within):
            self._latest = None  # Frees its arrays before the next are made.
            self._latest = State(self, beta.copy())
        return self._latest

    def __call__(self, beta: Floats, free: Flags) -> Evaluation:
        state = self.at(beta)
        return Evaluation(state.value, state.score, state.information)


class State:
    """The likelihood at one point. Whatever is not asked for is not worked out."""

    def __init__(self, likelihood: PartialLikelihood, beta: Floats) -> None:
        self.beta, self.x, self.sets, self.events = beta, likelihood.x, likelihood.sets, likelihood.events
        self._cluster, self._clusters = likelihood.rows.cluster, likelihood.clusters
        predictor = self.x @ beta
        predictor[likelihood.idle] = predictor[self.sets.failing[0]]
        self.shift = float(predictor.max() + predictor.min()) / 2
        """Taken from every log risk, to keep it in range."""
        predictor -= self.shift
        self.risk = np.exp(predictor)
        total = self.sets.at_risk(self.risk)
        self.careful = not total.max() < (1e3 + 100 * len(predictor)) * total.min()
        if self.careful:
            total = self.sets.at_risk(self.risk, careful=True)
        self.value = float(self.events @ predictor - self.sets.repeated(np.log(total)).sum())
        self.hazard = np.reciprocal(total, out=total)
        self.expected = self.accrued(self.sets.repeated(self.hazard))
        self.residual = self.events - self.expected
        self.score: Floats = self.residual @ self.x

    def accrued(self, increments: Floats) -> Floats:
        """Each row's risk times the sets' `increments` while it is at risk."""
        sums = self.sets.while_at_risk(increments, self.careful)
        sums *= self.risk
        return sums

    def mean(self, values: Floats) -> Floats:
        """The rows' `values`, averaged by risk over each set."""
        totals = self.sets.at_risk(self.risk * values, self.careful)
        totals *= self.hazard
        return totals

    @cached_property
    def means(self) -> Floats:
        means = np.empty((len(self.hazard), self.x.shape[1]), order="F")
        for mean, column in zip(means.T, self.x.T, strict=True):
            mean[:] = self.mean(column)
        return means

    @cached_property
    def second_moments(self) -> Floats:
        return weighted_square(self.x, self.expected)

    @cached_property
    def information(self) -> Floats:
        information: Floats = self.second_moments - self.sets.repeated(self.means.T) @ self.means
        return information

    def weighted_information(self, weight: Floats) -> Floats:
        """The information, with a `weight` on each slot."""
        weight = self.sets.by_set(weight)
        spread = weighted_square(self.x, self.accrued(weight * self.hazard))
        return spread - weighted_square(self.means, weight)

    def cluster_scores(self, weight: Floats | None = None) -> Floats:
        """Each cluster's part of the score: (x - m) summed over its failures, less what was expected."""
        sets, scores = self.sets, np.empty((self._clusters, self.x.shape[1]))
        hazard, residual = sets.repeated(self.hazard), self.residual
        if weight is not None:
            hazard = sets.by_set(weight) * self.hazard
            (failed,) = sets.at_failure(np.ones((len(hazard), 1)), weight)
            residual = failed - self.accrued(hazard)
        for index, own in enumerate(sets.at_failure(self.means, weight)):
            parts = self.accrued(self.means[:, index] * hazard)
            parts -= own
            parts += self.x[:, index] * residual
            scores[:, index] = np.bincount(self._cluster, parts, self._clusters)
        return scores


def centred(x: Floats, in_place: bool = False) -> tuple[Floats, Floats]:
    """The columns less their means, and the means. A column that varies only by rounding becomes zero."""
    centre = x.mean(axis=0)
    x = np.subtract(x, centre, out=x if in_place else None, order="F")
    x[:, np.einsum("ij,ij->j", x, x) <= len(x) * (1e-13 * centre) ** 2] = 0.0
    return x, centre


def weighted_square(x: Floats, weight: Floats) -> Floats:
    """X' diag(weight) X."""
    total = np.zeros((x.shape[1], x.shape[1]))
    for first in range(0, len(x), _CHUNK):
        part = x[first : first + _CHUNK]
        total += (part.T * weight[first : first + _CHUNK]) @ part
    return (total + total.T) / 2

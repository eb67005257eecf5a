"""Likelihood-ratio, Wald and score tests of each effect in a parametric model."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from mendwise.arrays import Floats
from mendwise.inference.intervals.references import Reference
from mendwise.inference.submodels import Submodel
from mendwise.models.estimation.newton import Optimum
from mendwise.models.parametric.baselines import ExpectedCountFeedback, TrendAndRenewal
from mendwise.models.parametric.structure import FRAILTY, Structure
from mendwise.models.parametric.virtual_age import VirtualAgeClock
from mendwise.models.report import HypothesisTest, chi_square_test

_CONSTANT = "The baseline is constant."
_ACTIONS = {"repair": "A repair", "pm": "A PM", "overhaul": "An overhaul"}


@dataclass(frozen=True)
class Hypothesis:
    null: str
    parameter: str | None
    held: dict[int, float]
    """Entries of the search vector, and their values under the null."""
    on_bound: bool = False
    vanishing: tuple[int, ...] = ()
    """Parameters that mean nothing under the null, such as a q when nothing wears."""


def tests_of(
    submodel: Submodel, *, refit: bool, references: Sequence[Reference] | None = None
) -> tuple[HypothesisTest, ...]:
    """Without `refit` only Wald tests, which need no further pass over the data."""
    tests: list[HypothesisTest | None] = []
    with np.errstate(all="ignore"):
        for hypothesis in _hypotheses(submodel):
            regular = not hypothesis.on_bound and not hypothesis.vanishing
            restricted = _restricted(submodel, hypothesis) if refit else None
            if restricted:
                tests.append(_likelihood_ratio(submodel, hypothesis, restricted, references))
            if regular:
                tests.append(_wald(submodel, hypothesis))
            if regular and restricted:
                tests.append(_score(submodel, hypothesis, restricted))
    return tuple(replace(test, stratum=submodel.stratum) for test in tests if test)


def ratio_p_value(statistic: float, df: int, on_bound: bool) -> float:
    """On a bound, half of the samples push the estimate outwards and so lose one degree of freedom.

    With several bounds the same mixture is an upper limit on the p-value.
    """
    if statistic < 1e-7:
        return 1.0
    fewer = chdtrc(df - 1, statistic) if df > 1 else 0.0
    return float((chdtrc(df, statistic) + fewer) / 2 if on_bound else chdtrc(df, statistic))


def _hypotheses(submodel: Submodel) -> Iterator[Hypothesis]:
    structure = submodel.model.structure
    free = {
        name: index
        for index, name in enumerate(structure.names[: structure.intercept_index])
        if submodel.free[index]
    }
    yield from _baseline_hypotheses(structure, free)
    for action, _, effect in (
        structure.clock.effects() if isinstance(structure.clock, VirtualAgeClock) else ()
    ):
        if (index := free.get(name := f"{action}_q")) is not None:
            best = "undoes all wear since the last action" if effect == "kijima1" else "undoes all wear"
            yield Hypothesis(f"{_ACTIONS[action]} has no effect.", name, {index: 1.0}, on_bound=True)
            yield Hypothesis(f"{_ACTIONS[action]} {best}.", name, {index: 0.0}, on_bound=True)
    if FRAILTY.name in free:
        yield Hypothesis("The devices are alike.", FRAILTY.name, {free[FRAILTY.name]: 0.0}, on_bound=True)
    for covariate in submodel.model.covariates:
        terms = enumerate(structure.terms, structure.intercept_index + 1)
        if held := {
            index: 0.0 for index, term in terms if term.covariate == covariate and submodel.free[index]
        }:
            yield Hypothesis(f"{covariate} has no effect.", covariate, held)


def _baseline_hypotheses(structure: Structure, free: dict[str, int]) -> Iterator[Hypothesis]:
    baseline, clock = structure.baseline, structure.clock
    if isinstance(baseline, TrendAndRenewal | ExpectedCountFeedback) and "gamma" in free:
        yield Hypothesis("A repair has no effect.", "gamma", {free["gamma"]: 0.0})
    if isinstance(baseline, TrendAndRenewal) and "beta" in free:
        yield Hypothesis("The rate has no trend with age.", "beta", {free["beta"]: 0.0})
    effects = clock.effects() if isinstance(clock, VirtualAgeClock) else ()
    ages = [f"{action}_q" for action, _, effect in effects if effect != "intensity_reduction"]
    # A shape is searched as its logarithm, so both are zero when the baseline is constant.
    for name in free.keys() & {"shape", "growth"}:
        yield Hypothesis(
            _CONSTANT, name, {free[name]: 0.0}, vanishing=tuple(free[q] for q in ages if q in free)
        )


def _restricted(submodel: Submodel, hypothesis: Hypothesis) -> Optimum | None:
    found = submodel.restricted(hypothesis.held | dict.fromkeys(hypothesis.vanishing, 1.0))
    return found if found.stationary and submodel.best.stationary else None


def _likelihood_ratio(
    submodel: Submodel, hypothesis: Hypothesis, restricted: Optimum, references: Sequence[Reference] | None
) -> HypothesisTest:
    # Choosing the q that makes chance look most like wear is paid for with a degree of freedom.
    statistic, df = (
        2 * (submodel.best.value - restricted.value),
        len(hypothesis.held) + len(hypothesis.vanishing),
    )
    test = chi_square_test("likelihood_ratio", hypothesis.null, statistic, df, hypothesis.parameter)
    if references and df == 1 and not hypothesis.on_bound:
        ((index, value),) = hypothesis.held.items()
        root = np.sign(submodel.best.point[index] - value) * np.sqrt(max(statistic, 0))
        return replace(test, name="bootstrap_likelihood_ratio", p_value=references[index].p_value(root))
    return replace(test, p_value=ratio_p_value(statistic, df, hypothesis.on_bound))


def _wald(submodel: Submodel, hypothesis: Hypothesis) -> HypothesisTest | None:
    tested = list(hypothesis.held)
    away = submodel.model.vector[tested] - list(hypothesis.held.values())
    return _quadratic_test("wald", hypothesis, away, submodel.model.covariance[np.ix_(tested, tested)])


def _score(submodel: Submodel, hypothesis: Hypothesis, restricted: Optimum) -> HypothesisTest | None:
    moving = restricted.interior.copy()
    moving[list(hypothesis.held)] = True
    at = submodel.problem.likelihood(restricted.point, moving)
    test = _quadratic_test("score", hypothesis, at.gradient[moving], at.information[np.ix_(moving, moving)])
    # Where the surface is nearly flat under the null, the score promises a climb that is not there.
    climb = 2 * (submodel.best.value - restricted.value)
    return test if test and (test.statistic or 0) <= 2 * climb + 1 else None


def _quadratic_test(
    name: str, hypothesis: Hypothesis, vector: Floats, variance: Floats
) -> HypothesisTest | None:
    """None where the variance is not positive definite, as happens far from the peak."""
    size = np.sqrt(np.diag(variance))
    scaled = variance / size / size[:, None]
    if not np.isfinite(scaled).all() or np.linalg.eigvalsh(scaled)[0] < 1e-12:
        return None
    statistic = float(vector / size @ np.linalg.solve(scaled, vector / size))
    return chi_square_test(name, hypothesis.null, statistic, len(hypothesis.held), hypothesis.parameter)

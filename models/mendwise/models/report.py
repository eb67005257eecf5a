"""What a fit tells its caller. Figures that do not exist are `None`, never NaN or infinity."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.models.stored import stored

stored("notice")(Notice)

MOST_CURVE_POINTS = 500


@stored("estimate")
@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One parameter. A coefficient is on the log scale, and `ratio` is its exponential."""

    name: str
    stratum: str | None = None
    estimate: float | None = None
    std_error: float | None = None
    lower: float | None = None
    upper: float | None = None
    p_value: float | None = None
    ratio: float | None = None
    fixed: bool = False


@stored("test")
@dataclass(frozen=True, kw_only=True)
class HypothesisTest:
    """A test of the hypothesis `null`. `parameter` is set where it concerns just one."""

    name: str
    null: str
    parameter: str | None = None
    stratum: str | None = None
    statistic: float | None = None
    df: int | None = None
    p_value: float | None = None


@stored("curve")
@dataclass(frozen=True, kw_only=True)
class Curve:
    """Points to plot, with a pointwise band where there is one."""

    name: str
    stratum: str | None = None
    parameter: str | None = None
    x: tuple[float, ...]
    y: tuple[float | None, ...]
    lower: tuple[float | None, ...] | None = None
    upper: tuple[float | None, ...] | None = None


@stored("device_frailty")
@dataclass(frozen=True, kw_only=True)
class DeviceFrailty:
    """How many times the fleet's failure rate a device has, other things being equal."""

    device: str
    stratum: str | None = None
    frailty: float
    lower: float
    upper: float
    failures: int
    expected_failures: float


@stored("selection_step")
@dataclass(frozen=True, kw_only=True)
class SelectionStep:
    """A covariate `screened` out, `removed` or `entered` again, and why."""

    stratum: str | None = None
    action: str
    covariate: str
    p_value: float | None = None
    reason: str


@stored("ranked_model")
@dataclass(frozen=True, kw_only=True)
class RankedModel:
    """A model that `auto` tried. The fields from `model` to `frailty` are the options that fit it alone."""

    label: str
    stratum: str | None = None
    model: str
    baseline: str | None
    repair_effect: str | None
    pm_effect: str | None
    overhaul_effect: str | None
    covariates: tuple[str, ...]
    frailty: bool
    parameter_count: int | None
    log_likelihood: float | None
    aic: float | None
    bic: float | None
    holdout_log_likelihood: float | None
    """Of the last quarter of each record, when fitted to the rest. Higher is better."""
    weight: float
    decision_weight: float
    """Its share in forecasts and schedules."""
    note: str | None
    """Why it could not be fitted, or is left out of decisions."""


Answer: TypeAlias = Literal["yes", "no", "cannot_tell"]


@stored("finding")
@dataclass(frozen=True, kw_only=True)
class Finding:
    """The answer to `wears_out`, `pm_helps`, `repairs_harm` or `one_model_stands_out`."""

    question: str
    stratum: str | None = None
    answer: Answer
    probability: float | None = None
    """That the answer is yes."""
    sentence: str


@stored("life")
@dataclass(frozen=True, kw_only=True)
class Life:
    """A new device's time to its first failure, without PM. A figure that does not exist is null."""

    b10: float | None
    """The age by which one in ten has failed."""
    median: float | None
    """The age by which half have failed."""
    mean: float | None
    """The mean age at the first failure."""


@stored("fit_report")
@dataclass(frozen=True, kw_only=True)
class FitReport:
    """A fitted model. `covariance` follows the order of `parameters`."""

    model: str
    baseline: str | None
    time_unit: str
    device_count: int
    failure_count: int
    converged: bool
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    """How `lower` and `upper` of the `parameters` were found."""
    parameters: tuple[Estimate, ...] = ()
    covariance: tuple[tuple[float | None, ...], ...] = ()
    derived: tuple[Estimate, ...] = ()
    """Figures that follow from the parameters, such as the instantaneous MTBF."""
    tests: tuple[HypothesisTest, ...] = ()
    curves: tuple[Curve, ...] = ()
    frailties: tuple[DeviceFrailty, ...] = ()
    """Worst device first."""
    selection: tuple[SelectionStep, ...] = ()
    findings: tuple[Finding, ...] = ()
    """From `auto`: what the plausible models say together."""
    leaderboard: tuple[RankedModel, ...] = ()
    """From `auto`: heaviest first."""
    warnings: tuple[Notice, ...] = ()
    life: Life | None = None
    """How long a new device lasts without PM. Null where the fit cannot forecast."""


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def finites(values: Iterable[float]) -> tuple[float | None, ...]:
    return tuple(finite(value) for value in values)


def exp_or_none(value: float) -> float | None:
    """None where the result is too large or too small for a float."""
    return math.exp(value) if abs(value) < 700 else None


def normal_quantile(level: float) -> float:
    """The half-width of a two-sided interval, in standard errors."""
    return float(ndtri(0.5 + level / 2))


def criteria(log_likelihood: float, parameters: int, failures: int) -> tuple[float, float]:
    """AIC and BIC. Failures, not rows, carry the information, so BIC counts those."""
    return 2 * parameters - 2 * log_likelihood, parameters * math.log(failures or 1) - 2 * log_likelihood


def wald_estimate(
    name: str, value: float, error: float, level: float, *, logged: bool = False, stratum: str | None = None
) -> Estimate:
    """A symmetric interval; or, where `value` and `error` are `logged`, its exponential."""
    reach = normal_quantile(level) * error
    back: Callable[[float], float | None] = exp_or_none if logged else finite
    estimate = back(value)
    return Estimate(
        name=name,
        stratum=stratum,
        estimate=estimate,
        std_error=None if estimate is None else finite(error * (estimate if logged else 1)),
        lower=back(value - reach),
        upper=back(value + reach),
    )


def wald_p_value(value: float, error: float) -> float | None:
    return finite(2 * ndtr(-abs(value) / error)) if error > 0 else None


def wald_coefficient(
    name: str, value: float, error: float, level: float, stratum: str | None = None
) -> Estimate:
    reach = normal_quantile(level) * error
    return Estimate(
        name=name,
        stratum=stratum,
        estimate=finite(value),
        std_error=finite(error),
        lower=finite(value - reach),
        upper=finite(value + reach),
        p_value=wald_p_value(value, error),
        ratio=exp_or_none(value),
    )


def chi_square_test(
    name: str, null: str, statistic: float, df: int, parameter: str | None = None, stratum: str | None = None
) -> HypothesisTest:
    statistic = max(statistic, 0.0)
    return HypothesisTest(
        name=name,
        null=null,
        parameter=parameter,
        stratum=stratum,
        statistic=finite(statistic),
        df=df,
        p_value=finite(chdtrc(df, statistic)),
    )


def covariance_rows(matrix: Floats) -> tuple[tuple[float | None, ...], ...]:
    return tuple(finites(row) for row in matrix)


def curve(
    name: str,
    x: Floats,
    y: Floats,
    band: Sequence[Floats] | None = None,
    stratum: str | None = None,
    parameter: str | None = None,
) -> Curve:
    """A curve, thinned evenly if it has more points than a plot can show."""
    kept = np.unique(np.linspace(0, len(x) - 1, min(len(x), MOST_CURVE_POINTS)).round().astype(int))
    lower, upper = (None, None) if band is None else (finites(band[0][kept]), finites(band[1][kept]))
    points = tuple(np.asarray(x[kept], dtype=float).tolist())
    return Curve(
        name=name,
        stratum=stratum,
        parameter=parameter,
        x=points,
        y=finites(y[kept]),
        lower=lower,
        upper=upper,
    )

"""What a fit tells its caller. Figures that do not exist are `None`, never NaN or infinity."""

import math
from collections.abc import Callable, Sequence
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
    """The name to use in `fixed` and `priors`."""
    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    estimate: float | None = None
    """The most likely value, or with priors the posterior median. Null if none is finite."""
    std_error: float | None = None
    """How far the estimate typically errs."""
    lower: float | None = None
    """The interval's lower limit, at the fit's `level`. Null if the record sets none."""
    upper: float | None = None
    """The interval's upper limit, at the fit's `level`. Null if the record sets none."""
    p_value: float | None = None
    """The chance of an estimate this far from no effect, if there were none."""
    ratio: float | None = None
    """What one more unit of the covariate multiplies the failure rate by, or under `aft` the ageing."""
    fixed: bool = False
    """The caller gave this value."""


@stored("test")
@dataclass(frozen=True, kw_only=True)
class HypothesisTest:
    """A test of the hypothesis `null`. `parameter` is set where it concerns just one."""

    name: str
    """The kind of test, such as `likelihood_ratio`."""
    null: str
    """The claim that is tested."""
    parameter: str | None = None
    """The parameter or covariate that the claim is about."""
    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    statistic: float | None = None
    """The test statistic."""
    df: int | None = None
    """Its degrees of freedom."""
    p_value: float | None = None
    """The chance of a record this far from the claim, if it were true."""


@stored("curve")
@dataclass(frozen=True, kw_only=True)
class Curve:
    """Points to plot, with a pointwise band where there is one."""

    name: str
    """What the curve shows, such as `instantaneous_mtbf`."""
    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    parameter: str | None = None
    """The covariate that it is about, if any."""
    x: tuple[float, ...]
    """The horizontal position of each point, most often an age."""
    y: tuple[float | None, ...]
    """The value at each point."""
    lower: tuple[float | None, ...] | None = None
    """The band's lower edge at each point."""
    upper: tuple[float | None, ...] | None = None
    """The band's upper edge at each point."""


@stored("device_frailty")
@dataclass(frozen=True, kw_only=True)
class DeviceFrailty:
    """How many times the fleet's failure rate a device has, other things being equal."""

    device: str
    """The device's id."""
    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    frailty: float
    """The multiplier: 2 means twice the failures of a like device."""
    lower: float
    """Its lower limit, at the fit's `level`."""
    upper: float
    """Its upper limit, at the fit's `level`."""
    failures: int
    """The failures that the device had."""
    expected_failures: float
    """The failures that an average device would have had in its place."""


@stored("selection_step")
@dataclass(frozen=True, kw_only=True)
class SelectionStep:
    """A covariate `screened` out, `removed` or `entered` again, and why."""

    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    action: str
    """`screened`, `removed` or `entered`."""
    covariate: str
    """The covariate's name."""
    p_value: float | None = None
    """The Wald p-value that decided the step, if one did."""
    reason: str
    """Why, in a sentence."""


@stored("ranked_model")
@dataclass(frozen=True, kw_only=True)
class RankedModel:
    """A model that `auto` tried. The fields from `model` to `frailty` are the options that fit it alone."""

    label: str
    """The model, in words."""
    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    model: str
    """The named model that it is, or is nearest to."""
    baseline: str | None
    """The form of a new device's failure rate over age."""
    repair_effect: str | None
    """How much wear a repair undoes."""
    pm_effect: str | None
    """How much wear a PM undoes."""
    overhaul_effect: str | None
    """How much wear an overhaul undoes."""
    covariates: tuple[str, ...]
    """What changes its failure rate."""
    frailty: bool
    """Whether each device has a multiplier of its own."""
    parameter_count: int | None
    """How many parameters were estimated."""
    log_likelihood: float | None
    """How well it explains the record. Higher is better."""
    aic: float | None
    """Misfit, with a charge for each parameter. Lower is better."""
    bic: float | None
    """As `aic`, with a charge that grows with the number of failures."""
    holdout_log_likelihood: float | None
    """Of the last quarter of each record, when fitted to the rest. Higher is better."""
    weight: float
    """Its share of the evidence among the models tried."""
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
    """What is asked, such as `wears_out`."""
    stratum: str | None = None
    """The mode, kind of life or stratum that this belongs to, if the fit has several."""
    answer: Answer
    """`cannot_tell` where the record supports neither yes nor no."""
    probability: float | None = None
    """The chance that the answer is yes."""
    sentence: str
    """The answer and its grounds, in words."""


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
    """The model that the report describes."""
    baseline: str | None
    """The form of a new device's failure rate over age. Null if the fit's parts differ in it."""
    time_unit: str
    """The unit of every age, and of the time in every rate."""
    device_count: int
    """The devices in the record."""
    failure_count: int
    """The failures that the fit rests on."""
    converged: bool
    """Whether every parameter has a finite estimate. If not, the fit cannot forecast."""
    log_likelihood: float | None = None
    """How well the model explains the record. Higher is better. Null for a named model with priors."""
    aic: float | None = None
    """Misfit, with a charge for each parameter. Of two fits to one record, the lower is better."""
    bic: float | None = None
    """As `aic`, with a charge that grows with the number of failures."""
    intervals: Literal["wald", "profile", "bootstrap", "posterior"] = "wald"
    """How `lower` and `upper` of the `parameters` were found."""
    parameters: tuple[Estimate, ...] = ()
    """The baseline's parameters, the effects of actions, and a coefficient for each covariate."""
    covariance: tuple[tuple[float | None, ...], ...] = ()
    """How the estimates err together, in the order of `parameters`."""
    derived: tuple[Estimate, ...] = ()
    """Figures that follow from the parameters, such as the instantaneous MTBF."""
    tests: tuple[HypothesisTest, ...] = ()
    """Tests of whether each effect is real."""
    curves: tuple[Curve, ...] = ()
    """Curves to plot, such as the MTBF by age."""
    frailties: tuple[DeviceFrailty, ...] = ()
    """With `frailty`: each device's multiplier of the failure rate, worst first."""
    selection: tuple[SelectionStep, ...] = ()
    """With `selection`: each step of choosing the covariates."""
    findings: tuple[Finding, ...] = ()
    """From `auto`: what the plausible models say together."""
    leaderboard: tuple[RankedModel, ...] = ()
    """From `auto`: the models tried, the best supported first."""
    warnings: tuple[Notice, ...] = ()
    """What to know before relying on this fit."""
    life: Life | None = None
    """How long a new device lasts without PM. Null where the fit cannot forecast."""


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def finites(values: Floats) -> tuple[float | None, ...]:
    numbers = np.asarray(values, dtype=float)
    return tuple(numbers.tolist() if np.isfinite(numbers).all() else map(finite, numbers.tolist()))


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

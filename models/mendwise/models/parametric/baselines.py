"""Baseline hazards. To add one, define it here and list it in `BASELINES`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from mendwise.arrays import Floats
from mendwise.models.autodiff.jets import Number, exp, log, value_of
from mendwise.models.autodiff.special import (
    LOG_ROOT_TWO_PI,
    exprel,
    log_gamma,
    log_gamma_tail,
    log_normal_tail,
    logrel,
)
from mendwise.models.parametric.parameters import Parameter, Values
from mendwise.models.stored import stored


class Baseline(ABC):
    name: ClassVar[str]
    single_peak: ClassVar[bool] = False
    """With covariates that multiply it, one starting point finds the maximum."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]:
        """The last one sets the level."""

    @abstractmethod
    def log_hazard(self, p: Values, t: Number) -> Number: ...

    @abstractmethod
    def cumulative(self, p: Values, t: Number) -> Number:
        """The hazard integrated from 0 to a positive t."""

    @abstractmethod
    def guesses(self, life: float) -> list[dict[str, float]]:
        """Starting points for devices that fail about once in `life`, the plainest first."""

    def inverse(self, p: Values, cumulative: Floats) -> Floats | None:
        """The t at which the cumulative hazard gets there, where a formula gives it."""
        return None

    def multiplied(self, p: Values, log_factor: Number) -> Values | None:
        """The parameters (logged where they are) that change if the hazard is multiplied, if any can."""
        return None

    def hastened(self, p: Values, log_factor: Number) -> Values | None:
        """The same for a clock that runs faster."""
        return {"scale": log(p["scale"]) - log_factor} if "scale" in p else None

    def between(self, p: Values, start: Number, length: Number) -> Number:
        whole = self._from_zero(p, start + length)
        return whole - self._from_zero(p, start) if np.any(value_of(start)) else whole

    def _from_zero(self, p: Values, t: Number) -> Number:
        """The formulas take logarithms, so t = 0 is worked at 1 and then masked."""
        new = value_of(t) <= 0
        return self.cumulative(p, t + new) * ~new if np.any(new) else self.cumulative(p, t)

    def wait(self, p: Values, start: Floats, exposure: Floats) -> Floats | None:
        end = self.inverse(p, self._from_zero(p, start) + exposure)
        return None if end is None else end - start


_SHAPE = Parameter("shape", logged=True, neutral=1.0)
_SCALE = Parameter("scale", logged=True)


@stored("weibull")
@dataclass(frozen=True)
class Weibull(Baseline):
    name = "weibull"
    single_peak = True
    parameters = (_SHAPE, _SCALE)

    def log_hazard(self, p: Values, t: Number) -> Number:
        return (p["shape"] - 1) * (log(t) - log(p["scale"])) + log(p["shape"] / p["scale"])

    def cumulative(self, p: Values, t: Number) -> Number:
        return exp(p["shape"] * (log(t) - log(p["scale"])))

    def inverse(self, p: Values, cumulative: Floats) -> Number:
        return p["scale"] * cumulative ** (1 / p["shape"])

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [{"shape": shape, "scale": life} for shape in (1.0, 2.0, 0.6)]

    def multiplied(self, p: Values, log_factor: Number) -> Values:
        return {"scale": log(p["scale"]) - log_factor / p["shape"]}


@stored("gamma")
@dataclass(frozen=True)
class Gamma(Baseline):
    name = "gamma"
    parameters = (_SHAPE, _SCALE)

    def log_hazard(self, p: Values, t: Number) -> Number:
        x = t / p["scale"]
        return (p["shape"] - 1) * log(x) - x - log_gamma(p["shape"]) - log(p["scale"]) + self.cumulative(p, t)

    def cumulative(self, p: Values, t: Number) -> Number:
        return -log_gamma_tail(p["shape"], t / p["scale"])

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [{"shape": shape, "scale": life / shape} for shape in (1.0, 3.0, 0.5)]


@stored("lognormal")
@dataclass(frozen=True)
class Lognormal(Baseline):
    name = "lognormal"
    parameters = (Parameter("sigma", logged=True), Parameter("mu"))

    def log_hazard(self, p: Values, t: Number) -> Number:
        z = (log(t) - p["mu"]) / p["sigma"]
        return z * z * -0.5 - log(t) - log(p["sigma"]) - LOG_ROOT_TWO_PI - log_normal_tail(z)

    def cumulative(self, p: Values, t: Number) -> Number:
        return -log_normal_tail((log(t) - p["mu"]) / p["sigma"])

    def inverse(self, p: Values, cumulative: Floats) -> Number:
        return np.exp(p["mu"] - p["sigma"] * special.ndtri_exp(-cumulative))

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [{"sigma": sigma, "mu": np.log(life)} for sigma in (1.0, 0.4, 2.5)]

    def hastened(self, p: Values, log_factor: Number) -> Values:
        return {"mu": p["mu"] - log_factor}


class LogLinear(Baseline):
    """A hazard whose logarithm is a straight line in t."""

    single_peak = True

    @abstractmethod
    def line(self, p: Values) -> tuple[Number, Number]:
        """The log hazard at zero, and its slope."""

    def log_hazard(self, p: Values, t: Number) -> Number:
        height, slope = self.line(p)
        return slope * t + height

    def cumulative(self, p: Values, t: Number) -> Number:
        return self.between(p, 0.0, t)

    def between(self, p: Values, start: Number, length: Number) -> Number:
        return exp(self.log_hazard(p, start)) * length * exprel(self.line(p)[1] * length)

    def wait(self, p: Values, start: Floats, exposure: Floats) -> Number:
        at_present_rate = exposure * np.exp(-self.log_hazard(p, start))
        return at_present_rate * logrel(self.line(p)[1] * at_present_rate)

    def multiplied(self, p: Values, log_factor: Number) -> Values:
        return {self.parameters[-1].name: self.line(p)[0] + log_factor}


@stored("exponential")
@dataclass(frozen=True)
class Exponential(LogLinear):
    name = "exponential"
    parameters = (Parameter("rate", logged=True),)

    def line(self, p: Values) -> tuple[Number, Number]:
        return log(p["rate"]), 0.0

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [{"rate": 1 / life}]

    def hastened(self, p: Values, log_factor: Number) -> Values:
        return self.multiplied(p, log_factor)


@stored("gumbel")
@dataclass(frozen=True)
class Gumbel(LogLinear):
    name = "gumbel"
    parameters = (Parameter("growth", per_time=True, neutral=0.0), Parameter("rate", logged=True))

    def line(self, p: Values) -> tuple[Number, Number]:
        return log(p["rate"]), p["growth"]

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [{"growth": growth / life, "rate": 1 / life} for growth in (0.0, 0.5, -0.5)]

    def hastened(self, p: Values, log_factor: Number) -> Values:
        return {"rate": log(p["rate"]) + log_factor, "growth": p["growth"] * exp(log_factor)}


@stored("trend_and_renewal")
@dataclass(frozen=True)
class TrendAndRenewal(LogLinear):
    """Lawless and Thiagarajah's hazard, in the time since the last failure. Its clock adds the trend."""

    name = "gumbel"
    parameters = (
        Parameter("beta", per_time=True, neutral=0.0),
        Parameter("gamma", per_time=True, neutral=0.0),
        Parameter("alpha"),
    )

    def line(self, p: Values) -> tuple[Number, Number]:
        return p["alpha"], p["beta"] + p["gamma"]

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [{"beta": 0.0, "gamma": 0.0, "alpha": -np.log(life)}]


@stored("expected_count_feedback")
@dataclass(frozen=True)
class ExpectedCountFeedback(Baseline):
    """Guo's hazard: `inner` times exp(gamma * m), m being its own integral, -log(1 - gamma * H) / gamma."""

    inner: Baseline

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("gamma", per_failure=True, neutral=0.0), *self.inner.parameters)

    def log_hazard(self, p: Values, t: Number) -> Number:
        return self.inner.log_hazard(p, t) + p["gamma"] * self.cumulative(p, t)

    def cumulative(self, p: Values, t: Number) -> Number:
        plain = self.inner.cumulative(p, t)
        return plain * logrel(-p["gamma"] * plain)

    def inverse(self, p: Values, cumulative: Floats) -> Floats | None:
        return self.inner.wait(p, np.zeros_like(cumulative), cumulative * exprel(-p["gamma"] * cumulative))

    def guesses(self, life: float) -> list[dict[str, float]]:
        return [guess | {"gamma": gamma} for gamma in (0.0, -0.2) for guess in self.inner.guesses(life)]

    def hastened(self, p: Values, log_factor: Number) -> None:
        return None


BASELINES: dict[str, Baseline] = {
    baseline.name: baseline for baseline in (Exponential(), Weibull(), Gamma(), Gumbel(), Lognormal())
}

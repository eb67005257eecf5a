"""What a caller can ask of the model checks, and what comes back."""

from dataclasses import dataclass
from typing import Literal

from mendwise.errors import InvalidInput, Notice
from mendwise.models.report import Curve, HypothesisTest

FEWEST_RESAMPLES, MOST_RESAMPLES = 19, 10_000
MOST_DEVICES = 1_000


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    """How to test a fit against its record."""

    resamples: int | None = None
    """Behind each p-value. 0 gives the plots and tables alone, at once; `None` suits the model."""
    level: float = 0.95
    """Of every band. A lack of fit is declared where the overall p-value is at most 1 - `level`."""
    seed: int = 0
    """The same seed gives the same numbers."""

    def __post_init__(self) -> None:
        if self.resamples and not FEWEST_RESAMPLES <= self.resamples <= MOST_RESAMPLES:
            detail = f"`resamples` lies from {FEWEST_RESAMPLES} to {MOST_RESAMPLES}, or is 0 for no p-values."
            raise InvalidInput.at("/resamples", detail)
        if not 0 < self.level < 1:
            raise InvalidInput.at("/level", "`level` lies between 0 and 1, such as 0.95.")


@dataclass(frozen=True, kw_only=True)
class DeviceCount:
    """One device's failures, seen and expected."""

    stratum: str | None = None
    """The stratum or failure mode that is counted. Null for all failures."""
    observed: int
    """The failures on record for this device."""
    expected: float
    """Those that the model expects."""
    lower: int
    """The fewest that chance explains."""
    upper: int
    """The most that chance explains."""
    device: str
    """Its id."""


@dataclass(frozen=True, kw_only=True)
class PeriodCount:
    """The failures over the ages from `start` to `end`, seen and expected."""

    stratum: str | None = None
    """The stratum or failure mode that is counted. Null for all failures."""
    observed: int
    """The failures on record at these ages."""
    expected: float
    """Those that the model expects."""
    lower: int
    """The fewest that chance explains."""
    upper: int
    """The most that chance explains."""
    start: float
    """The age at which the period starts."""
    end: float
    """The age at which it ends."""


@dataclass(frozen=True, kw_only=True)
class ModelChecks:
    """For `auto`, these concern the leading model. With `modes`, each mode is a stratum."""

    verdict: Literal["no_lack_of_fit", "lack_of_fit", "not_tested"]
    """Whether the record contradicts the model. `no_lack_of_fit` does not prove it right."""
    explanation: str
    """The verdict and its reasons, in plain sentences."""
    p_value: float | None = None
    """Of all the tests together, allowing for their number."""
    tests: tuple[HypothesisTest, ...] = ()
    """One for each way in which the model could be wrong."""
    curves: tuple[Curve, ...] = ()
    """Each has the name of its test, and a band that it would keep to under the model."""
    by_device: tuple[DeviceCount, ...] = ()
    """The greatest excess of failures first. A large fleet lists its 500 worst and 500 best."""
    over_time: tuple[PeriodCount, ...] = ()
    """Failures seen and expected, by age."""
    warnings: tuple[Notice, ...] = ()
    """What to bear in mind about these checks."""

"""What a caller can ask of a fit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from mendwise.models.stored import stored

ModelName: TypeAlias = Literal[
    "auto",
    "cox",
    "aft",
    "nhpp",
    "virtual_age",
    "ehsani",
    "lawless_thiagarajah",
    "guo",
    "ag",
    "pwp_total",
    "pwp_gap",
    "gap",
    "wlw",
    "lwa",
    "post_action",
    "aalen",
    "duration",
]
BaselineName: TypeAlias = Literal["exponential", "weibull", "gamma", "gumbel", "lognormal", "nonparametric"]
Effect: TypeAlias = Literal["minimal", "perfect", "kijima1", "kijima2", "intensity_reduction", "pq"]

Progress: TypeAlias = Callable[[float], None]
"""Told the share of a long computation that is done, from 0 to 1."""


def no_progress(share: float) -> None:
    """The default listener, which ignores what it is told."""


def part_of(progress: Progress, start: float, end: float, whole: float = 1.0) -> Progress:
    """A listener for a step that takes the work from `start` to `end`, out of `whole`."""
    return lambda share: progress((start + share * (end - start)) / whole)


@stored("life_options")
@dataclass(frozen=True, kw_only=True)
class LifeOptions:
    """The model of the lives that follow one kind of action."""

    baseline: BaselineName | None = None
    """The form of the failure rate over the time since that action."""
    covariates: Sequence[str] | None = None
    """What may change the failure rate in these lives."""


@stored("selection_options")
@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    """Screening of correlated covariates, then backward stepwise Wald selection."""

    entry: float = 0.1
    """A removed covariate enters again below this p-value."""
    exit: float = 0.2
    """A covariate is removed above this p-value."""
    max_correlation: float = 0.95
    """Of covariates that are more closely correlated than this, only one is kept."""


@stored("prior")
@dataclass(frozen=True, kw_only=True)
class Prior:
    """A central 90% range for a parameter: lognormal if positive (for a q, in its odds), else normal."""

    lower: float
    """There is a 5% chance that the parameter is below this."""
    upper: float
    """There is a 5% chance that the parameter is above this."""


@stored("fit_options")
@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """`None` leaves the choice to the model. An option that the model has no use for is refused."""

    model: ModelName = "auto"
    """The model to fit. `auto` tries many, and weighs them by how well they explain the record."""
    baseline: BaselineName | None = None
    """The form of a new device's failure rate over age."""
    covariates: Sequence[str] | None = None
    """What may change the failure rate: attributes, event covariates, or derived ones like `pm_count`."""
    fixed: Mapping[str, float] = field(default_factory=dict)
    """Parameters held at values known from elsewhere. With all of them, the model is stated, not fitted."""
    strata: Sequence[str] = ()
    """Covariates whose levels each get a nonparametric baseline of their own."""
    modes: Sequence[str] | Literal["all"] | None = None
    """Failure modes to fit as competing risks, one model each."""
    ties: Literal["efron", "breslow"] = "efron"
    """How a nonparametric baseline treats failures at the same age."""
    variance: Literal["model", "robust"] | None = None
    """`robust` standard errors allow for devices that differ in ways the model leaves out."""
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    """How to find the parameters' limits: `wald` is quickest, and `bootstrap` best with few failures."""
    resamples: int | None = None
    """For `bootstrap` intervals: how many records to simulate, or how many times to draw the devices."""
    level: float = 0.95
    """The chance that an interval holds the true value."""
    seed: int = 0
    """The same seed gives the same result."""
    frailty: bool = False
    """Give each device a gamma-distributed multiplier of the failure rate."""
    repair_effect: Effect | None = None
    """How much wear a repair undoes, from `minimal` (none) to `perfect` (all)."""
    pm_effect: Effect | None = None
    """How much wear a PM undoes, from `minimal` (none) to `perfect` (all)."""
    overhaul_effect: Effect | None = None
    """How much wear an overhaul undoes, from `minimal` (none) to `perfect` (all)."""
    max_events: int | None = None
    """Pools later failures into this stratum for PWP, and ends the count for WLW and LWA."""
    event_specific: bool = False
    """For PWP, WLW and LWA: give first, second and later failures their own coefficients."""
    baseline_estimator: Literal["breslow", "kalbfleisch_prentice"] | None = None
    """How a nonparametric baseline is estimated, once the coefficients are known."""
    after_pm: LifeOptions | None = None
    """For `post_action`: the model of the time that follows a PM."""
    after_repair: LifeOptions | None = None
    """For `post_action`: the model of the time that follows a repair."""
    selection: SelectionOptions | None = None
    """Keep only those of the `covariates` that the record supports."""
    action: Literal["repair", "pm", "overhaul", "replacement"] | None = None
    """Whose downtime the `duration` model describes."""
    priors: Mapping[str, Prior] = field(default_factory=dict)
    """What is believed of each parameter beforehand. With these, no failure is needed."""
    where: Mapping[str, float | str | None] = field(default_factory=dict)
    """Fit only the devices whose attributes have these values."""

    def covariate_names(self) -> dict[str, str]:
        """Each covariate that these options name, by its JSON pointer."""
        lists = {
            "/covariates": self.covariates,
            "/strata": self.strata,
            "/after_pm/covariates": self.after_pm.covariates if self.after_pm else None,
            "/after_repair/covariates": self.after_repair.covariates if self.after_repair else None,
        }
        return {f"{at}/{i}": name for at, names in lists.items() for i, name in enumerate(names or ())}

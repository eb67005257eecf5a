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
    covariates: Sequence[str] | None = None


@stored("selection_options")
@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    """Screening of correlated covariates, then backward stepwise Wald selection."""

    entry: float = 0.1
    exit: float = 0.2
    max_correlation: float = 0.95


@stored("prior")
@dataclass(frozen=True, kw_only=True)
class Prior:
    """A central 90% range for a parameter: lognormal if the parameter is positive, else normal."""

    lower: float
    upper: float


@stored("fit_options")
@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """`None` leaves the choice to the model. An option that the model has no use for is refused."""

    model: ModelName = "auto"
    baseline: BaselineName | None = None
    covariates: Sequence[str] | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    strata: Sequence[str] = ()
    modes: Sequence[str] | Literal["all"] | None = None
    ties: Literal["efron", "breslow"] = "efron"
    variance: Literal["model", "robust"] | None = None
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    resamples: int | None = None
    level: float = 0.95
    seed: int = 0
    frailty: bool = False
    repair_effect: Effect | None = None
    pm_effect: Effect | None = None
    overhaul_effect: Effect | None = None
    max_events: int | None = None
    event_specific: bool = False
    baseline_estimator: Literal["breslow", "kalbfleisch_prentice"] | None = None
    after_pm: LifeOptions | None = None
    after_repair: LifeOptions | None = None
    selection: SelectionOptions | None = None
    action: Literal["repair", "pm", "overhaul", "replacement"] | None = None
    priors: Mapping[str, Prior] = field(default_factory=dict)
    where: Mapping[str, float | str] = field(default_factory=dict)

    def covariate_names(self) -> dict[str, str]:
        """Each covariate that these options name, by its JSON pointer."""
        lists = {
            "/covariates": self.covariates,
            "/strata": self.strata,
            "/after_pm/covariates": self.after_pm.covariates if self.after_pm else None,
            "/after_repair/covariates": self.after_repair.covariates if self.after_repair else None,
        }
        return {f"{at}/{i}": name for at, names in lists.items() for i, name in enumerate(names or ())}

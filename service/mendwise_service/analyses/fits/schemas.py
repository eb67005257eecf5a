"""What a caller can ask of a fit."""

from typing import Annotated, Literal

from pydantic import Field

from mendwise.models.catalogue import check_options
from mendwise.models.options import (
    BaselineName,
    Effect,
    FitOptions,
    LifeOptions,
    ModelName,
    Prior,
    SelectionOptions,
)
from mendwise_service.core.api.schemas import Id, RequestModel, with_example
from mendwise_service.histories.events.schemas import Label

MOST_COVARIATES = 100

Names = Annotated[list[Id], Field(max_length=MOST_COVARIATES)]
Share = Annotated[float, Field(gt=0, lt=1)]
Where = Annotated[dict[Id, float | Label | bool | None], Field(max_length=MOST_COVARIATES)]
Seed = Annotated[int, Field(ge=0, lt=2**53)]


class LifeRequest(RequestModel):
    """The model of the lives that follow one kind of action."""

    baseline: BaselineName | None = None
    """The form of the failure rate over the time since that action."""
    covariates: Names | None = None
    """What may change the failure rate in these lives."""


class SelectionRequest(RequestModel):
    """Screen out correlated covariates, then select backwards by Wald tests."""

    entry: Share = SelectionOptions.entry
    """A removed covariate enters again below this p-value."""
    exit: Share = SelectionOptions.exit
    """A covariate is removed above this p-value."""
    max_correlation: Annotated[float, Field(gt=0, le=1)] = SelectionOptions.max_correlation
    """Of covariates that are more closely correlated than this, only one is kept."""


class PriorRequest(RequestModel):
    """A central 90% range for a parameter: lognormal if positive (for a q, in its odds), else normal."""

    lower: float
    """There is a 5% chance that the parameter is below this."""
    upper: float
    """There is a 5% chance that the parameter is above this."""


class FitRequest(RequestModel):
    """An option that is left out takes the model's default. One that the model has no use for is refused."""

    model_config = with_example(model="virtual_age", baseline="weibull", pm_effect="kijima2")

    model: ModelName = "auto"
    """The model to fit. `auto` tries many, and weighs them by how well they explain the record."""
    baseline: BaselineName | None = None
    """The form of a new device's failure rate over age."""
    covariates: Names | None = None
    """What may change the failure rate: attributes, event covariates, or derived ones like `pm_count`."""
    fixed: Annotated[dict[Id, float], Field(max_length=MOST_COVARIATES)] = Field(default_factory=dict)
    """Parameters held at values known from elsewhere. With all of them, the model is stated, not fitted."""
    strata: Names = Field(default_factory=list)
    """Covariates whose levels each get a nonparametric baseline of their own."""
    modes: Names | Literal["all"] | None = None
    """Failure modes to fit as competing risks, one model each."""
    ties: Literal["efron", "breslow"] = "efron"
    """How a nonparametric baseline treats failures at the same age."""
    variance: Literal["model", "robust"] | None = None
    """`robust` standard errors allow for devices that differ in ways the model leaves out."""
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    """How to find the parameters' limits: `wald` is quickest, and `bootstrap` best with few failures."""
    resamples: Annotated[int, Field(ge=19, le=10_000)] | None = None
    """For `bootstrap` intervals: how many records to simulate, or how many times to draw the devices."""
    level: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """The chance that an interval holds the true value."""
    seed: Seed = 0
    """The same seed gives the same result."""
    frailty: bool = False
    """Give each device a gamma-distributed multiplier of the failure rate."""
    repair_effect: Effect | None = None
    """How much wear a repair undoes, from `minimal` (none) to `perfect` (all)."""
    pm_effect: Effect | None = None
    """How much wear a PM undoes, from `minimal` (none) to `perfect` (all)."""
    overhaul_effect: Effect | None = None
    """How much wear an overhaul undoes, from `minimal` (none) to `perfect` (all)."""
    max_events: Annotated[int, Field(ge=1, le=100)] | None = None
    """Pools later failures into this stratum for PWP, and ends the count for WLW and LWA."""
    event_specific: bool = False
    """For PWP, WLW and LWA: give first, second and later failures their own coefficients."""
    baseline_estimator: Literal["breslow", "kalbfleisch_prentice"] | None = None
    """How a nonparametric baseline is estimated, once the coefficients are known."""
    after_pm: LifeRequest | None = None
    """For `post_action`: the model of the time that follows a PM."""
    after_repair: LifeRequest | None = None
    """For `post_action`: the model of the time that follows a repair."""
    selection: SelectionRequest | None = None
    """Keep only those of the `covariates` that the record supports."""
    action: Literal["repair", "pm", "overhaul", "replacement"] | None = None
    """Whose downtime the `duration` model describes."""
    priors: Annotated[dict[Id, PriorRequest], Field(max_length=MOST_COVARIATES)] | None = None
    """What is believed of each parameter beforehand. With these, no failure is needed."""
    where: Where | None = None
    """Fit only the devices that have these attribute values. All that is built on the fit sees only them."""

    def to_options(self) -> FitOptions:
        """Raises `InvalidInput` for options that do not go together."""
        given = self.model_dump(include=set(FitRequest.model_fields))
        nested = {"after_pm": LifeOptions, "after_repair": LifeOptions, "selection": SelectionOptions}
        given |= {name: build(**given[name]) for name, build in nested.items() if given[name] is not None}
        given["priors"] = {name: Prior(**prior) for name, prior in (given["priors"] or {}).items()}
        given["where"] = self.where or {}
        options = FitOptions(**given)
        check_options(options)
        return options

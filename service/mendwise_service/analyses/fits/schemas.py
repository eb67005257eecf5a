"""What a caller can ask of a fit."""

from typing import Annotated, Literal

from pydantic import Field

from mendwise.models.catalogue import check_options
from mendwise.models.options import BaselineName, Effect, FitOptions, LifeOptions, ModelName, SelectionOptions
from mendwise_service.core.api.schemas import Id, RequestModel, with_example

MOST_COVARIATES = 100

Names = Annotated[list[Id], Field(max_length=MOST_COVARIATES)]
Share = Annotated[float, Field(gt=0, lt=1)]
Seed = Annotated[int, Field(ge=0, lt=2**53)]


class LifeRequest(RequestModel):
    """The model of the lives that follow one kind of action."""

    baseline: BaselineName | None = None
    covariates: Names | None = None


class SelectionRequest(RequestModel):
    """Screen out correlated covariates, then select backwards by Wald tests."""

    entry: Share = SelectionOptions.entry
    """A removed covariate enters again below this p-value."""
    exit: Share = SelectionOptions.exit
    """A covariate is removed above this p-value."""
    max_correlation: Annotated[float, Field(gt=0, le=1)] = SelectionOptions.max_correlation


class FitRequest(RequestModel):
    """An option that is left out takes the model's default. One that the model has no use for is refused."""

    model_config = with_example(model="virtual_age", baseline="weibull", pm_effect="kijima2")

    model: ModelName = "auto"
    baseline: BaselineName | None = None
    covariates: Names | None = None
    """Device attributes, event covariates, or derived ones such as `repair_count`."""
    fixed: Annotated[dict[Id, float], Field(max_length=MOST_COVARIATES)] = Field(default_factory=dict)
    """Parameters held at values known from elsewhere."""
    strata: Names = Field(default_factory=list)
    """Covariates whose levels each get a nonparametric baseline of their own."""
    modes: Names | Literal["all"] | None = None
    """Failure modes to fit as competing risks, one model each."""
    ties: Literal["efron", "breslow"] = "efron"
    variance: Literal["model", "robust"] | None = None
    """`robust` is clustered by device."""
    intervals: Literal["wald", "profile", "bootstrap"] = "wald"
    resamples: Annotated[int, Field(ge=19, le=10_000)] | None = None
    """For `bootstrap` intervals. By default 200 simulated records, or 500 draws of devices."""
    level: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    seed: Seed = 0
    frailty: bool = False
    """Give each device a gamma-distributed multiplier of the failure rate."""
    repair_effect: Effect | None = None
    pm_effect: Effect | None = None
    overhaul_effect: Effect | None = None
    max_events: Annotated[int, Field(ge=1, le=100)] | None = None
    """Pools later failures into this stratum for PWP, and ends the count for WLW and LWA."""
    event_specific: bool = False
    baseline_estimator: Literal["breslow", "kalbfleisch_prentice"] | None = None
    after_pm: LifeRequest | None = None
    after_repair: LifeRequest | None = None
    selection: SelectionRequest | None = None
    action: Literal["repair", "pm", "overhaul", "replacement"] | None = None
    """Whose downtime the `duration` model describes."""

    def to_options(self) -> FitOptions:
        """Raises `InvalidInput` for options that do not go together."""
        given = self.model_dump(include=set(FitRequest.model_fields))
        nested = {"after_pm": LifeOptions, "after_repair": LifeOptions, "selection": SelectionOptions}
        given |= {name: build(**given[name]) for name, build in nested.items() if given[name] is not None}
        options = FitOptions(**given)
        check_options(options)
        return options

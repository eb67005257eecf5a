"""What a caller can ask of a forecast."""

from typing import Annotated, Literal

from pydantic import Field

from mendwise.planning.forecasts.options import MOST_FORECAST_DEVICES, MOST_PERIODS, ForecastOptions
from mendwise_service.analyses.fits.schemas import Share, Where
from mendwise_service.analyses.planning.schemas import PlanningRequest, Positive
from mendwise_service.core.api.schemas import Id, with_example


class ForecastRequest(PlanningRequest):
    """Maintenance goes on as on record. No downtime or cost is needed."""

    model_config = with_example(horizon=365, service_level=0.95)

    horizon: Positive
    """How far to look past the end of each record, in the fleet's unit, downtime included."""
    devices: (
        Annotated[list[Id], Field(min_length=1, max_length=MOST_FORECAST_DEVICES)] | Literal["all"] | None
    ) = None
    """The ids to forecast, or "all"; by default those still in service."""
    where: Where = Field(default_factory=dict)
    """Forecast only the devices with these attribute values."""
    level: Share = ForecastOptions.level
    """The chance that the actual number of failures falls within its interval."""
    service_level: Share = ForecastOptions.service_level
    """The chance with which `stock` covers every failure."""
    periods: Annotated[int, Field(ge=1, le=MOST_PERIODS)] = ForecastOptions.periods
    """The number of equal periods into which the budget divides the horizon."""

    def to_options(self) -> ForecastOptions:
        return ForecastOptions(**self._fields())

"""What a caller can ask of a report."""

from pydantic import Field

from mendwise.planning.backtests.options import BacktestOptions
from mendwise.planning.forecasts.options import ForecastOptions
from mendwise.planning.options import Costs
from mendwise_service.analyses.backtests.schemas import BacktestRequest
from mendwise_service.analyses.fits.schemas import FitRequest, Share, Where
from mendwise_service.analyses.planning.schemas import (
    AvailabilityRequest,
    CostsRequest,
    Positive,
    ScheduleRequest,
)
from mendwise_service.core.api.schemas import Id, RequestModel, with_example
from mendwise_service.reports.content import FileAccount


class ReportRequest(RequestModel):
    """Where the fit is that of an analysis or a report, what is left out here is taken from that job."""

    model_config = with_example(schedule={"costs": {"repair": 5000, "pm": 500}})

    schedule: ScheduleRequest = ScheduleRequest()
    """Without `devices`, the riskiest devices are planned."""
    availability: AvailabilityRequest | None = None
    """By default: a new device under the recommended periodic PM."""


class ReportOrder(ReportRequest):
    """A report as it was ordered, through the API, the pages or the command line."""

    fit: FitRequest | None = None
    """Set where the report makes a fit of its own."""
    file: FileAccount | None = None
    """Set where the history came from a file."""


class ForecastOrder(RequestModel):
    """A forecast of a whole site, as the pages and the command line order it."""

    model_config = with_example(horizon=365)

    fit: FitRequest = FitRequest()
    """The model to fit to each group; by default `auto`."""
    group_by: Id | None = None
    """The attribute that says which devices are alike. By default, the one named class or the like."""
    where: Where = Field(default_factory=dict)
    """Use only the devices with these attribute values."""
    horizon: Positive | None = None
    """How far to look ahead. By default a year, or a third of a short record or of one in a usage unit."""
    service_level: Share = ForecastOptions.service_level
    """The chance with which a stock covers every failure."""
    costs: CostsRequest = CostsRequest()
    """Prices in place of the recorded ones."""

    def to_options(self, horizon: float) -> ForecastOptions:
        costs = Costs(**self.costs.model_dump())
        return ForecastOptions(horizon=horizon, service_level=self.service_level, costs=costs)


class BacktestOrder(BacktestRequest):
    """A backtest of a whole site, as the pages and the command line order it."""

    group_by: Id | None = None
    """The attribute that says which devices are alike. By default, the one named class or the like."""

    def to_options(self) -> BacktestOptions:
        """For one group, which has been cut from the devices of `where` already."""
        given = self.model_dump(exclude={"fit", "group_by", "where"})
        return BacktestOptions(**given, fit=self.fit.to_options())

"""What a caller can ask of a backtest."""

from typing import Annotated

from pydantic import Field

from mendwise.planning.backtests.options import MOST_CUTOFFS, BacktestOptions
from mendwise_service.analyses.fits.schemas import FitRequest, Seed, Share, Where
from mendwise_service.analyses.planning.schemas import Positive
from mendwise_service.core.api.schemas import RequestModel, with_example
from mendwise_service.histories.events.schemas import Date


class BacktestRequest(RequestModel):
    """Each fold sees nothing after its cutoff but how long each device stayed in service."""

    model_config = with_example(level=0.9)

    fit: FitRequest = FitRequest()
    """The model to fit before each cutoff; by default `auto`."""
    cutoffs: Annotated[list[float | Date], Field(min_length=1, max_length=MOST_CUTOFFS)] | None = None
    """Dates, or ages in a record without dates; by default three, in the later half of the record."""
    horizon: Positive | None = None
    """How far to forecast from each cutoff, in the fleet's unit; by default from the last one to the end."""
    level: Share = BacktestOptions.level
    """The chance that the actual number of failures falls within its interval."""
    where: Where = Field(default_factory=dict)
    """Use only the devices with these attribute values."""
    seed: Seed = 0
    """Another seed gives other random numbers to the forecasts."""

    def to_options(self) -> BacktestOptions:
        return BacktestOptions(**self.model_dump(exclude={"fit"}), fit=self.fit.to_options())

"""What a caller can ask of a summary."""

from typing import Annotated

from pydantic import Field

from mendwise.summaries.summary import FEWEST_RESAMPLES, MOST_RESAMPLES, SummaryOptions
from mendwise_service.analyses.fits.schemas import Seed, Where
from mendwise_service.core.api.schemas import RequestModel, with_example


class SummaryRequest(RequestModel):
    """Every field is optional."""

    model_config = with_example(level=0.95)

    level: Annotated[float, Field(ge=0.5, le=0.9999)] = SummaryOptions.level
    """Of every band and limit. A trend is declared where a p-value is under 1 - `level`."""
    bandwidth: Annotated[float, Field(gt=0)] | None = None
    """How far to either side the failure rate is smoothed, in the fleet's unit. By default, from the data."""
    resamples: Annotated[int, Field(ge=FEWEST_RESAMPLES, le=MOST_RESAMPLES)] = SummaryOptions.resamples
    """For the band of the failure rate."""
    seed: Seed = 0
    """The same seed gives the same band."""
    where: Where = Field(default_factory=dict)
    """Describe only the devices that have these attribute values."""

    def to_options(self) -> SummaryOptions:
        return SummaryOptions(**self.model_dump())

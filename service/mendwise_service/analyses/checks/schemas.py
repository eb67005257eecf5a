"""What a caller can ask of the model checks."""

from typing import Annotated

from pydantic import Field

from mendwise.inference.checks.results import MOST_RESAMPLES, CheckOptions
from mendwise_service.analyses.fits.schemas import Seed
from mendwise_service.core.api.schemas import RequestModel, with_example


class CheckRequest(RequestModel):
    """Every field is optional."""

    model_config = with_example(resamples=199)

    resamples: Annotated[int, Field(ge=0, le=MOST_RESAMPLES)] | None = None
    """Behind each p-value: at least 19, or 0 for the plots and tables alone, at once."""
    level: Annotated[float, Field(ge=0.5, le=0.9999)] = CheckOptions.level
    """Of every band. A lack of fit is declared where the overall p-value is at most 1 - `level`."""
    seed: Seed | None = None
    """By default, the fit's."""

    def to_options(self, seed: int = 0) -> CheckOptions:
        """Raises `InvalidInput`."""
        return CheckOptions(resamples=self.resamples, level=self.level, seed=seed)

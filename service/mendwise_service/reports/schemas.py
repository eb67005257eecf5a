"""What a caller can ask of a report."""

from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.analyses.planning.schemas import AvailabilityRequest, ScheduleRequest
from mendwise_service.core.api.schemas import RequestModel, with_example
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

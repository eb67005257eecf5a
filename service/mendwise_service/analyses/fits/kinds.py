"""The fit job."""

import mendwise
from mendwise.models.report import FitReport
from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.jobs.definition import JobContext, JobKind


def run_fit(request: FitRequest, job: JobContext) -> FitReport:
    fit = mendwise.fit(job.histories, request.to_options(), job.progress)
    job.keep_fit(fit)
    return fit.report


FIT = JobKind("fit", FitRequest, FitReport, run_fit, is_long=lambda request: request.intervals == "bootstrap")

"""The forecast job. It pairs a fit with its fleet as it was when this job was accepted."""

import mendwise
from mendwise.planning.forecasts.results import Forecast
from mendwise_service.analyses.forecasts.schemas import ForecastRequest
from mendwise_service.jobs.definition import JobContext, JobKind


def run_forecast(request: ForecastRequest, job: JobContext) -> Forecast:
    return mendwise.forecast(job.fit, job.histories, request.to_options(), job.progress)


FORECAST = JobKind("forecast", ForecastRequest, Forecast, run_forecast)

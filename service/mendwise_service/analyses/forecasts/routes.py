"""The route for forecasts."""

from fastapi import Response
from sqlalchemy import Connection

from mendwise.planning.forecasts.options import MOST_FORECAST_DEVICES
from mendwise_service.analyses.fits.checks import check_where
from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.analyses.forecasts.kinds import FORECAST
from mendwise_service.analyses.forecasts.schemas import ForecastRequest
from mendwise_service.analyses.planning.checks import check_planning
from mendwise_service.core.api.routing import PathId, api_router
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Forecasts")


@router.post("/v1/fits/{fit}/forecasts", **job_route(FORECAST))
def create_forecast(fit: PathId, request: ForecastRequest, submit: Submit) -> Response:
    """Failures, spares and budget over a horizon, and the devices that will fail most."""

    def prepare(connection: Connection) -> Subject:
        subject = fit_subject(connection, fit)
        check_planning(connection, request.to_options(), subject.fleet, MOST_FORECAST_DEVICES)
        check_where(request.where, subject.fleet)
        return subject

    return submit(FORECAST, request, prepare)

"""Routes for fits."""

from fastapi import Response
from sqlalchemy import Connection

from mendwise_service.analyses.fits.checks import check_fit
from mendwise_service.analyses.fits.kinds import FIT
from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.core.api.routing import PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Fits")


@router.post("/v1/fleets/{fleet}/fits", **job_route(FIT))
def create_fit(fleet: PathId, request: FitRequest, submit: Submit) -> Response:
    """Fit a model to the fleet as it is now. The job's id then names the fit under `/v1/fits`."""

    def prepare(connection: Connection) -> Subject:
        record = get_fleet(connection, fleet, lock="keep")
        check_fit(request, record)
        return Subject(record)

    return submit(FIT, request, prepare)

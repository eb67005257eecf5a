"""Routes for summaries."""

from fastapi import Response
from sqlalchemy import Connection

from mendwise_service.analyses.fits.checks import check_where
from mendwise_service.analyses.summaries.kinds import SUMMARY
from mendwise_service.analyses.summaries.schemas import SummaryRequest
from mendwise_service.core.api.routing import PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Summaries")


@router.post("/v1/fleets/{fleet}/summaries", **job_route(SUMMARY))
def create_summary(fleet: PathId, submit: Submit, request: SummaryRequest | None = None) -> Response:
    """Counts, MTBF, MTTR, availability, mean cumulative functions, failure rate and trend tests."""
    asked = request or SummaryRequest()

    def prepare(connection: Connection) -> Subject:
        record = get_fleet(connection, fleet, lock="keep")
        check_where(asked.where, record)
        return Subject(record)

    return submit(SUMMARY, asked, prepare)

"""Routes for summaries."""

from fastapi import Response
from sqlalchemy import Connection

from mendwise_service.api.routing import PathId, api_router
from mendwise_service.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route
from mendwise_service.summaries.kinds import SUMMARY
from mendwise_service.summaries.schemas import SummaryRequest

router = api_router("Summaries")


@router.post("/v1/fleets/{fleet}/summaries", **job_route(SUMMARY))
def create_summary(fleet: PathId, submit: Submit, request: SummaryRequest | None = None) -> Response:
    """Counts, MTBF, MTTR, availability, mean cumulative functions, failure rate and trend tests."""

    def prepare(connection: Connection) -> Subject:
        return Subject(get_fleet(connection, fleet, lock="keep"))

    return submit(SUMMARY, request or SummaryRequest(), prepare)

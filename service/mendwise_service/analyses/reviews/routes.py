"""Routes for reviews."""

from functools import partial

from fastapi import Response
from sqlalchemy import Connection

from mendwise.errors import InvalidInput
from mendwise_service.analyses.reviews.checks import check_review, review_subject
from mendwise_service.analyses.reviews.exports import as_table
from mendwise_service.analyses.reviews.kinds import REVIEW, REVIEW_CALENDAR, read_review
from mendwise_service.analyses.reviews.schemas import (
    ReviewCalendarJobRequest,
    ReviewCalendarRequest,
    ReviewRequest,
)
from mendwise_service.core.api.downloads import CSV, csv_download, file_route
from mendwise_service.core.api.routing import AppDatabase, PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.storage import finished_job, has_succeeded
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Reviews")


@router.post("/v1/fleets/{fleet}/reviews", **job_route(REVIEW))
def create_review(fleet: PathId, submit: Submit, request: ReviewRequest | None = None) -> Response:
    """Judge every PM task of a fleet that may hold a whole site: keep, shorten, extend or drop."""
    asked = request or ReviewRequest()

    def prepare(connection: Connection) -> Subject:
        record = get_fleet(connection, fleet, lock="keep")
        check_review(asked, record)
        if asked.previous and not has_succeeded(connection, asked.previous, REVIEW.name, record.key):
            raise InvalidInput.at("/previous", "Give the id of a review of this fleet that has succeeded.")
        return Subject(record)

    return submit(REVIEW, asked, prepare)


@router.post("/v1/reviews/{review}/calendars", **job_route(REVIEW_CALENDAR))
def create_review_calendar(
    review: PathId, submit: Submit, request: ReviewCalendarRequest | None = None
) -> Response:
    """Dated PMs for every task at its reviewed interval, within what the crew can do."""
    given = request.model_dump(exclude_unset=True) if request else {}

    return submit(
        REVIEW_CALENDAR,
        ReviewCalendarJobRequest(review=review, **given),
        partial(review_subject, review_id=review),
    )


@router.get("/v1/jobs/{job}/review.csv", **file_route(CSV, "group,subgroup,task,verdict,...\r\n"))
def get_review_csv(job: PathId, database: AppDatabase) -> Response:
    """A finished review's rows, largest saving first."""
    with database.read() as connection:
        _, result = finished_job(connection, job, REVIEW.name)
    return csv_download("review.csv", as_table(read_review(result)))

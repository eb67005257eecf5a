"""What can be seen to be wrong with a review request before it runs."""

from sqlalchemy import Connection

from mendwise.errors import InvalidInput
from mendwise.histories.cutting import unknown_attribute
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise_service.analyses.reviews.schemas import StandingReviewRequest
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.fleets.storage import FleetRecord, find_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.storage import finished_job, has_succeeded


def check_review(request: StandingReviewRequest, fleet: FleetRecord) -> None:
    request.to_options().check()
    if request.usage_per_day and fleet.time_unit in HOURS_PER_UNIT:
        detail = f"`usage_per_day` is for a usage unit, and this fleet ages in {fleet.time_unit}."
        raise InvalidInput.at("/usage_per_day", detail)
    if request.group_by and request.group_by not in fleet.covariate_uses:
        raise InvalidInput.at("/group_by", unknown_attribute(request.group_by, fleet.covariate_names))


def review_subject(connection: Connection, review_id: str) -> Subject:
    """The subject of a job that builds on a review: its fleet as it is now."""
    job, _ = finished_job(connection, review_id, "review")
    fleet = find_fleet(connection, job.fleet, lock="keep")
    if fleet is None or not has_succeeded(connection, review_id, "review", fleet.key):
        detail = "This review's fleet has been deleted. Send the history and review it again."
        raise Conflict("review_unusable", detail)
    return Subject(fleet)

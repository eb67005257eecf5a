"""The review job, whose groups all workers share."""

from pydantic import TypeAdapter

from mendwise.planning.calendars.results import Calendar
from mendwise.planning.reviews.dating import review_calendar
from mendwise.planning.reviews.groups import GroupReview, review_group, unreviewed
from mendwise.planning.reviews.results import Review
from mendwise.planning.reviews.review import assemble
from mendwise.planning.reviews.site import Site, site_of
from mendwise_service.analyses.reviews.schemas import ReviewCalendarJobRequest, ReviewRequest
from mendwise_service.core.problems import Problem
from mendwise_service.jobs.definition import JobContext, JobKind, Parts

read_review = TypeAdapter(Review).validate_json


def run_review(request: ReviewRequest, job: JobContext) -> Review:
    job.stage("Adding up the groups")
    site = _site(request, job)
    reviewed = [
        unreviewed(site, group, part.detail) if isinstance(part, Problem) else part
        for group, part in zip(site.groups, job.parts, strict=True)
    ]
    return assemble(site, reviewed)


def run_review_calendar(request: ReviewCalendarJobRequest, job: JobContext) -> Calendar:
    return review_calendar(read_review(job.result_of(request.review)), job.histories, request.to_options())


def _count_groups(request: ReviewRequest, job: JobContext) -> int:
    job.stage("Reading the history")
    return len(_site(request, job).groups)


def _review_group(request: ReviewRequest, job: JobContext, number: int) -> GroupReview:
    site = _site(request, job)
    return review_group(site, site.groups[number])


def _site(request: ReviewRequest, job: JobContext) -> Site:
    def build() -> Site:
        previous = read_review(job.result_of(request.previous)) if request.previous else None
        return site_of(job.histories, request.to_options(previous))

    return job.shared(build)


_GROUPS = Parts("Reviewing groups", GroupReview, _count_groups, _review_group)
REVIEW = JobKind("review", ReviewRequest, Review, run_review, parts=_GROUPS)
REVIEW_CALENDAR = JobKind("review_calendar", ReviewCalendarJobRequest, Calendar, run_review_calendar)

"""Standing plans in requests and responses."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from mendwise.planning.reviews.results import Review
from mendwise.planning.schedules.results import Schedule
from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.analyses.planning.schemas import AnalysisRequest, AvailabilityRequest, ScheduleRequest
from mendwise_service.analyses.reviews.schemas import ReviewRequest, StandingReviewRequest
from mendwise_service.analyses.standing.timetable import checked_timetable
from mendwise_service.core.api.schemas import RequestModel, example_of, with_example
from mendwise_service.jobs.schemas import JobSummary

_REQUEST: dict[str, Any] = {"schedule": {"costs": {"repair": 5000, "pm": 500}}, "timetable": "0 5 * * MON"}
_ANALYSIS = frozenset({"fit", "availability", "schedule"})
_JOB = example_of(JobSummary) | {"kind": "analysis"}


class PlanRequest(RequestModel):
    """An analysis or a review, and when to run it again."""

    model_config = with_example(**_REQUEST)

    fit: FitRequest = FitRequest()
    """How to fit the fleet."""
    availability: AvailabilityRequest | None = None
    """By default: a new device under the recommended periodic PM."""
    schedule: ScheduleRequest = ScheduleRequest()
    """What to plan."""
    review: StandingReviewRequest | None = None
    """Review the whole site, in place of `fit`, `availability` and `schedule`."""
    timetable: Annotated[str, Field(max_length=100), AfterValidator(checked_timetable)] | None = None
    """Minute, hour, day, month and weekday as for cron, in the fleet's time zone."""
    after_changes: bool = True
    """Run again when the fleet's devices or events have changed."""
    delay_seconds: Annotated[float, Field(ge=0, le=31 * 86_400)] = 60
    """How long after a change to run, so that the changes which follow it share the run."""

    @model_validator(mode="after")
    def _asks_one_thing(self) -> Self:
        # A plan that is read and put back names them all, with their defaults.
        if self.review and any(
            self.model_dump()[name] != PlanRequest().model_dump()[name] for name in _ANALYSIS
        ):
            raise ValueError(
                "Give `review` in place of `fit`, `availability` and `schedule`, not beside them"
            )
        return self

    def analysis_of(self, fleet_id: str) -> AnalysisRequest:
        given = self.model_fields_set & _ANALYSIS
        return AnalysisRequest(fleet=fleet_id, **{name: getattr(self, name) for name in given})

    def review_after(self, previous: str | None) -> ReviewRequest:
        given = self.model_dump(exclude_unset=True)["review"]
        return ReviewRequest.model_validate(given | ({"previous": previous} if previous else {}))


class Plan(BaseModel):
    """A fleet's standing plan."""

    model_config = with_example(request=_REQUEST, last_run=_JOB, next_run_at="2026-03-02T05:00:00Z")

    request: PlanRequest
    """What the plan runs, and when."""
    last_run: JobSummary
    """The newest run, however it has fared."""
    next_run_at: datetime | None
    """Null while only a change to the fleet could cause one."""


class _PlanResult(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    job: str
    """That run. An analysis holds the fit and the availability too, and names the fit under `/v1/fits`."""
    revision: int
    """The revision of the fleet that it worked on."""
    computed_at: datetime
    """When it ended."""
    is_current: bool
    """False once the fleet has changed, or a later run has begun or failed."""


class PlanSchedule(_PlanResult):
    """The schedule of a plan's newest successful run."""

    model_config = with_example(
        job=_JOB["id"],
        revision=2,
        computed_at=_JOB["finished_at"],
        is_current=True,
        schedule={
            "verdict": "pm",
            "explanation": "PM every 90 days costs least.",
            "policy": "periodic",
            "objective": "cost",
            "time_unit": "days",
            "horizon": None,
            "interval": 90,
            "cost_rate": 14.2,
            "run_to_failure": {"interval": None, "horizon": 900, "cost_rate": 44.4, "availability": 0.995},
        },
    )

    schedule: Schedule
    """What to do."""


class PlanReview(_PlanResult):
    """The review of a plan's newest successful run."""

    model_config = with_example(
        job=_JOB["id"],
        revision=2,
        computed_at=_JOB["finished_at"],
        is_current=True,
        review={
            "explanation": "This fleet has no PM on record, so there is no task to review.",
            "time_unit": "days",
            "group_by": "class",
            "saving_per_year": {"mean": 0, "lower": 0, "upper": 0},
            "tasks": [],
        },
    )

    review: Review
    """What to do. Its `changes` are those since the run before."""

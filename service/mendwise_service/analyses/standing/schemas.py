"""Standing plans in requests and responses."""

from datetime import datetime
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, Field

from mendwise.planning.schedules.results import Schedule
from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.analyses.planning.schemas import AnalysisRequest, AvailabilityRequest, ScheduleRequest
from mendwise_service.analyses.standing.timetable import checked_timetable
from mendwise_service.core.api.schemas import RequestModel, example_of, with_example
from mendwise_service.jobs.schemas import JobSummary

_REQUEST: dict[str, Any] = {"schedule": {"costs": {"repair": 5000, "pm": 500}}, "timetable": "0 5 * * MON"}
_JOB = example_of(JobSummary) | {"kind": "analysis"}


class PlanRequest(RequestModel):
    """An analysis, and when to run it again."""

    model_config = with_example(**_REQUEST)

    fit: FitRequest = FitRequest()
    availability: AvailabilityRequest | None = None
    schedule: ScheduleRequest = ScheduleRequest()
    timetable: Annotated[str, Field(max_length=100), AfterValidator(checked_timetable)] | None = None
    """Minute, hour, day, month and weekday as for cron, in the fleet's time zone."""
    after_changes: bool = True
    """Run again when the fleet's devices or events have changed."""
    delay_seconds: Annotated[float, Field(ge=0, le=31 * 86_400)] = 60
    """How long after a change to run, so that the changes which follow it share the run."""

    def analysis_of(self, fleet_id: str) -> AnalysisRequest:
        given = self.model_fields_set & {"fit", "availability", "schedule"}
        return AnalysisRequest(fleet=fleet_id, **{name: getattr(self, name) for name in given})


class Plan(BaseModel):
    """A fleet's standing plan."""

    model_config = with_example(request=_REQUEST, last_run=_JOB, next_run_at="2026-03-02T05:00:00Z")

    request: PlanRequest
    last_run: JobSummary
    """The newest run, however it has fared."""
    next_run_at: datetime | None
    """Null while only a change to the fleet could cause one."""


class PlanSchedule(BaseModel):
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

    job: str
    """That run. It holds the fit and the availability too, and names the fit under `/v1/fits`."""
    revision: int
    computed_at: datetime
    is_current: bool
    """False once the fleet has changed, or a later run has begun or failed."""
    schedule: Schedule

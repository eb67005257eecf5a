"""The planning jobs. Each pairs a fit with its fleet as it was when this job, not the fit, was accepted."""

import mendwise
from mendwise.planning.analysis import Analysis
from mendwise.planning.availability.results import Availability
from mendwise.planning.calendars.results import Calendar
from mendwise.planning.schedules.results import Schedule
from mendwise_service.analyses.planning.schemas import (
    AnalysisRequest,
    AvailabilityRequest,
    CalendarRequest,
    ScheduleRequest,
)
from mendwise_service.jobs.definition import JobContext, JobKind


def run_availability(request: AvailabilityRequest, job: JobContext) -> Availability:
    return mendwise.availability(job.fit, job.histories, request.to_options(), job.progress)


def run_schedule(request: ScheduleRequest, job: JobContext) -> Schedule:
    return mendwise.schedule(job.fit, job.histories, request.to_options(), job.progress)


def run_calendar(request: CalendarRequest, job: JobContext) -> Calendar:
    return mendwise.calendar(job.fit, job.histories, request.to_options(), job.progress)


def run_analysis(request: AnalysisRequest, job: JobContext) -> Analysis:
    analysis, fit = mendwise.analyze(job.histories, request.to_options(), job.progress)
    job.keep_fit(fit)
    return analysis


AVAILABILITY = JobKind("availability", AvailabilityRequest, Availability, run_availability)
SCHEDULE = JobKind("schedule", ScheduleRequest, Schedule, run_schedule)
CALENDAR = JobKind("calendar", CalendarRequest, Calendar, run_calendar)
ANALYSIS = JobKind("analysis", AnalysisRequest, Analysis, run_analysis)

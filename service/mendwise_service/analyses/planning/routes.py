"""Routes for availability, schedules, calendars and analyses."""

from collections.abc import Callable

from fastapi import Response
from pydantic import TypeAdapter
from sqlalchemy import Connection, select

from mendwise.errors import InvalidInput
from mendwise.planning.calendars.results import Calendar
from mendwise.planning.options import PlanningOptions
from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.analyses.planning.checks import check_analysis, check_planning
from mendwise_service.analyses.planning.exports import as_icalendar, as_table
from mendwise_service.analyses.planning.kinds import ANALYSIS, AVAILABILITY, CALENDAR, SCHEDULE
from mendwise_service.analyses.planning.schemas import (
    AnalysisRequest,
    AvailabilityRequest,
    CalendarRequest,
    ScheduleRequest,
)
from mendwise_service.core.access.callers import CurrentCaller
from mendwise_service.core.api.downloads import CSV, csv_download, download, file_route
from mendwise_service.core.api.routing import AppDatabase, PathId, api_router
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import jobs
from mendwise_service.histories.devices.upsert import replace_devices
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.settings import change_settings
from mendwise_service.histories.fleets.storage import FleetRecord, create_fleet, find_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.schemas import JobSummary
from mendwise_service.jobs.storage import finished_job
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Planning")

_CALENDAR = TypeAdapter(Calendar)


@router.post("/v1/fits/{fit}/availability", **job_route(AVAILABILITY))
def create_availability(fit: PathId, request: AvailabilityRequest, submit: Submit) -> Response:
    """Availability, failures and cost over a horizon, for a new device, a given one or many."""
    return submit(AVAILABILITY, request, _on_fit(fit, request.to_options()))


@router.post("/v1/fits/{fit}/schedules", **job_route(SCHEDULE))
def create_schedule(fit: PathId, submit: Submit, request: ScheduleRequest | None = None) -> Response:
    """The best PM policy, averaged over all that the fit leaves uncertain."""
    request = request or ScheduleRequest()
    return submit(SCHEDULE, request, _on_fit(fit, request.to_options()))


@router.post("/v1/fits/{fit}/calendars", **job_route(CALENDAR))
def create_calendar(fit: PathId, submit: Submit, request: CalendarRequest | None = None) -> Response:
    """Dated PMs for the fleet at least expected cost, within what the crew can do."""
    request = request or CalendarRequest()
    return submit(CALENDAR, request, _on_fit(fit, request.to_options()))


@router.get(
    "/v1/jobs/{job}/calendar.csv",
    **file_route(CSV, "date,device,labor_hours\r\n2027-01-04,P-101,4\r\n"),
)
def get_calendar_csv(job: PathId, database: AppDatabase) -> Response:
    """A finished calendar job's PMs, one a row."""
    return csv_download("calendar.csv", as_table(_finished_calendar(database, job)[0]))


@router.get(
    "/v1/jobs/{job}/calendar.ics",
    **file_route("text/calendar", "BEGIN:VCALENDAR\r\n...\r\nEND:VCALENDAR\r\n"),
)
def get_calendar_ics(job: PathId, database: AppDatabase) -> Response:
    """A finished calendar job's PMs, as all-day iCalendar events."""
    calendar, summary = _finished_calendar(database, job)
    with database.read() as connection:
        # Later jobs have higher numbers.
        sequence = connection.scalar(select(jobs.c.number).where(jobs.c.id == job)) or 0
    content = as_icalendar(calendar, summary.fleet, summary.created_at, sequence)
    return download("calendar.ics", "text/calendar", content)


@router.post("/v1/analyses", **job_route(ANALYSIS))
def create_analysis(request: AnalysisRequest, caller: CurrentCaller, submit: Submit) -> Response:
    """Store the devices, then fit, plan and forecast. The job's id also names the fit under `/v1/fits`."""
    caller.check_fleet(request.fleet)

    def prepare(connection: Connection) -> Subject:
        fleet = _stored(connection, request)
        check_analysis(connection, request, fleet)
        return Subject(fleet)

    given = request.model_fields_set - {"devices"}
    return submit(ANALYSIS, AnalysisRequest(**{name: getattr(request, name) for name in given}), prepare)


def _on_fit(fit: str, options: PlanningOptions) -> Callable[[Connection], Subject]:
    def prepare(connection: Connection) -> Subject:
        subject = fit_subject(connection, fit)
        check_planning(connection, options, subject.fleet)
        return subject

    return prepare


def _stored(connection: Connection, request: AnalysisRequest) -> FleetRecord:
    if request.time_unit:
        create_fleet(connection, request.fleet, request.time_unit, request.timezone)
    elif find_fleet(connection, request.fleet) is None:
        detail = f"There is no fleet {request.fleet!r} yet. Give `time_unit` to create it."
        raise InvalidInput.at("/time_unit", detail)
    with changing_fleet(connection, request.fleet) as change:
        change_settings(change, request.time_unit, request.timezone)
        if "records_from" in request.model_fields_set:
            change.set_records_from(request.records_from)
        replace_devices(change, request.devices or [])
    return change.fleet


def _finished_calendar(database: Database, job_id: str) -> tuple[Calendar, JobSummary]:
    with database.read() as connection:
        job, result = finished_job(connection, job_id, CALENDAR.name)
    return _CALENDAR.validate_json(result), job

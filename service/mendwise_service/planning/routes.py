"""Routes for availability, schedules, calendars and analyses."""

from collections.abc import Callable

from fastapi import Response
from sqlalchemy import Connection

from mendwise.errors import InvalidInput
from mendwise.planning.options import PlanningOptions
from mendwise_service.access.callers import CurrentCaller
from mendwise_service.api.routing import PathId, api_router
from mendwise_service.devices.upsert import replace_devices
from mendwise_service.fits.storage import fit_subject
from mendwise_service.fleets.changes import changing_fleet
from mendwise_service.fleets.settings import change_settings
from mendwise_service.fleets.storage import FleetRecord, create_fleet, find_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route
from mendwise_service.planning.checks import check_analysis, check_planning
from mendwise_service.planning.kinds import ANALYSIS, AVAILABILITY, SCHEDULE
from mendwise_service.planning.schemas import AnalysisRequest, AvailabilityRequest, ScheduleRequest

router = api_router("Planning")


@router.post("/v1/fits/{fit}/availability", **job_route(AVAILABILITY))
def create_availability(fit: PathId, request: AvailabilityRequest, submit: Submit) -> Response:
    """Availability, failures and cost over a horizon, for a new device, a given one or many."""
    return submit(AVAILABILITY, request, _on_fit(fit, request.to_options()))


@router.post("/v1/fits/{fit}/schedules", **job_route(SCHEDULE))
def create_schedule(fit: PathId, submit: Submit, request: ScheduleRequest | None = None) -> Response:
    """The best PM policy, averaged over all that the fit leaves uncertain."""
    request = request or ScheduleRequest()
    return submit(SCHEDULE, request, _on_fit(fit, request.to_options()))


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
        replace_devices(change, request.devices or [])
    return change.fleet

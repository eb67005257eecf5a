"""Putting a record right: the page of each warning, and the forms that it leads to."""

from collections.abc import Sequence
from typing import Any

from fastapi import Request, Response
from sqlalchemy import Connection

from mendwise.errors import InvalidInput
from mendwise.histories.cutting import class_among
from mendwise.histories.quality.doubts import DataIssue
from mendwise_service.core.api.routing import AppDatabase
from mendwise_service.core.problems import NotFound
from mendwise_service.histories.devices.schemas import DeviceBatch
from mendwise_service.histories.devices.storage import get_device
from mendwise_service.histories.devices.upsert import update_devices
from mendwise_service.histories.events import storage
from mendwise_service.histories.events.deleted import note_deleted
from mendwise_service.histories.events.rows import EventRow
from mendwise_service.histories.events.schemas import EventBatch
from mendwise_service.histories.events.upsert import upsert_events
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.schemas import FleetSettings
from mendwise_service.histories.fleets.storage import FleetRecord, get_fleet
from mendwise_service.jobs.storage import StoredJob, get_job
from mendwise_service.pages.addresses import Links, Listing, whole_number
from mendwise_service.pages.forms import checked, number, text
from mendwise_service.pages.results import issues_in
from mendwise_service.pages.serving import Form, page, page_router, to_page

router = page_router()

_DEVICE = "/fleets/{fleet}/devices/{device}"
_EVENT = _DEVICE + "/events/{event}"
_WORDS = {"at": "Date", "task": "Task", "mode": "Failure mode"}
_AMOUNTS = {
    "time": "Operating age",
    "gap": "Time since the last event",
    "meter": "Meter reading",
    "downtime_hours": "Downtime (hours)",
    "labor_hours": "Labour (hours)",
    "cost": "Cost",
}


@router.get("/jobs/{job}/issues/{place}")
def show_issue(job: str, place: str, request: Request, database: AppDatabase) -> Response:
    with database.read() as connection:
        issue = _issue_of(stored := get_job(connection, job), place)
        fleet, listing = get_fleet(connection, stored.summary.fleet), Listing.of(request, issue.devices)
        events = _events_concerned(connection, fleet, issue, listing.items)
    about = {"job": stored.summary, "fleet": fleet, "links": Links(fleet.id, job), "place": int(place)}
    return page(request, "issue.html", 200, issue=issue, listing=listing, events=events, **about)


@router.post("/jobs/{job}/issues/{place}/retirements")
def retire_devices(job: str, place: str, form: Form, database: AppDatabase) -> Response:
    """Each at its last event. The form names them by number, since a browser may alter a field's text."""
    with database.write() as connection:
        issue = _issue_of(stored := get_job(connection, job), place)
        ticked = {whole_number(str(each)) for each in form.getlist("device")}
        if not (chosen := [device for n, device in enumerate(issue.devices, 1) if n in ticked]):
            raise InvalidInput.at("", "Tick the devices that were retired.")
        with changing_fleet(connection, stored.summary.fleet) as change:
            ends = [{"id": d, "observed_until": _last_date(connection, change.fleet, d)} for d in chosen]
            if undated := [each["id"] for each in ends if not each["observed_until"]]:
                raise InvalidInput.at("", f"{undated[0]!r} has no dated event. Retire it on its own page.")
            update_devices(change, checked(DeviceBatch, {"devices": ends}).devices)
    return to_page(f"/jobs/{job}/issues/{whole_number(place)}?saved")


def _issue_of(job: StoredJob, place: str) -> DataIssue:
    if not 1 <= whole_number(place) <= len(issues := issues_in(job)):
        raise NotFound("issue_not_found", "This job has no such warning.")
    return issues[int(place) - 1]


def _last_date(connection: Connection, fleet: FleetRecord, device: str) -> str:
    events = list(storage.stream_events(connection, fleet, device))
    return (events[-1].at or "") if events else ""


def _events_concerned(
    connection: Connection, fleet: FleetRecord, issue: DataIssue, devices: Sequence[str]
) -> dict[str, list[EventRow]]:
    """By device: the events that the warning names, or else its last one, or for a late start its first."""
    named, found = set(issue.events), {}
    for device in devices:
        events = list(storage.stream_events(connection, fleet, device))
        telling = events[:1] if issue.code == "record_starts_late" else events[-1:]
        found[device] = [event for event in events if event.id in named] if named else telling
    return found


@router.post("/fleets/{fleet}/start")
def set_record_start(fleet: str, form: Form, database: AppDatabase) -> Response:
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        change.set_records_from(record_start(form))
    return to_page(f"{Links(fleet).fleet}?saved")


def record_start(form: Form) -> str | None:
    settings = {"time_unit": "days", "records_from": text(form, "records_from") or None}
    return checked(FleetSettings, settings).records_from


@router.post(_DEVICE)
def change_device(fleet: str, device: str, form: Form, database: AppDatabase) -> Response:
    """Retire it, or set its date in service or its class: whichever the form has."""
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        stored = get_device(connection, change.fleet, device)
        given: dict[str, Any] = {"id": device}
        if "retired_on" in form:
            day, last = text(form, "retired_on"), _last_date(connection, change.fleet, device)
            # A bare date is its midnight, which would come before that day's last job.
            given["observed_until"] = (last if day == last[:10] else day) or None
        if "retired_at" in form:
            given["observed_until"] = number(form, "retired_at", "Age at retirement")
        if "in_service" in form and text(form, "in_service") != (stored.in_service or "")[:10]:
            given["in_service"] = text(form, "in_service") or None
        if "class" in form:
            given["attributes"] = {
                class_among(change.fleet.covariate_names) or "class": text(form, "class") or None
            }
        update_devices(change, checked(DeviceBatch, {"devices": [given]}).devices)
    return to_page(f"{Links(fleet).device(device)}?saved")


@router.get(_EVENT)
def show_event(fleet: str, device: str, event: str, request: Request, database: AppDatabase) -> Response:
    return _event_page(request, "event.html", database, fleet, device, event)


@router.post(_EVENT)
def correct_event(fleet: str, device: str, event: str, form: Form, database: AppDatabase) -> Response:
    given: dict[str, Any] = {name: text(form, name) or None for name in ("type", *_WORDS) if name in form}
    given |= {name: number(form, name, label) for name, label in _AMOUNTS.items() if name in form}
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        stored = storage.get_event(connection, change.fleet, device, event).shown_with_device()
        upsert_events(change, checked(EventBatch, {"events": [{**stored, **given, "id": event}]}).events)
    return to_page(f"{Links(fleet).device(device)}?saved")


@router.get(_EVENT + "/deletion")
def ask_to_delete(fleet: str, device: str, event: str, request: Request, database: AppDatabase) -> Response:
    return _event_page(request, "deletion.html", database, fleet, device, event)


@router.post(_EVENT + "/deletion")
def delete_event(fleet: str, device: str, event: str, database: AppDatabase) -> Response:
    with database.write() as connection, changing_fleet(connection, fleet) as change:
        storage.delete_event(change, get_device(connection, change.fleet, device), event)
        note_deleted(connection, change.fleet, device, event)
    return to_page(f"{Links(fleet).device(device)}?saved")


def _event_page(
    request: Request, template: str, database: AppDatabase, fleet: str, device: str, event: str
) -> Response:
    with database.read() as connection:
        row = storage.get_event(connection, record := get_fleet(connection, fleet), device, event)
    return page(
        request, template, fleet=record, event=row, links=Links(fleet), WORDS=_WORDS, AMOUNTS=_AMOUNTS
    )

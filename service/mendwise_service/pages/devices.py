"""A device's page: its timeline, its forecast, its next jobs and its events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import accumulate
from typing import Any

from fastapi import Request, Response

from mendwise.histories import Kind
from mendwise.histories.cutting import class_among
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning.calendars.results import Calendar
from mendwise_service.analyses.reviews.kinds import read_review
from mendwise_service.core.api.routing import AppDatabase
from mendwise_service.histories.devices.storage import get_device
from mendwise_service.histories.events.rows import EventRow
from mendwise_service.histories.events.storage import stream_events
from mendwise_service.histories.fleets.storage import FleetRecord, get_fleet
from mendwise_service.jobs.storage import StoredJob
from mendwise_service.pages.addresses import Links, Listing
from mendwise_service.pages.calendars import CALENDAR_KINDS
from mendwise_service.pages.results import latest_job
from mendwise_service.pages.serving import page, page_router
from mendwise_service.pages.starting import FORECASTS
from mendwise_service.reports.charts.axes import dates, linear, rows
from mendwise_service.reports.charts.canvas import Chart
from mendwise_service.reports.documents.review import Line, lines_of
from mendwise_service.reports.documents.stored import adapter, read_forecasts
from mendwise_service.reports.orders import stored_report

router = page_router()

_MOST_LANES, _MOST_DATED_JOBS = 12, 12
_EPOCH, _LAST_DAY = date(1970, 1, 1).toordinal(), date.max.toordinal()
_MICROSECONDS_A_DAY = 86_400e6


@dataclass(frozen=True)
class NextJob:
    line: Line
    last_done: EventRow | None
    due: date | None
    """One advised interval after it was last done, where that is a matter of the calendar."""

    @property
    def is_overdue(self) -> bool:
        return self.due is not None and self.due < date.today()


@router.get("/fleets/{fleet}/devices/{device}")
def show_device(fleet: str, device: str, request: Request, database: AppDatabase) -> Response:
    with database.read() as connection:
        record = get_fleet(connection, fleet)
        row = get_device(connection, record, device)
        events = list(stream_events(connection, record, device))
        forecast, advice, calendar = (
            latest_job(connection, record, kinds)
            for kinds in ([FORECASTS.kind.name], ["review", "report"], CALENDAR_KINDS)
        )
    if calendar and advice and calendar.summary.created_at < advice.summary.created_at:
        calendar = None
    used = [job.summary for job in (advice, forecast, calendar) if job]
    return page(
        request,
        "device.html",
        fleet=record,
        device=row.shown(),
        is_dated=row.time_form in ("at", None),
        class_attribute=class_among(record.covariate_names) or "class",
        links=Links(fleet),
        timeline=_timeline(events, record.time_unit),
        listing=Listing.of(request, events[::-1]),
        outdated=next((job for job in used if job.revision != record.revision), None),
        **_forecast_of(device, forecast),
        **_advice_for(device, events, advice, record),
        **_dated_jobs(device, calendar),
    )


def _forecast_of(device: str, job: StoredJob | None) -> dict[str, Any]:
    groups = read_forecasts(job.summary.kind, job.result or "").results.values() if job else ()
    found = ((each, group) for group in groups for each in group.devices if each.id == device)
    own, group = next(found, (None, None))
    return {"forecast": own, "group_forecast": group, "forecast_job": job and job.summary}


def _advice_for(
    device: str, events: Sequence[EventRow], job: StoredJob | None, fleet: FleetRecord
) -> dict[str, Any]:
    shown: dict[str, Any] = {"advice_links": job and Links(fleet.id, job.summary.id)}
    shown |= {"next_jobs": [], "bad_actor": None, "plan": None}
    if job and job.summary.kind == "review":
        review = read_review(job.result or "")
        lines = [line for line in lines_of(review) if device in line.row.devices]
        shown["next_jobs"] = list(_next_jobs(lines, events, fleet))
        shown["bad_actor"] = next((actor for actor in review.bad_actors if actor.device == device), None)
    elif job and (schedule := stored_report(job, None)[0].schedule):
        shown["plan"] = next((plan for plan in schedule.devices if plan.id == device), None)
    return shown


def _next_jobs(lines: Sequence[Line], events: Sequence[EventRow], fleet: FleetRecord) -> Iterator[NextJob]:
    last = {lane[0]: event for event in events if (lane := _lane_of(event)) and lane[1] == "pm"}
    for line in lines:
        done, interval, due = last.get(line.task), line.row.interval, None
        if done and done.at and interval and (hours := HOURS_PER_UNIT.get(fleet.time_unit)):
            day = datetime.fromisoformat(done.at).toordinal() + round(interval * hours / 24)
            due = date.fromordinal(min(day, _LAST_DAY))
        yield NextJob(line, done, due)


def _dated_jobs(device: str, job: StoredJob | None) -> dict[str, Any]:
    entries = adapter(Calendar).validate_json(job.result or "").entries if job else ()
    own = [entry for entry in entries if entry.device == device][:_MOST_DATED_JOBS]
    return {"dated_jobs": own, "calendar_job": job and job.summary}


def _timeline(events: Sequence[EventRow], unit: str) -> Chart | None:
    """A lane for the failures, and one for each task."""
    if not events:
        return None
    if events[0].at:
        places = [_EPOCH + (event.at_microseconds or 0) / _MICROSECONDS_A_DAY for event in events]
        across = dates(places[0] - 7, places[-1] + 7)
    else:
        ages = accumulate(event.gap or 0 for event in events)
        places = [age if event.time is None else event.time for event, age in zip(events, ages, strict=True)]
        across = linear(f"Operating age ({unit})", [0, *places], snug=True)
    lanes: dict[tuple[str, str], set[float]] = {("Failures", "failure"): set()}
    for event, place in zip(events, places, strict=True):
        if lane := _lane_of(event):
            lanes.setdefault(lane, set()).add(place)
    shown = list(lanes)[:_MOST_LANES]
    chart = Chart(
        "Timeline", across, rows([name for name, _ in shown]), "Up to its last event.", has_rows=True
    )
    for n, lane in enumerate(shown):
        chart.strokes([[(across.low, n), (across.high, n)]], "lane")
        chart.strokes(([(at, n - 0.3), (at, n + 0.3)] for at in sorted(lanes[lane])), lane[1])
    return chart


def _lane_of(event: EventRow) -> tuple[str, str] | None:
    """Its name and style."""
    if event.kind in (Kind.PM, Kind.OVERHAUL):
        return event.task or ("PM" if event.kind == Kind.PM else "Overhaul"), "pm"
    if event.kind == Kind.REPLACEMENT:
        return "Replacements", "renewal"
    if event.kind == Kind.READING or event.failure_count == 0:
        return None
    return ("Found at a PM", "trial") if event.found_at_pm else ("Failures", "failure")

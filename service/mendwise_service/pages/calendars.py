"""The calendar page, and the form that orders one from a review, a report or another calendar."""

import json
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from fastapi import Request, Response

from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.calendars.results import Calendar
from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.analyses.planning.checks import check_planning
from mendwise_service.analyses.planning.kinds import CALENDAR
from mendwise_service.analyses.planning.schemas import CalendarRequest
from mendwise_service.analyses.reviews.checks import review_subject
from mendwise_service.analyses.reviews.kinds import REVIEW_CALENDAR
from mendwise_service.analyses.reviews.schemas import ReviewCalendarJobRequest
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.core.problems import Conflict
from mendwise_service.jobs.lifecycle import create_job, refuse_if_full
from mendwise_service.jobs.storage import StoredJob, get_job
from mendwise_service.pages.addresses import Listing
from mendwise_service.pages.forms import checked, filled_in
from mendwise_service.pages.serving import Form, page, page_router, to_job
from mendwise_service.reports import orders
from mendwise_service.reports.assumptions import FOR_CALENDARS
from mendwise_service.reports.charts.axes import dates, linear
from mendwise_service.reports.charts.canvas import Chart
from mendwise_service.reports.documents.stored import adapter

router = page_router()

CALENDAR_KINDS = (CALENDAR.name, REVIEW_CALENDAR.name)


@dataclass(frozen=True)
class Week:
    monday: date
    pms: int
    hours: float


@router.post("/jobs/{job}/calendars")
def make_calendar(job: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    with database.write() as connection:
        refuse_if_full(connection, settings.max_queued_jobs)
        source = get_job(connection, job)
        asked = filled_in(_inherited(source), form, FOR_CALENDARS)
        if "review" in asked:
            dating = checked(ReviewCalendarJobRequest, asked)
            dating.to_options().check()
            subject = review_subject(connection, dating.review)
            return to_job(create_job(connection, REVIEW_CALENDAR, dating, subject))
        request, subject = checked(CalendarRequest, asked), fit_subject(connection, source.summary.fit or job)
        check_planning(connection, request.to_options(), subject.fleet)
        return to_job(create_job(connection, CALENDAR, request, subject))


def _inherited(source: StoredJob) -> dict[str, Any]:
    """What the new calendar takes from the job that it is ordered from."""
    asked: dict[str, Any] = json.loads(source.request)
    if source.summary.kind in CALENDAR_KINDS:
        return asked
    if source.summary.kind == "review":
        return {"review": source.summary.id, "usage_per_day": asked.get("usage_per_day")}
    if source.summary.kind not in orders.REPORTED_KINDS:
        raise Conflict("no_calendar", "A calendar is made from a review or a report.")
    schedule = orders.order_like(source).schedule.model_dump(mode="json", exclude_unset=True)
    return {
        name: schedule[name] for name in schedule.keys() & CalendarRequest.model_fields.keys() - {"devices"}
    }


def calendar_page(request: Request, result: str, about: dict[str, Any]) -> Response:
    calendar: Calendar = adapter(Calendar).validate_json(result)
    weeks, words = _weeks(calendar), request.query_params.get("q", "").casefold().split()
    found = [
        entry
        for entry in calendar.entries
        if all(word in f"{entry.date} {entry.device} {entry.task or ''}".casefold() for word in words)
    ]
    shown = {"calendar": calendar, "weeks": weeks, "load": _load_chart(weeks, _capacity(about["asked"]))}
    return page(request, "calendar.html", 200, listing=Listing.of(request, found), **shown, **about)


def _weeks(calendar: Calendar) -> list[Week]:
    first = calendar.start - timedelta(days=calendar.start.weekday())
    pms, hours = Counter[int](), dict[int, float]()
    for entry in calendar.entries:
        pms[week := (entry.date - first).days // 7] += 1
        hours[week] = hours.get(week, 0) + (entry.labor_hours or 0)
    count = (calendar.end - first).days // 7 + 1
    return [Week(first + timedelta(weeks=week), pms[week], hours.get(week, 0)) for week in range(count)]


def _capacity(asked: dict[str, Any]) -> float | None:
    """The crew's hours in a full week."""
    daily, days = (
        asked.get("crew_hours_per_day"),
        set(asked.get("working_days", CalendarOptions.working_days)),
    )
    limits = (asked.get("crew_hours_per_week"), daily and daily * len(days))
    return min((limit for limit in limits if limit is not None), default=None)


def _load_chart(weeks: list[Week], capacity: float | None) -> Chart:
    has_hours = any(week.hours for week in weeks)
    heights = [week.hours if has_hours else week.pms for week in weeks]
    spans = [(week.monday.toordinal(), week.monday.toordinal() + 7) for week in weeks]
    capacity = capacity if has_hours else None
    up = linear("Crew hours" if has_hours else "PMs", [0, *heights, capacity and 1.05 * capacity], whole=True)
    chart = Chart("Crew load by week", dates(spans[0][0], spans[-1][1]), up)
    chart.bars(spans, heights)
    if capacity is not None:
        chart.horizontal(capacity, label="What the crew has")
    return chart

"""A job's page: its progress, why it failed, or what it found. From there it can be run again."""

import json
from typing import Any

from fastapi import Request, Response
from starlette.datastructures import FormData

from mendwise.errors import InvalidInput
from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.analyses.reviews.kinds import read_review
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.fleets.storage import find_fleet, get_fleet
from mendwise_service.jobs import lifecycle
from mendwise_service.jobs.storage import StoredJob, get_job
from mendwise_service.pages import forms
from mendwise_service.pages.addresses import Links, Listing, whole_number
from mendwise_service.pages.calendars import CALENDAR_KINDS, calendar_page
from mendwise_service.pages.serving import Form, page, page_router, to_job
from mendwise_service.pages.starting import BY_KIND
from mendwise_service.reports import orders
from mendwise_service.reports.documents.review import VERDICTS, Line, chosen_lines
from mendwise_service.reports.documents.stored import DOCUMENTED_KINDS

router = page_router()

_NO_REPORT = "Only a fit, an analysis or a report can be made into a report."


@router.get("/jobs/{job}")
def show_job(job: str, request: Request, database: AppDatabase) -> Response:
    with database.read() as connection:
        stored = get_job(connection, job)
        completion = orders.completion_of(connection, stored)
        fleet = find_fleet(connection, stored.summary.fleet)
    kind, asked = stored.summary.kind, json.loads(stored.request)
    order = orders.order_like(stored) if kind in orders.REPORTED_KINDS else None
    about: dict[str, Any] = {
        "job": stored.summary,
        "fleet": fleet,
        "links": Links(stored.summary.fleet, job),
        "order": order,
        "analysis": BY_KIND.get(kind),
        "asked": asked,
        "values": forms.shown_values(order.schedule.model_dump() if order else asked),
    }
    if stored.result and kind in CALENDAR_KINDS:
        return calendar_page(request, stored.result, about)
    if stored.result is None or not (order or kind in DOCUMENTED_KINDS):
        return page(request, "job.html", 200, **about)
    document, provenance = orders.stored_document(stored, completion)
    about |= {"document": document, "provenance": provenance, "completion": completion and completion.summary}
    if kind == "review":
        about |= _rows_asked_for(request, document.context["lines"])
    return page(request, "report.html" if order else "result.html", 200, **about, **document.context)


def _rows_asked_for(request: Request, lines: list[Line]) -> dict[str, Any]:
    search, verdict, sort = (request.query_params.get(name, "") for name in ("q", "verdict", "sort"))
    return {
        "listing": Listing.of(request, chosen_lines(lines, search, verdict, sort)),
        "sort": sort or "saving",
        "opened": whole_number(request.query_params.get("open", "")),
        "FILTERS": {"": "All advice", "change": "Any change", **VERDICTS, "trial": "With a trial"},
    }


@router.post("/jobs/{job}/again")
def run_again(job: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    """On the fleet as it is now, with what was asked before and whatever the form changes."""
    with database.write() as connection:
        stored = get_job(connection, job)
        fleet = get_fleet(connection, stored.summary.fleet, lock="keep")
        if stored.summary.kind in orders.REPORTED_KINDS:
            order, subject = orders.order_anew(connection, stored), lifecycle.Subject(fleet)
            return to_job(orders.start_report(connection, order, subject, settings.max_queued_jobs))
        if (analysis := BY_KIND.get(stored.summary.kind)) is None:
            raise Conflict("not_repeatable", "This job cannot be run again from its page.")
        asked = json.loads(stored.request) | (_with_task(stored, form) if "row" in form else {})
        return to_job(analysis.start(connection, fleet, form, settings.max_queued_jobs, asked))


def _with_task(job: StoredJob, form: FormData) -> dict[str, Any]:
    """The form names its task by the row's number, since a browser may alter the text of a field."""
    rows = read_review(job.result).tasks if job.summary.kind == "review" and job.result else ()
    if not 1 <= (number := whole_number(forms.text(form, "row"))) <= len(rows):
        raise InvalidInput.at("", "This job has no such row.")
    tasks, name = json.loads(job.request).get("tasks", {}), rows[number - 1].task
    given = {"required": "required" in form, "cost": forms.number(form, "cost", "Cost of the task")}
    return {"tasks": tasks | {name: tasks.get(name, {}) | given}}


@router.post("/jobs/{job}/completion")
def complete_report(job: str, database: AppDatabase, settings: AppSettings) -> Response:
    with database.write() as connection:
        stored = get_job(connection, job)
        if stored.summary.kind not in orders.REPORTED_KINDS:
            raise Conflict("no_report", _NO_REPORT)
        orders.complete_report(connection, stored, settings.max_queued_jobs)
    return to_job(job)


@router.post("/jobs/{job}/reports")
def report_again(job: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    """With other costs. The fit is used again, unless the job never got as far as one."""
    with database.write() as connection:
        stored = get_job(connection, job)
        if (about := stored.summary).kind not in orders.REPORTED_KINDS:
            raise Conflict("no_report", _NO_REPORT)
        if fit := about.fit or (job if about.status == "succeeded" else None):
            subject = fit_subject(connection, fit)
        else:
            subject = lifecycle.Subject(get_fleet(connection, about.fleet, lock="keep"))
        order = forms.order_from(form, orders.order_like(stored, refit=not fit))
        return to_job(orders.start_report(connection, order, subject, settings.max_queued_jobs))


@router.post("/jobs/{job}/cancel")
def cancel_job(job: str, database: AppDatabase) -> Response:
    with database.write() as connection:
        get_job(connection, job)
        lifecycle.cancel_job(connection, job)
    return to_job(job)

"""A job's page: its progress, why it failed, or its report."""

from typing import Annotated

from fastapi import Depends, Request, Response
from starlette.datastructures import FormData

from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs import lifecycle
from mendwise_service.jobs.storage import get_job
from mendwise_service.pages.costs import order_from, shown_values
from mendwise_service.pages.serving import page, page_router, small_form, to_job
from mendwise_service.reports import orders
from mendwise_service.reports.rendering import report_context

router = page_router()

_NO_REPORT = "Only a fit, an analysis or a report can be made into a report."


@router.get("/jobs/{job}")
def show_job(job: str, request: Request, database: AppDatabase) -> Response:
    with database.read() as connection:
        stored = get_job(connection, job)
        completion = orders.completion_of(connection, stored)
    order = orders.order_like(stored) if stored.summary.kind in orders.REPORTED_KINDS else None
    about = {"job": stored.summary, "order": order, "values": order and shown_values(order)}
    if order is None or stored.result is None:
        return page(request, "job.html", 200, **about)
    context = report_context(*orders.stored_report(stored, completion))
    return page(request, "report.html", 200, completion=completion and completion.summary, **about, **context)


@router.post("/jobs/{job}/completion")
def complete_report(job: str, database: AppDatabase, settings: AppSettings) -> Response:
    with database.write() as connection:
        stored = get_job(connection, job)
        if stored.summary.kind not in orders.REPORTED_KINDS:
            raise Conflict("no_report", _NO_REPORT)
        orders.complete_report(connection, stored, settings.max_queued_jobs)
    return to_job(job)


@router.post("/jobs/{job}/reports")
def report_again(
    job: str, form: Annotated[FormData, Depends(small_form)], database: AppDatabase, settings: AppSettings
) -> Response:
    """With other costs. The fit is used again, unless the job never got as far as one."""
    with database.write() as connection:
        stored = get_job(connection, job)
        if (about := stored.summary).kind not in orders.REPORTED_KINDS:
            raise Conflict("no_report", _NO_REPORT)
        if fit := about.fit or (job if about.status == "succeeded" else None):
            subject = fit_subject(connection, fit)
        else:
            subject = lifecycle.Subject(get_fleet(connection, about.fleet, lock="keep"))
        order = order_from(form, orders.order_like(stored, refit=not fit))
        return to_job(orders.start_report(connection, order, subject, settings.max_queued_jobs))


@router.post("/jobs/{job}/cancel")
def cancel_job(job: str, database: AppDatabase) -> Response:
    with database.write() as connection:
        get_job(connection, job)
        lifecycle.cancel_job(connection, job)
    return to_job(job)

"""Routes for reports."""

from contextlib import suppress
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.core.api.routing import AppDatabase, PathId, api_router
from mendwise_service.core.problems import NotFound
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.storage import get_job
from mendwise_service.jobs.submitting import Submit, job_route
from mendwise_service.reports import orders
from mendwise_service.reports.kinds import REPORT
from mendwise_service.reports.rendering import FILE_POLICY, render_report
from mendwise_service.reports.schemas import ReportOrder, ReportRequest

router = api_router("Reports")


@router.post("/v1/fits/{fit}/reports", **job_route(REPORT))
def create_report(
    fit: PathId, submit: Submit, database: AppDatabase, request: ReportRequest | None = None
) -> Response:
    """All that the HTML report shows: schedule, availability, checks, timeline and devices by risk."""
    order = ReportOrder()
    with suppress(NotFound), database.read() as connection:  # `prepare` says so in the words for a fit.
        if (source := get_job(connection, fit)).summary.kind in orders.REPORTED_KINDS:
            order = orders.order_like(source)
    if request:
        order = order.model_copy(update={name: getattr(request, name) for name in request.model_fields_set})

    def prepare(connection: Connection) -> Subject:
        subject = fit_subject(connection, fit)
        orders.check_order(connection, order, subject.fleet)
        return subject

    return submit(REPORT, order, prepare)


@router.get("/v1/jobs/{job}/report", response_class=HTMLResponse)
def download_report(job: PathId, database: AppDatabase) -> Response:
    """A report, a fit or an analysis as one HTML file. Only a report job has every chart from the start."""
    with database.read() as connection:
        stored = get_job(connection, job)
        completion = orders.completion_of(connection, stored)
    report, imprint = orders.stored_report(stored, completion)
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(imprint.fleet, safe='')}-report.html",
        "Content-Security-Policy": FILE_POLICY,
    }
    return HTMLResponse(render_report(report, imprint), headers=headers)

"""Routes for reports."""

from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import quote

from fastapi import Response
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.core.api.downloads import CSV, WORKBOOK, csv_download, file_route, workbook_download
from mendwise_service.core.api.routing import AppDatabase, PathId, api_router
from mendwise_service.core.database.connection import Database
from mendwise_service.core.problems import NotFound
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.storage import finished_job, get_job
from mendwise_service.jobs.submitting import Submit, job_route
from mendwise_service.reports import orders
from mendwise_service.reports.documents.stored import document_of
from mendwise_service.reports.kinds import REPORT
from mendwise_service.reports.rendering import FILE_POLICY, render_file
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
    """A review, forecast, backtest, report, fit or analysis as one HTML file.

    A fit or an analysis lacks some charts until a report job has been run on it.
    """
    with database.read() as connection:
        stored = get_job(connection, job)
        completion = orders.completion_of(connection, stored)
    document, provenance = orders.stored_document(stored, completion)
    name = f"{quote(provenance.fleet, safe='')}-{document.name}.html"
    headers = {
        "Content-Disposition": f"attachment; filename*=UTF-8''{name}",
        "Content-Security-Policy": FILE_POLICY,
    }
    return HTMLResponse(render_file(document, provenance), headers=headers)


@router.get("/v1/jobs/{job}/review.xlsx", **file_route(WORKBOOK))
def get_review_workbook(job: PathId, database: AppDatabase) -> Response:
    """A finished review's rows, each device's intervals, the trials and the bad actors, as sheets."""
    return workbook_download("review.xlsx", _sheets(database, job, "review"))


@router.get("/v1/jobs/{job}/forecast.csv", **file_route(CSV, "device,group,expected_failures,...\r\n"))
def get_forecast_csv(job: PathId, database: AppDatabase) -> Response:
    """A finished forecast's devices, worst first."""
    return csv_download("forecast.csv", _sheets(database, job, "forecast")["Devices"])


@router.get("/v1/jobs/{job}/forecast.xlsx", **file_route(WORKBOOK))
def get_forecast_workbook(job: PathId, database: AppDatabase) -> Response:
    """A finished forecast's devices, stock and budget, as sheets."""
    return workbook_download("forecast.xlsx", _sheets(database, job, "forecast"))


@router.get("/v1/jobs/{job}/backtest.csv", **file_route(CSV, "group,cutoff,horizon,devices,actual,...\r\n"))
def get_backtest_csv(job: PathId, database: AppDatabase) -> Response:
    """A finished backtest's forecasts, each beside what happened."""
    return csv_download("backtest.csv", _sheets(database, job, "backtest")["Forecasts"])


@router.get("/v1/jobs/{job}/backtest.xlsx", **file_route(WORKBOOK))
def get_backtest_workbook(job: PathId, database: AppDatabase) -> Response:
    """A finished backtest's forecasts and its conclusions, as sheets."""
    return workbook_download("backtest.xlsx", _sheets(database, job, "backtest"))


def _sheets(database: Database, job_id: str, kind: str) -> Mapping[str, Table]:
    with database.read() as connection:
        job, result = finished_job(connection, job_id, kind)
    return document_of(job.kind, result).sheets()

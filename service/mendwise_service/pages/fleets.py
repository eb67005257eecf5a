"""A fleet's page, from which it is analysed as it stands."""

from typing import Annotated

from fastapi import Depends, Request, Response
from starlette.datastructures import FormData

from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.schemas import JobQuery
from mendwise_service.jobs.storage import list_jobs
from mendwise_service.pages.costs import order_from
from mendwise_service.pages.home import RECENT_JOBS
from mendwise_service.pages.serving import page, page_router, small_form, to_job
from mendwise_service.reports.orders import start_report

router = page_router()


@router.get("/fleets/{fleet}")
def show_fleet(fleet: str, request: Request, database: AppDatabase) -> Response:
    with database.read() as connection:
        record = get_fleet(connection, fleet)
        jobs = list_jobs(connection, JobQuery(fleet=fleet, limit=RECENT_JOBS))
    return page(request, "fleet.html", fleet=record, jobs=jobs.items)


@router.post("/fleets/{fleet}/reports")
def report_on_fleet(
    fleet: str, form: Annotated[FormData, Depends(small_form)], database: AppDatabase, settings: AppSettings
) -> Response:
    order = order_from(form)
    with database.write() as connection:
        subject = Subject(get_fleet(connection, fleet, lock="keep"))
        return to_job(start_report(connection, order, subject, settings.max_queued_jobs))

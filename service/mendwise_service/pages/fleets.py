"""A fleet's page: its devices by risk, what was last found, and the analyses that can be started."""

from dataclasses import dataclass
from typing import Any

from fastapi import Request, Response
from pydantic_core import from_json
from sqlalchemy import Connection, select

from mendwise.planning.forecasts.results import Forecast
from mendwise_service.analyses.reviews.kinds import read_review
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import current, devices
from mendwise_service.histories.fleets.storage import FleetRecord, get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.schemas import JobQuery
from mendwise_service.jobs.storage import StoredJob, list_jobs
from mendwise_service.pages.addresses import Links, Listing
from mendwise_service.pages.calendars import CALENDAR_KINDS
from mendwise_service.pages.forms import order_from
from mendwise_service.pages.home import RECENT_JOBS
from mendwise_service.pages.results import KINDS_WITH_ISSUES, conclusions, issues_in, latest_job
from mendwise_service.pages.serving import Form, page, page_router, to_job
from mendwise_service.pages.starting import BACKTESTS, FORECASTS, REVIEWS, SiteAnalysis
from mendwise_service.reports.by_group import ByGroup
from mendwise_service.reports.documents.forecast import Risk, by_risk
from mendwise_service.reports.documents.stored import BACKTEST_KINDS, read_forecasts
from mendwise_service.reports.orders import start_report

router = page_router()


@dataclass(frozen=True)
class DeviceLine:
    id: str
    encoded_attributes: str | None
    event_count: int
    ends: str | float | None
    risk: Risk | None

    @property
    def attributes(self) -> dict[str, Any]:
        return dict(from_json(self.encoded_attributes or "{}"))


@router.get("/fleets/{fleet}")
def show_fleet(fleet: str, request: Request, database: AppDatabase, q: str = "") -> Response:
    with database.read() as connection:
        record = get_fleet(connection, fleet)
        jobs = list_jobs(connection, JobQuery(fleet=fleet, limit=RECENT_JOBS)).items
        latest = {
            "review": latest_job(connection, record, ["review"]),
            "report": latest_job(connection, record, ["report", "analysis"]),
            "forecast": latest_job(connection, record, [FORECASTS.kind.name]),
            "backtest": latest_job(connection, record, BACKTEST_KINDS),
            "calendar": latest_job(connection, record, CALENDAR_KINDS),
        }
        ranking = latest_job(connection, record, [FORECASTS.kind.name], succeeded=False)
        doubting = _doubting(connection, record)
        forecast, review = latest["forecast"], latest["review"]
        site = read_forecasts(forecast.summary.kind, forecast.result or "") if forecast else None
        lines = _devices_by_risk(connection, record, site, q)
    found = {name: job.summary for name, job in latest.items() if job}
    return page(
        request,
        "fleet.html",
        fleet=record,
        links=Links(fleet, doubting.summary.id if doubting else ""),
        jobs=jobs,
        latest=found,
        conclusions=conclusions(database, [*jobs, *found.values()]),
        ranking=ranking and ranking.summary,
        horizon=site and next(iter(site.results.values())).horizon,
        listing=Listing.of(request, lines),
        issues=issues_in(doubting),
        outdated=next((job for job in found.values() if job.revision != record.revision), None),
        bad_actors=read_review(review.result or "").bad_actors if review else (),
    )


def _doubting(connection: Connection, fleet: FleetRecord) -> StoredJob | None:
    """The job that saw the latest record. Of equals the review, which also asks for classes and costs."""
    found = (latest_job(connection, fleet, kinds) for kinds in (["review"], KINDS_WITH_ISSUES))
    return max(filter(None, found), key=lambda job: job.summary.revision, default=None)


def _devices_by_risk(
    connection: Connection, fleet: FleetRecord, site: ByGroup[Forecast] | None, search: str
) -> list[DeviceLine]:
    """Those without a forecast come last. The search finds ids and the values of attributes."""
    columns = devices.c["id", "attributes", "event_count", "observed_until_date", "observed_until_age"]
    rows = connection.execute(select(*columns).where(current(devices, fleet.key)).order_by(devices.c.id))
    risks = {risk.device.id: risk for risk in by_risk(site)} if site else {}
    lines = [DeviceLine(id, text, count, day or age, risks.get(id)) for id, text, count, day, age in rows]
    if words := search.casefold().split():
        texts = (" ".join(map(str, (line.id, *line.attributes.values()))).casefold() for line in lines)
        lines = [line for line, text in zip(lines, texts, strict=True) if all(word in text for word in words)]
    return sorted(lines, key=lambda line: -line.risk.device.expected_failures if line.risk else 1)


@router.post("/fleets/{fleet}/reports")
def report_on_fleet(fleet: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    order = order_from(form)
    with database.write() as connection:
        subject = Subject(get_fleet(connection, fleet, lock="keep"))
        return to_job(start_report(connection, order, subject, settings.max_queued_jobs))


@router.post("/fleets/{fleet}/reviews")
def review_fleet(fleet: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    return _start(REVIEWS, fleet, form, database, settings.max_queued_jobs)


@router.post("/fleets/{fleet}/forecasts")
def forecast_fleet(fleet: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    return _start(FORECASTS, fleet, form, database, settings.max_queued_jobs)


@router.post("/fleets/{fleet}/backtests")
def backtest_fleet(fleet: str, form: Form, database: AppDatabase, settings: AppSettings) -> Response:
    return _start(BACKTESTS, fleet, form, database, settings.max_queued_jobs)


def _start(analysis: SiteAnalysis, fleet: str, form: Form, database: Database, most_queued: int) -> Response:
    with database.write() as connection:
        return to_job(
            analysis.start(connection, get_fleet(connection, fleet, lock="keep"), form, most_queued)
        )

"""The home page, and the examples that it offers."""

from pathlib import Path

from fastapi import Request, Response
from starlette.datastructures import FormData

import mendwise_service
from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.analyses.planning.schemas import AnalysisRequest
from mendwise_service.core.access.callers import CurrentCaller
from mendwise_service.core.api.paging import Paging
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.histories.devices.upsert import replace_devices
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.settings import change_settings
from mendwise_service.histories.fleets.storage import create_fleet, list_fleets
from mendwise_service.imports import read_files
from mendwise_service.imports.ledger import Ledger
from mendwise_service.imports.storing import store_reading
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.schemas import JobQuery
from mendwise_service.jobs.storage import list_jobs
from mendwise_service.pages.results import conclusions
from mendwise_service.pages.serving import page, page_router, to_job
from mendwise_service.pages.starting import REVIEWS
from mendwise_service.reports.orders import start_report
from mendwise_service.reports.schemas import ReportOrder

router = page_router()

RECENT_JOBS = 10
_FLEETS_A_PAGE = 50
_EXAMPLE_SITE, _SITE_FILES = "example-site", ("site-orders.csv", "site-assets.csv")


@router.get("/")
def show_home(request: Request, caller: CurrentCaller, database: AppDatabase, cursor: str = "") -> Response:
    with database.read() as connection:
        fleets = list_fleets(connection, Paging(limit=_FLEETS_A_PAGE, cursor=cursor), caller.fleets)
        jobs = list_jobs(connection, JobQuery(limit=RECENT_JOBS), caller.fleets)
    return page(
        request, "home.html", fleets=fleets, jobs=jobs.items, conclusions=conclusions(database, jobs.items)
    )


@router.post("/example-site")
def load_example_site(caller: CurrentCaller, database: AppDatabase, settings: AppSettings) -> Response:
    caller.check_fleet(_EXAMPLE_SITE)
    reading = read_files([(name, _example_file(name).read_bytes()) for name in _SITE_FILES])
    with database.write() as connection:
        create_fleet(connection, _EXAMPLE_SITE, reading.time_unit)
        with changing_fleet(connection, _EXAMPLE_SITE) as change:
            store_reading(change, reading, Ledger())
        return to_job(REVIEWS.start(connection, change.fleet, FormData(), settings.max_queued_jobs))


@router.post("/example")
def load_example(caller: CurrentCaller, database: AppDatabase, settings: AppSettings) -> Response:
    example = AnalysisRequest.model_validate_json(_example_file("pump.json").read_bytes())
    caller.check_fleet(example.fleet)
    order = ReportOrder(fit=FitRequest(), schedule=example.schedule)
    with database.write() as connection:
        create_fleet(connection, example.fleet, example.time_unit or "days")
        with changing_fleet(connection, example.fleet) as change:
            change_settings(change, example.time_unit, None)
            replace_devices(change, example.devices or [])
        return to_job(start_report(connection, order, Subject(change.fleet), settings.max_queued_jobs))


def _example_file(name: str) -> Path:
    """The wheel has it inside the package. An editable install has it only in the checkout."""
    package = Path(mendwise_service.__file__).parent
    shipped = package / "examples" / name
    return shipped if shipped.exists() else package.parents[1] / "examples" / name

"""The upload form's one route. It shows how the files read, or stores them and starts the analysis."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile

from mendwise.errors import InvalidInput, MendwiseError
from mendwise_service.core.access.callers import Caller, CurrentCaller
from mendwise_service.core.api.routing import AppDatabase, AppSettings
from mendwise_service.core.database.connection import Database
from mendwise_service.core.problems import Problem
from mendwise_service.core.settings import Settings
from mendwise_service.histories.fleets.changes import changing_fleet
from mendwise_service.histories.fleets.storage import create_fleet
from mendwise_service.imports.ledger import Ledger
from mendwise_service.imports.storing import store_reading
from mendwise_service.imports.uploads import receive_form
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.pages.addresses import fleet_address
from mendwise_service.pages.cures import record_start
from mendwise_service.pages.forms import order_from, typed_values
from mendwise_service.pages.serving import page, page_router, to_job, to_page
from mendwise_service.pages.starting import REVIEWS
from mendwise_service.pages.upload.choices import OPTIONS, OTHER_FIELDS, USUAL_FIELDS, Choices
from mendwise_service.pages.upload.drafts import Draft, draft_of
from mendwise_service.reports.orders import start_report
from mendwise_service.reports.sources import account_of

router = page_router()

_FIELDS = {"USUAL_FIELDS": USUAL_FIELDS, "OTHER_FIELDS": OTHER_FIELDS, "OPTIONS": OPTIONS}


@router.get("/upload")
def show_upload(request: Request, caller: CurrentCaller, fleet: str = "") -> Response:
    return _form_page(request, FormData({"fleet": fleet}), None, None)


@router.post("/upload")
async def upload(
    request: Request, caller: CurrentCaller, database: AppDatabase, settings: AppSettings
) -> Response:
    form = await receive_form(request, settings.max_import_bytes)
    try:
        return await run_in_threadpool(_answer, request, form, caller, database, settings)
    finally:
        await form.close()


def _answer(
    request: Request, form: FormData, caller: Caller, database: Database, settings: Settings
) -> Response:
    draft = None
    try:
        chosen = (file for file in form.getlist("file") if isinstance(file, UploadFile))
        files = [
            (file.filename.replace("\0", "")[-255:], file.file.read()) for file in chosen if file.filename
        ]
        if not files:
            raise InvalidInput.at("/file", "Choose a file.")
        draft = draft_of(database, caller, Choices(form), files, settings.max_import_bytes)
        if form.get("step") == "report" and not draft.reading.questions:
            return _store_and_analyse(draft, form, database, settings)
    except MendwiseError as error:
        return _form_page(request, form, draft, Problem.from_error(error))
    return _form_page(request, form, draft, None)


def _store_and_analyse(draft: Draft, form: FormData, database: Database, settings: Settings) -> Response:
    """All or nothing: if the analysis cannot be ordered, the files are not stored either."""
    reading, start = draft.reading, record_start(form)
    if not reading.gathered:
        raise InvalidInput.at("/file", "No row of the file counts, so there is nothing to store.")
    ledger = Ledger(warnings=list(reading.warnings))
    with database.write() as connection:
        create_fleet(connection, draft.fleet, reading.time_unit, reading.timezone)
        with changing_fleet(connection, draft.fleet) as change:
            store_reading(change, reading, ledger)
            change.set_records_from(start or change.fleet.records_from)
        if not change.fleet.event_count:
            return to_page(fleet_address(draft.fleet))
        if draft.is_site:
            return to_job(REVIEWS.start(connection, change.fleet, form, settings.max_queued_jobs))
        order = order_from(form).model_copy(
            update={"file": account_of(reading, draft.files, ledger.warnings)}
        )
        return to_job(start_report(connection, order, Subject(change.fleet), settings.max_queued_jobs))


def _form_page(request: Request, form: FormData, draft: Draft | None, problem: Problem | None) -> Response:
    context = {"choices": Choices(form), "values": typed_values(form), "draft": draft, "problem": problem}
    return page(request, "upload.html", problem.status if problem else 200, **context, **_FIELDS)

"""Reports as jobs: ordering one, and finding the one that goes with a fit or an analysis."""

import json
from typing import Any

from sqlalchemy import Connection, select, update

from mendwise.errors import InvalidInput
from mendwise.models.report import FitReport
from mendwise.planning.analysis import Analysis
from mendwise_service.analyses.fits.checks import check_fit
from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.analyses.planning.checks import check_planning
from mendwise_service.core.database.connection import take_turns
from mendwise_service.core.database.tables import jobs
from mendwise_service.core.problems import Conflict
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.jobs.lifecycle import Subject, create_job, refuse_if_full
from mendwise_service.jobs.storage import StoredJob, get_job
from mendwise_service.reports.content import Omission, Report
from mendwise_service.reports.documents.report import report_document
from mendwise_service.reports.documents.stored import DOCUMENTED_KINDS, adapter, document_of, provenance_of
from mendwise_service.reports.kinds import REPORT
from mendwise_service.reports.rendering import Document, Provenance
from mendwise_service.reports.schemas import ReportOrder

REPORTED_KINDS = ("fit", "analysis", "report")


def order_like(job: StoredJob, *, refit: bool = False) -> ReportOrder:
    """What this job was asked, as a report on its fit or, with `refit`, on a new one."""
    asked = json.loads(job.request)
    asked = {"fit": asked} if job.summary.kind == "fit" else asked
    kept = {name: asked[name] for name in ("schedule", "availability", "file") if name in asked}
    return ReportOrder.model_validate(kept | ({"fit": asked.get("fit") or {}} if refit else {}))


def order_anew(connection: Connection, job: StoredJob) -> ReportOrder:
    """With a new fit of the same model. A file's account would no longer add up to the record."""
    fitting = get_job(connection, job.summary.fit) if job.summary.fit else job
    return order_like(job).model_copy(update={"fit": order_like(fitting, refit=True).fit, "file": None})


def check_order(connection: Connection, order: ReportOrder, fleet: FleetRecord) -> None:
    if order.fit:
        check_fit(order.fit, fleet, "/fit")
    for pointer, part in (("/schedule", order.schedule), ("/availability", order.availability)):
        if part is not None:
            with InvalidInput.under(pointer):
                check_planning(connection, part.to_options(), fleet)


def start_report(
    connection: Connection, order: ReportOrder, subject: Subject, most_queued: int, **columns: str
) -> str:
    refuse_if_full(connection, most_queued)
    check_order(connection, order, subject.fleet)
    return create_job(connection, REPORT, order, subject, **columns)


def complete_report(connection: Connection, job: StoredJob, most_queued: int) -> None:
    """Compute what the report of a fit or an analysis still lacks, unless that is done or under way."""
    take_turns(connection, key := _completion_key(job))
    if earlier := completion_of(connection, job):
        if earlier.summary.status not in ("failed", "cancelled"):
            return
        connection.execute(update(jobs).where(jobs.c.idempotency_key == key).values(idempotency_key=None))
    subject = fit_subject(connection, job.summary.id)
    start_report(connection, order_like(job), subject, most_queued, idempotency_key=key)


def completion_of(connection: Connection, job: StoredJob) -> StoredJob | None:
    found = connection.scalar(select(jobs.c.id).where(jobs.c.idempotency_key == _completion_key(job)))
    return get_job(connection, found) if found else None


def stored_document(job: StoredJob, completion: StoredJob | None) -> tuple[Document, Provenance]:
    if job.summary.kind in DOCUMENTED_KINDS and job.result:
        return document_of(job.summary.kind, job.result), provenance_of(job.summary)
    report, provenance = stored_report(job, completion)
    return report_document(report), provenance


def stored_report(job: StoredJob, completion: StoredJob | None) -> tuple[Report, Provenance]:
    """The whole report if it has been computed, and otherwise what the job's own result gives."""
    if job.summary.kind not in REPORTED_KINDS or job.result is None:
        detail = "Only a fit, analysis, report, review, forecast or backtest that has succeeded has a report."
        raise Conflict("no_report", detail)
    shown = completion if completion and completion.result else job
    about, result = shown.summary, shown.result or ""
    provenance = provenance_of(about)
    if about.kind == "report":
        return adapter(Report).validate_json(result), provenance
    fit_request = order_like(job, refit=True).fit
    level = fit_request.level if fit_request else Report.level
    if about.kind == "fit":
        return Report(fit=adapter(FitReport).validate_json(result), level=level), provenance
    analysis: Analysis = adapter(Analysis).validate_json(result)
    omissions = tuple(
        Omission(part="availability", code=n.code, message=n.message) for n in analysis.warnings
    )
    parts: dict[str, Any] = {"schedule": analysis.schedule, "availability": analysis.availability}
    return Report(fit=analysis.fit, level=level, omissions=omissions, **parts), provenance


def _completion_key(job: StoredJob) -> str:
    """Callers' keys are stored as digests, so none can equal this."""
    return f"report of {job.summary.id}"

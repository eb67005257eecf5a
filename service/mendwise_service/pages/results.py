"""What a fleet's jobs have found: the latest of a kind, and each one's conclusion in a line."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from pydantic_core import from_json
from sqlalchemy import Connection, select

from mendwise.histories.quality.doubts import DataIssue
from mendwise.wording import many
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import jobs
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.jobs.schemas import JobSummary
from mendwise_service.jobs.storage import StoredJob, get_job
from mendwise_service.reports import formats
from mendwise_service.reports.advice import advice_of
from mendwise_service.reports.documents.stored import DOCUMENTED_KINDS, adapter, document_of
from mendwise_service.reports.orders import stored_report

KINDS_WITH_ISSUES = ("review", "report", "fleet_forecast", "fleet_backtest")


@dataclass(frozen=True)
class _Issues:
    data_quality: tuple[DataIssue, ...] = ()


def latest_job(
    connection: Connection, fleet: FleetRecord, kinds: Collection[str], *, succeeded: bool = True
) -> StoredJob | None:
    query = select(jobs.c.id).where(jobs.c.fleet_key == fleet.key, jobs.c.kind.in_(kinds))
    if succeeded:
        query = query.where(jobs.c.status == "succeeded", jobs.c.time_unit == fleet.time_unit)
    found = connection.scalar(query.order_by(jobs.c.number.desc()).limit(1))
    return get_job(connection, found) if found else None


def issues_in(job: StoredJob | None) -> tuple[DataIssue, ...]:
    found: _Issues = adapter(_Issues).validate_json(job.result) if job and job.result else _Issues()
    return found.data_quality


def conclusions(database: Database, listed: Iterable[JobSummary]) -> dict[str, str]:
    return {job.id: _conclusion(database, job.id) for job in listed if job.status == "succeeded"}


@lru_cache(maxsize=1000)
def _conclusion(database: Database, job_id: str) -> str:
    """A result never changes, and can be megabytes long."""
    with database.read() as connection:
        job = get_job(connection, job_id)
    kind, result = job.summary.kind, job.result or "{}"
    if kind in DOCUMENTED_KINDS:
        return str(document_of(kind, result).context["headline"])
    if kind in ("analysis", "report"):
        advice = advice_of(stored_report(job, None)[0])
        return advice.headline + (f" ({advice.doubt.lower()})" if advice.doubt else "")
    fields = from_json(result)
    if kind == "availability":
        return f"Mean availability {formats.uptime(fields['mean_availability'])}"
    if kind == "summary" and fields["mtbf"]:
        return f"One failure in {formats.span(fields['mtbf'], fields['time_unit'])}"
    if kind == "fit":
        size = f"Fitted to {many(fields['failure_count'], 'failure')}"
        return _first_sentence(next((each["sentence"] for each in fields.get("findings", ())), size))
    return _first_sentence(fields.get("explanation") or "")


def _first_sentence(text: str) -> str:
    return text.partition(". ")[0].removesuffix(".")

"""The results of jobs, read back for people."""

from functools import cache
from typing import Any

from pydantic import TypeAdapter

from mendwise.planning.backtests.results import Backtest
from mendwise.planning.forecasts.results import Forecast
from mendwise.planning.reviews.site import WHOLE_FLEET
from mendwise_service.analyses.reviews.kinds import read_review
from mendwise_service.jobs.schemas import JobSummary
from mendwise_service.reports.by_group import ByGroup
from mendwise_service.reports.documents.backtest import backtest_document
from mendwise_service.reports.documents.forecast import forecast_document
from mendwise_service.reports.documents.review import review_document
from mendwise_service.reports.rendering import Document, Provenance

FORECAST_KINDS = ("forecast", "fleet_forecast")
BACKTEST_KINDS = ("backtest", "fleet_backtest")
DOCUMENTED_KINDS = ("review", *FORECAST_KINDS, *BACKTEST_KINDS)

adapter = cache(TypeAdapter[Any])


def provenance_of(job: JobSummary) -> Provenance:
    facts = {"Job": job.id, "Fleet revision": job.revision, "Seed": job.seed}
    return Provenance(job.fleet, job.finished_at or job.created_at, job.version, facts)


def document_of(kind: str, result: str) -> Document:
    if kind in FORECAST_KINDS:
        return forecast_document(read_forecasts(kind, result))
    if kind in BACKTEST_KINDS:
        return backtest_document(_by_group(kind == "backtest", Backtest, ByGroup[Backtest], result))
    return review_document(read_review(result))


def read_forecasts(kind: str, result: str) -> ByGroup[Forecast]:
    return _by_group(kind == "forecast", Forecast, ByGroup[Forecast], result)


def _by_group(is_single: bool, single: type, grouped: type, result: str) -> ByGroup[Any]:
    """A result that was asked for through the API is shown as a site of one group."""
    read = adapter(single if is_single else grouped).validate_json(result)
    return ByGroup(results={WHOLE_FLEET: read}) if is_single else read

"""The report job, and the forecasts and backtests of a whole site, whose groups all workers share."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from mendwise.models.options import Progress
from mendwise.planning.backtests.results import Backtest
from mendwise.planning.forecasts.results import Forecast
from mendwise_service.jobs.definition import JobContext, JobKind, Parts
from mendwise_service.reports.building import fit_and_report, report_on
from mendwise_service.reports.by_group import ByGroup, Groups, backtest_group, forecast_group, groups_of
from mendwise_service.reports.content import Report
from mendwise_service.reports.schemas import BacktestOrder, ForecastOrder, ReportOrder

Order = TypeVar("Order", ForecastOrder, BacktestOrder)


def run_report(order: ReportOrder, job: JobContext) -> Report:
    job.stage("Reading the history")
    if order.fit is None:
        return report_on(job.fit, job.histories, order, job.progress, job.stage)
    report, fit = fit_and_report(job.histories, order, job.progress, job.stage)
    job.keep_fit(fit)
    return report


def _groups(order: Order, job: JobContext) -> Groups:
    return job.shared(lambda: groups_of(job.histories, order))


def _count_groups(order: Order, job: JobContext) -> int:
    job.stage("Reading the history")
    return len(_groups(order, job).members)


def _run_group(
    work: Callable[[Order, Groups, str, Progress], Any], order: Order, job: JobContext, number: int
) -> Any:
    groups = _groups(order, job)
    return work(order, groups, list(groups.members)[number], job.progress)


def _assemble(order: Order, job: JobContext) -> ByGroup[Any]:
    job.stage("Adding up the groups")
    groups = _groups(order, job)
    return groups.assemble(dict(zip(groups.members, job.parts, strict=True)))


_FORECASTS: Parts[ForecastOrder, Forecast] = Parts(
    "Forecasting groups", Forecast, _count_groups, partial(_run_group, forecast_group)
)
_BACKTESTS: Parts[BacktestOrder, Backtest] = Parts(
    "Backtesting groups", Backtest, _count_groups, partial(_run_group, backtest_group)
)

REPORT = JobKind("report", ReportOrder, Report, run_report)
FLEET_FORECAST = JobKind("fleet_forecast", ForecastOrder, ByGroup[Forecast], _assemble, parts=_FORECASTS)
FLEET_BACKTEST = JobKind("fleet_backtest", BacktestOrder, ByGroup[Backtest], _assemble, parts=_BACKTESTS)

"""The backtest job."""

import mendwise
from mendwise.planning.backtests.results import Backtest
from mendwise_service.analyses.backtests.schemas import BacktestRequest
from mendwise_service.jobs.definition import JobContext, JobKind


def run_backtest(request: BacktestRequest, job: JobContext) -> Backtest:
    return mendwise.backtest(job.histories, request.to_options(), job.progress)


BACKTEST = JobKind("backtest", BacktestRequest, Backtest, run_backtest)

"""The route for backtests."""

from fastapi import Response
from sqlalchemy import Connection

from mendwise_service.analyses.backtests.kinds import BACKTEST
from mendwise_service.analyses.backtests.schemas import BacktestRequest
from mendwise_service.analyses.fits.checks import check_fit, check_where
from mendwise_service.core.api.routing import PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Forecasts")


@router.post("/v1/fleets/{fleet}/backtests", **job_route(BACKTEST))
def create_backtest(fleet: PathId, submit: Submit, request: BacktestRequest | None = None) -> Response:
    """Forecast from earlier parts of the record, and score that against two simple rates."""
    asked = request or BacktestRequest()

    def prepare(connection: Connection) -> Subject:
        record = get_fleet(connection, fleet, lock="keep")
        check_fit(asked.fit, record, "/fit")
        check_where(asked.where, record)
        asked.to_options().check()
        return Subject(record)

    return submit(BACKTEST, asked, prepare)

"""The analyses of a whole site that a form can start, from a fleet's page or from an earlier result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection
from starlette.datastructures import FormData

from mendwise_service.analyses.fits.checks import check_fit
from mendwise_service.analyses.reviews.checks import check_review
from mendwise_service.analyses.reviews.kinds import REVIEW
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.jobs.definition import JobKind
from mendwise_service.jobs.lifecycle import Subject, create_job, refuse_if_full
from mendwise_service.pages.forms import checked, filled_in
from mendwise_service.reports.assumptions import FOR_BACKTESTS, FOR_FORECASTS, FOR_REVIEWS, Assumptions
from mendwise_service.reports.kinds import FLEET_BACKTEST, FLEET_FORECAST


@dataclass(frozen=True)
class SiteAnalysis:
    kind: JobKind[Any, Any]
    assumptions: Assumptions

    def start(
        self,
        connection: Connection,
        fleet: FleetRecord,
        form: FormData,
        most_queued: int,
        earlier: Mapping[str, Any] | None = None,
    ) -> str:
        """The earlier request with the form's figures, on the fleet as it is now."""
        # An earlier review would hold back the changes that the planner is asking about.
        kept = {name: value for name, value in (earlier or {}).items() if name != "previous"}
        request = checked(self.kind.request, filled_in(kept, form, self.assumptions))
        if self.kind is REVIEW:
            check_review(request, fleet)
        else:
            check_fit(request.fit, fleet, "/fit")
        refuse_if_full(connection, most_queued)
        return create_job(connection, self.kind, request, Subject(fleet))


REVIEWS = SiteAnalysis(REVIEW, FOR_REVIEWS)
FORECASTS = SiteAnalysis(FLEET_FORECAST, FOR_FORECASTS)
BACKTESTS = SiteAnalysis(FLEET_BACKTEST, FOR_BACKTESTS)
BY_KIND = {analysis.kind.name: analysis for analysis in (REVIEWS, FORECASTS, BACKTESTS)}

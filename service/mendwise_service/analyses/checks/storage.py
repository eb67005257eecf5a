"""Two stored fits, for comparing."""

from sqlalchemy import Connection, select

from mendwise.errors import InsufficientData
from mendwise.models.fit import Fit
from mendwise_service.analyses.fits.storage import load_fit
from mendwise_service.core.access.callers import Caller
from mendwise_service.core.database.tables import jobs


def load_pair(connection: Connection, caller: Caller, first: str, second: str) -> tuple[Fit, Fit]:
    """Refuses fits of different fleets or revisions. Only the revision shows a changed covariate."""
    query = select(*jobs.c["fleet", "fleet_key", "revision"]).where(jobs.c.id.in_([first, second]))
    sources = set(connection.execute(query))
    for source in sources:
        caller.check_fleet(source.fleet)
    fits = load_fit(connection, first), load_fit(connection, second)
    if len(sources) > 1:
        detail = "These fits are of different fleets, or the fleet changed between them. Fit both again."
        raise InsufficientData("different_data", detail)
    return fits

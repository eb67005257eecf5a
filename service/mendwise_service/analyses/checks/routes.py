"""Routes for checking and comparing fits."""

from fastapi import Response
from pydantic import ConfigDict, with_config
from sqlalchemy import Connection

import mendwise
from mendwise.inference.comparison import Comparison
from mendwise_service.analyses.checks.kinds import CHECK
from mendwise_service.analyses.checks.schemas import CheckRequest
from mendwise_service.analyses.checks.storage import load_pair
from mendwise_service.analyses.fits.storage import fit_subject
from mendwise_service.core.access.callers import CurrentCaller
from mendwise_service.core.api.routing import AppDatabase, PathId, api_router
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit, job_route

router = api_router("Fits", "/v1/fits/{fit}")

_EXAMPLE = {
    "larger": "first",
    "restrictions": ["shape = 1"],
    "statistic": 6.63,
    "df": 1,
    "on_bound": False,
    "p_value": 0.01,
    "aic_difference": -4.63,
    "explanation": "The data favour the larger model.",
    "warnings": [],
}
# Other results take this from the job that holds them.
with_config(ConfigDict(use_attribute_docstrings=True))(Comparison)


@router.post("/checks", **job_route(CHECK))
def create_check(fit: PathId, submit: Submit, request: CheckRequest | None = None) -> Response:
    """Test how well a fit suits its fleet. Gives residuals, and observed against expected failures."""
    asked = request or CheckRequest()

    def prepare(connection: Connection) -> Subject:
        asked.to_options()
        return fit_subject(connection, fit)

    return submit(CHECK, asked, prepare)


@router.get("/comparisons/{other}", responses={200: {"content": {"application/json": {"example": _EXAMPLE}}}})
def compare_fits(fit: PathId, other: PathId, caller: CurrentCaller, database: AppDatabase) -> Comparison:
    """The likelihood-ratio test of two fits to the same data, one a special case of the other."""
    with database.read() as connection:
        first, second = load_pair(connection, caller, fit, other)
    return mendwise.compare(first, second)

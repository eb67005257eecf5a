"""What can be seen to be wrong with a fit before it runs."""

from mendwise.errors import Fault, InvalidInput
from mendwise.histories.covariates import unknown_covariate
from mendwise.histories.tally import DERIVED_COVARIATES, LANDMARKS
from mendwise_service.analyses.fits.schemas import FitRequest
from mendwise_service.core.problems import refuse_faults
from mendwise_service.histories.fleets.storage import FleetRecord


def check_fit(request: FitRequest, fleet: FleetRecord, at: str = "") -> None:
    """Raise InvalidInput for a bad combination or an unknown covariate. `at` points to the request."""
    try:
        named = request.to_options().covariate_names()
    except InvalidInput as invalid:
        raise InvalidInput(Fault(at + fault.pointer, fault.detail) for fault in invalid.faults) from None
    known = {*fleet.covariate_uses, *DERIVED_COVARIATES, *LANDMARKS}
    refuse_faults(
        Fault(at + pointer, unknown_covariate(name, fleet.covariate_names))
        for pointer, name in named.items()
        if name not in known
    )

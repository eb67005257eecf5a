"""What can be seen to be wrong with a fit before it runs."""

from mendwise.errors import Fault, InvalidInput, json_pointer
from mendwise.histories.covariates import unknown_covariate
from mendwise.histories.cutting import Where, unknown_attribute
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
    check_where(request.where or {}, fleet, at)
    known = {*fleet.covariate_uses, *DERIVED_COVARIATES, *LANDMARKS}
    refuse_faults(
        Fault(at + pointer, unknown_covariate(name, fleet.covariate_names))
        for pointer, name in named.items()
        if name not in known
    )


def check_where(where: Where, fleet: FleetRecord, at: str = "") -> None:
    """An attribute that the fleet lacks is refused at once. A value that it lacks fails the job."""
    refuse_faults(
        Fault(at + json_pointer("where", name), unknown_attribute(name, fleet.covariate_names))
        for name in where
        if name not in fleet.covariate_uses
    )

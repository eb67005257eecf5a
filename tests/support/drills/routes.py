from fastapi import Response

from mendwise_service.core.api.routing import PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import Subject
from mendwise_service.jobs.submitting import Submit
from tests.support.drills.kinds import DRILL, SPLIT_DRILL, DrillRequest, SplitDrillRequest

router = api_router("Drills")


@router.post("/v1/fleets/{fleet}/drills", include_in_schema=False)
def create_drill(fleet: PathId, request: DrillRequest, submit: Submit) -> Response:
    return submit(DRILL, request, lambda connection: Subject(get_fleet(connection, fleet, lock="keep")))


@router.post("/v1/fleets/{fleet}/split-drills", include_in_schema=False)
def create_split_drill(fleet: PathId, request: SplitDrillRequest, submit: Submit) -> Response:
    return submit(SPLIT_DRILL, request, lambda connection: Subject(get_fleet(connection, fleet, lock="keep")))

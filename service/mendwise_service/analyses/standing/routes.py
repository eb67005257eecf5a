"""Routes for standing plans."""

from fastapi import Response

from mendwise.errors import InvalidInput
from mendwise_service.analyses.planning.checks import check_analysis
from mendwise_service.analyses.reviews.checks import check_review
from mendwise_service.analyses.standing import storage
from mendwise_service.analyses.standing.running import start_run
from mendwise_service.analyses.standing.schemas import Plan, PlanRequest, PlanReview, PlanSchedule
from mendwise_service.core.api.routing import AppDatabase, AppSettings, PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.lifecycle import cancel_job, refuse_if_full

router = api_router("Standing plans", "/v1/fleets/{fleet}/plan")


@router.put("", responses={201: {"model": Plan, "description": "The plan was created."}})
def put_plan(
    fleet: PathId, request: PlanRequest, response: Response, database: AppDatabase, settings: AppSettings
) -> Plan:
    """Create or replace the fleet's standing plan, and run it now."""
    with database.write() as connection:
        record = get_fleet(connection, fleet, lock="keep")
        if request.review:
            with InvalidInput.under("/review"):
                check_review(request.review, record)
        else:
            check_analysis(connection, request.analysis_of(fleet), record)
        refuse_if_full(connection, settings.max_queued_jobs)
        before = storage.find_plan(connection, record, lock=True)
        response.status_code = 200 if before else 201
        return start_run(connection, record, request, before).shown(connection)


@router.get("")
def get_plan(fleet: PathId, database: AppDatabase) -> Plan:
    """The plan, with its last run and the time of its next."""
    with database.read() as connection:
        return storage.get_plan(connection, get_fleet(connection, fleet)).shown(connection)


@router.delete("", status_code=204)
def delete_plan(fleet: PathId, database: AppDatabase) -> None:
    """End the plan, and cancel its run if one is unfinished."""
    with database.write() as connection:
        record = get_fleet(connection, fleet, lock="keep")
        cancel_job(connection, storage.get_plan(connection, record, lock=True).last_job)
        storage.delete_plan(connection, record)


@router.get("/schedule")
def get_plan_schedule(fleet: PathId, database: AppDatabase) -> PlanSchedule:
    """The plan's latest schedule. It stays here until a later run succeeds."""
    with database.read() as connection:
        return storage.latest_schedule(connection, get_fleet(connection, fleet))


@router.get("/review")
def get_plan_review(fleet: PathId, database: AppDatabase) -> PlanReview:
    """The plan's latest review, with the rows that changed. It stays here until a later run succeeds."""
    with database.read() as connection:
        return storage.latest_review(connection, get_fleet(connection, fleet))

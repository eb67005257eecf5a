"""Reading and writing a fleet's plan."""

import json
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, delete, insert, select, update

from mendwise_service.analyses.standing.schemas import Plan, PlanRequest, PlanReview, PlanSchedule
from mendwise_service.core.database.connection import take_turns
from mendwise_service.core.database.tables import plans
from mendwise_service.core.problems import NotFound
from mendwise_service.histories.fleets.storage import FleetRecord
from mendwise_service.jobs.storage import get_job, get_job_summary


@dataclass(frozen=True)
class PlanRecord:
    request: PlanRequest
    last_job: str
    handled_job: str | None = None
    """The last run whose end has been dealt with."""
    schedule_job: str | None = None
    """The last of those that succeeded."""
    timetable_at: datetime | None = None
    changes_at: datetime | None = None
    """When to run for the sake of changes that have been noticed."""

    @property
    def next_run_at(self) -> datetime | None:
        return min(filter(None, (self.timetable_at, self.changes_at)), default=None)

    def shown(self, connection: Connection) -> Plan:
        last_run = get_job_summary(connection, self.last_job)
        return Plan(request=self.request, last_run=last_run, next_run_at=self.next_run_at)


def find_plan(connection: Connection, fleet: FleetRecord, *, lock: bool = False) -> PlanRecord | None:
    if lock:
        take_turns(connection, f"plan {fleet.key}")
    columns = plans.c["request", "last_job", "handled_job", "schedule_job", "timetable_at", "changes_at"]
    row = connection.execute(select(*columns).where(plans.c.fleet_key == fleet.key)).first()
    return None if row is None else PlanRecord(PlanRequest.model_validate_json(row[0]), *row[1:])


def get_plan(connection: Connection, fleet: FleetRecord, *, lock: bool = False) -> PlanRecord:
    if plan := find_plan(connection, fleet, lock=lock):
        return plan
    raise NotFound(
        "plan_not_found", f"Fleet {fleet.id!r} has no plan. Give it one with PUT /v1/fleets/{{fleet}}/plan."
    )


def save_plan(connection: Connection, fleet: FleetRecord, plan: PlanRecord) -> None:
    request = plan.request.model_dump_json(exclude_unset=True)
    values = vars(plan) | {"request": request, "after_changes": plan.request.after_changes}
    if not connection.execute(update(plans).where(plans.c.fleet_key == fleet.key).values(values)).rowcount:
        connection.execute(insert(plans).values(fleet_key=fleet.key, **values))


def delete_plan(connection: Connection, fleet: FleetRecord) -> None:
    connection.execute(delete(plans).where(plans.c.fleet_key == fleet.key))


def latest_schedule(connection: Connection, fleet: FleetRecord) -> PlanSchedule:
    about = _latest_run(connection, fleet, "schedule")
    return PlanSchedule(**about, schedule=result_of(connection, about["job"])["schedule"])


def latest_review(connection: Connection, fleet: FleetRecord) -> PlanReview:
    about = _latest_run(connection, fleet, "review")
    return PlanReview.model_validate(about | {"review": result_of(connection, about["job"])})


def result_of(connection: Connection, job_id: str) -> dict[str, Any]:
    """That of a successful run, as stored."""
    result: dict[str, Any] = json.loads(get_job(connection, job_id).result or "")
    return result


def _latest_run(connection: Connection, fleet: FleetRecord, wanted: str) -> dict[str, Any]:
    plan = get_plan(connection, fleet)
    if (made := "review" if plan.request.review else "schedule") != wanted:
        detail = f"This plan makes a {made}. Read it at /v1/fleets/{{fleet}}/plan/{made}."
        raise NotFound(f"no_{wanted}_yet", detail)
    last_run = get_job_summary(connection, plan.last_job)
    if (job_id := last_run.id if last_run.status == "succeeded" else plan.schedule_job) is None:
        why = f"failed: {last_run.error.detail}" if last_run.error else f"is {last_run.status}."
        raise NotFound(f"no_{wanted}_yet", f"This plan has no {wanted} yet. Its last run {why}")
    job = get_job_summary(connection, job_id)
    is_current = job.id == last_run.id and job.revision == fleet.revision
    return {"job": job.id, "revision": job.revision, "computed_at": job.finished_at, "is_current": is_current}

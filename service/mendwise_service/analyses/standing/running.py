"""Starting a plan's runs when they are due, and reporting what they change. Every worker takes part."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, and_, or_, select

from mendwise_service.analyses.planning.kinds import ANALYSIS
from mendwise_service.analyses.standing.schemas import PlanRequest
from mendwise_service.analyses.standing.storage import PlanRecord, find_plan, save_plan, schedule_of
from mendwise_service.analyses.standing.timetable import next_time
from mendwise_service.core.database.connection import Database, DatabaseUnavailable
from mendwise_service.core.database.tables import fleets, jobs, plans
from mendwise_service.core.logs import fields
from mendwise_service.histories.fleets.storage import FleetRecord, find_fleet
from mendwise_service.jobs.lifecycle import Subject, cancel_job, create_job
from mendwise_service.jobs.storage import get_job_summary
from mendwise_service.jobs.webhooks.storage import publish

logger = logging.getLogger(__name__)


def start_run(
    connection: Connection, fleet: FleetRecord, request: PlanRequest, before: PlanRecord | None
) -> PlanRecord:
    """Save the plan with a new run, which takes the place of any unfinished one."""
    if before:
        cancel_job(connection, before.last_job)
        before = _after_last_run(connection, fleet, before)
    plan = PlanRecord(
        request,
        last_job=create_job(connection, ANALYSIS, request.analysis_of(fleet.id), Subject(fleet)),
        schedule_job=before.schedule_job if before else None,
        timetable_at=next_time(request.timetable, fleet.zone, datetime.now(UTC))
        if request.timetable
        else None,
    )
    save_plan(connection, fleet, plan)
    return plan


def advance_plans(database: Database) -> None:
    """All that comes due while a plan is running, or while no worker is up, makes one further run."""
    now = datetime.now(UTC)
    needs_a_look = or_(
        plans.c.handled_job.is_distinct_from(plans.c.last_job),
        and_(plans.c.after_changes, plans.c.changes_at.is_(None), jobs.c.revision != fleets.c.revision),
        plans.c.changes_at <= now,
        plans.c.timetable_at <= now,
    )
    query = select(fleets.c.id).join_from(fleets, plans).join(jobs, jobs.c.id == plans.c.last_job)
    with database.read() as connection:
        fleet_ids = connection.scalars(query.where(jobs.c.finished_at.is_not(None), needs_a_look)).all()
    for fleet_id in fleet_ids:
        try:
            with database.write() as connection:
                if fleet := find_fleet(connection, fleet_id, lock="keep"):
                    _advance(connection, fleet, now)
        except DatabaseUnavailable:
            raise
        except Exception:
            logger.exception("A plan could not be advanced", extra=fields(fleet=fleet_id))


def instructions(schedule: Mapping[str, Any]) -> object:
    """What a planner would act on. Two schedules that agree in this count as the same."""

    def rough(value: float | None) -> str | None:
        return None if value is None else f"{value:.2g}"

    return (
        [schedule[name] for name in ("verdict", "policy", "count")],
        schedule["recurrence"] or [rough(time) for time in (schedule["interval"], *schedule["pm_times"])],
        rough(schedule["limit"]),
        {
            device["id"]: (device["verdict"], (device["due_dates"] or [rough(device["next_pm"])])[0])
            for device in schedule["devices"]
        },
    )


def _advance(connection: Connection, fleet: FleetRecord, now: datetime) -> None:
    plan = find_plan(connection, fleet, lock=True)
    if plan is None or not (last_run := get_job_summary(connection, plan.last_job)).is_finished:
        return
    plan = _after_last_run(connection, fleet, plan)
    if plan.request.after_changes and plan.changes_at is None and last_run.revision < fleet.revision:
        plan = replace(plan, changes_at=now + timedelta(seconds=plan.request.delay_seconds))
    if plan.next_run_at and plan.next_run_at <= now:
        start_run(connection, fleet, plan.request, plan)
    else:
        save_plan(connection, fleet, plan)


def _after_last_run(connection: Connection, fleet: FleetRecord, plan: PlanRecord) -> PlanRecord:
    job = get_job_summary(connection, plan.last_job)
    if plan.handled_job == job.id or job.status != "succeeded":
        return replace(plan, handled_job=job.id)
    schedule = schedule_of(connection, job.id)
    if plan.schedule_job is None or instructions(schedule) != instructions(
        schedule_of(connection, plan.schedule_job)
    ):
        news = {
            "fleet": fleet.id,
            "job": job.id,
            "url": f"/v1/fleets/{quote(fleet.id, safe='')}/plan/schedule",
        }
        gist = {name: schedule[name] for name in ("verdict", "interval", "recurrence")}
        publish(connection, fleet.key, "schedule.changed", news | gist)
    return replace(plan, handled_job=job.id, schedule_job=job.id)

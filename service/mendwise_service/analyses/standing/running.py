"""Starting a plan's runs when they are due, and reporting what they change. Every worker takes part."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import quote

from sqlalchemy import Connection, and_, or_, select

from mendwise_service.analyses.planning.kinds import ANALYSIS
from mendwise_service.analyses.reviews.kinds import REVIEW
from mendwise_service.analyses.standing.schemas import PlanRequest
from mendwise_service.analyses.standing.storage import PlanRecord, find_plan, result_of, save_plan
from mendwise_service.analyses.standing.timetable import next_time
from mendwise_service.core.database.connection import Database, DatabaseUnavailable
from mendwise_service.core.database.tables import fleets, jobs, plans
from mendwise_service.core.logs import fields
from mendwise_service.histories.fleets.storage import FleetRecord, find_fleet
from mendwise_service.jobs.lifecycle import Subject, cancel_job, create_job
from mendwise_service.jobs.storage import get_job_summary
from mendwise_service.jobs.webhooks.storage import publish

logger = logging.getLogger(__name__)

_MOST_CHANGES_TOLD = 50


def start_run(
    connection: Connection, fleet: FleetRecord, request: PlanRequest, before: PlanRecord | None
) -> PlanRecord:
    """Save the plan with a new run, which takes the place of any unfinished one."""
    if before:
        cancel_job(connection, before.last_job)
        before = _after_last_run(connection, fleet, before)
    is_same_sort = before is not None and bool(before.request.review) == bool(request.review)
    standing = before.schedule_job if before and is_same_sort else None
    if request.review:
        job = create_job(connection, REVIEW, request.review_after(standing), Subject(fleet))
    else:
        job = create_job(connection, ANALYSIS, request.analysis_of(fleet.id), Subject(fleet))
    plan = PlanRecord(
        request,
        last_job=job,
        schedule_job=standing,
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
    made, news_of = ("review", _review_news) if plan.request.review else ("schedule", _schedule_news)
    if news := news_of(connection, job.id, plan.schedule_job):
        about = {
            "fleet": fleet.id,
            "job": job.id,
            "url": f"/v1/fleets/{quote(fleet.id, safe='')}/plan/{made}",
        }
        publish(connection, fleet.key, "schedule.changed", about | news)
    return replace(plan, handled_job=job.id, schedule_job=job.id)


def _schedule_news(connection: Connection, job_id: str, standing: str | None) -> dict[str, Any] | None:
    schedule = result_of(connection, job_id)["schedule"]
    if standing and instructions(schedule) == instructions(result_of(connection, standing)["schedule"]):
        return None
    return {name: schedule[name] for name in ("verdict", "interval", "recurrence")}


def _review_news(connection: Connection, job_id: str, standing: str | None) -> dict[str, Any] | None:
    review = result_of(connection, job_id)
    if standing and not review["changes"]:
        return None
    told = [
        {name: value for name, value in change.items() if name != "devices"}
        for change in review["changes"][:_MOST_CHANGES_TOLD]
    ]
    return {
        "saving_per_year": review["saving_per_year"],
        "change_count": len(review["changes"]),
        "changes": told,
    }

"""A review's advice as dated PMs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendwise.arrays import Ints
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories, cutting
from mendwise.histories.practice import tasks_of
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.planning.advice import CostCurve
from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.calendars.recurring import RecurringJob, date_jobs
from mendwise.planning.calendars.results import Calendar
from mendwise.planning.reviews.results import Review, TaskRow
from mendwise.planning.scenarios.prices import jobs_of
from mendwise.planning.scenarios.record import find_devices
from mendwise.wording import many


def review_calendar(review: Review, histories: Histories, options: CalendarOptions | None = None) -> Calendar:
    """Date the tasks at their reviewed intervals, within what the crew can do. Prices are the review's."""
    options = options or CalendarOptions()
    options.check()
    if review.time_unit != histories.time_unit:
        detail = f"This review is in {review.time_unit}, but its fleet is now in {histories.time_unit}."
        raise InsufficientData("review_unusable", f"{detail} Review it again.")
    year = HOURS_PER_UNIT["years"] / jobs_of(histories, options).need_clock("A calendar")
    is_all = options.devices == "all"
    wanted = (
        np.flatnonzero(cutting.in_service(histories)) if is_all else find_devices(histories, options.devices)
    )
    position = {histories.device_ids[device]: device for device in wanted.tolist()}
    jobs: list[RecurringJob] = []
    for row in review.tasks:
        devices = [position[name] for name in row.devices if name in position]
        if devices and _recurs(row):
            jobs += _jobs(row, histories, np.array(devices), year)
    calendar = date_jobs(jobs, histories, options, together=bool(review.visits))
    idle = {name for row in review.tasks if row.verdict == "drop" for name in row.devices}
    idle -= {histories.device_ids[job.device] for job in jobs}
    return replace(
        calendar,
        run_to_failure=tuple(sorted(idle & position.keys())),
        warnings=(*calendar.warnings, *_notices(review, histories, jobs)),
    ).explained()


def _recurs(row: TaskRow) -> bool:
    return all(warning.code != "task_not_repeated" for warning in row.warnings)


def _jobs(row: TaskRow, histories: Histories, devices: Ints, year: float) -> Iterator[RecurringJob]:
    if row.interval is None:
        return
    own = histories.take(devices)
    task, curve = tasks_of(own).get(row.task), _curve(row, year)
    since = task.since if task else own.exit - own.entry
    hours = own.events.labor_hours[task.events] if task else np.zeros(0)
    labor = float(np.nanmean(hours)) if (hours > 0).any() else None
    for device, time in zip(devices.tolist(), since.tolist(), strict=True):
        yield RecurringJob(
            device=device,
            task=row.task,
            interval=row.interval,
            since=time,
            labor_hours=labor,
            required=row.required,
            curve=curve,
        )


def _curve(row: TaskRow, year: float) -> CostCurve | None:
    """For one device, from the points that the row keeps."""
    points = row.evidence.costs
    if not (points and row.in_service):
        return None
    intervals = np.array([point.interval or np.inf for point in points])
    yearly = np.array([point.cost_per_year for point in points]) - row.evidence.other_cost_per_year
    return CostCurve(
        intervals, yearly / row.in_service / year, np.zeros((len(points), 1)), np.zeros(1), np.ones(1)
    )


def _notices(review: Review, histories: Histories, jobs: list[RecurringJob]) -> Iterator[Notice]:
    if unpriced := {job.task for job in jobs if job.curve is None}:
        tasks = many(len(unpriced), "task")
        yield Notice("cost_incomplete", f"The costs leave out {tasks} that the review could not price.")
    if (added := histories.device_count - sum(group.devices for group in review.groups)) > 0:
        message = f"The fleet has gained {many(added, 'device')} since the review. Review it again."
        yield Notice("devices_not_reviewed", message)

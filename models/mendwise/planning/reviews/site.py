"""A review's first step: the groups of like devices, and whether the request makes sense for them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Ints
from mendwise.errors import Fault, InsufficientData, InvalidInput, Notice, json_pointer
from mendwise.histories import Histories, cutting
from mendwise.histories.practice import tasks_of
from mendwise.planning.options import PlanningOptions
from mendwise.planning.reviews.options import MOST_GROUPS, MOST_ROWS, MOST_TASKS, ReviewOptions
from mendwise.planning.reviews.results import Review, TaskRow
from mendwise.planning.scenarios.prices import Jobs, jobs_of
from mendwise.planning.schedules.recurrences import storable_near
from mendwise.wording import listed

WHOLE_FLEET = "all"
NO_VALUE = "(blank)"

_MANY_DEVICES = 20
"""A handful of devices may well be all different. So many never are."""


@dataclass(frozen=True, eq=False)
class Group:
    value: str
    """Of `group_by`."""
    devices: Ints
    """Positions in the site."""

    @property
    def name(self) -> str:
        return self.value or NO_VALUE


@dataclass(frozen=True, eq=False)
class Site:
    histories: Histories
    options: ReviewOptions
    group_by: str | None
    groups: tuple[Group, ...]
    """The largest first, so that workers who share them finish together."""
    warnings: tuple[Notice, ...]

    @cached_property
    def in_service(self) -> Flags:
        return cutting.in_service(self.histories)

    @property
    def previous(self) -> Review | None:
        """The earlier review, if its intervals mean the same."""
        previous = self.options.previous
        return previous if previous and previous.time_unit == self.histories.time_unit else None

    @cached_property
    def previous_rows(self) -> Mapping[tuple[str, str], TaskRow]:
        """By task and device."""
        rows = self.previous.tasks if self.previous else ()
        return {(row.task, device): row for row in rows for device in row.devices}


def site_of(histories: Histories, options: ReviewOptions) -> Site:
    options.check()
    if not histories.device_count:
        raise InsufficientData("no_devices", "This fleet has no devices. Send or import its history first.")
    jobs = jobs_of(histories, PlanningOptions(usage_per_day=options.usage_per_day))
    group_by = options.group_by or cutting.class_attribute(histories)
    everyone = np.arange(histories.device_count)
    members = cutting.groups(histories, group_by) if group_by else {WHOLE_FLEET: everyone}
    events = np.bincount(histories.events.device, minlength=histories.device_count)
    groups = [Group(value, devices) for value, devices in members.items()]
    groups.sort(key=lambda group: -events[group.devices].sum())
    warnings = tuple(_grouping_notices(histories, group_by, len(groups), asked=bool(options.group_by)))
    tasks = {name: task.events for name, task in tasks_of(histories).items()}
    _check_size(histories, groups, tasks)
    if faults := [*_unknown_tasks(options, list(tasks)), *_impossible_caps(options, jobs)]:
        raise InvalidInput(faults)
    return Site(histories, options, group_by, tuple(groups), (*warnings, *_unknown_modes(histories, options)))


def _grouping_notices(
    histories: Histories, group_by: str | None, count: int, asked: bool
) -> Iterator[Notice]:
    devices = histories.device_count
    if group_by is None and devices > 1:
        others = f" This fleet has {listed(sorted(histories.attributes))}." if histories.attributes else ""
        yield Notice(
            "one_group",
            "No attribute names the devices' class, so all are taken as alike. If they are not, give each a "
            f"`class`, or name the attribute in `group_by`.{others}",
        )
    elif devices > 1 and count >= 0.9 * devices:
        each = "each" if count == devices else "nearly each"
        message = (
            f"Grouping by {group_by!r} makes {each} device its own group, and one device's record says "
            "little. Set `group_by` to an attribute that like devices share, such as their class."
        )
        if count > MOST_GROUPS or (asked and devices >= _MANY_DEVICES):
            raise InvalidInput.at("/group_by", message)
        yield Notice("each_device_a_group", message)
    if count > MOST_GROUPS:
        detail = (
            f"{group_by!r} makes {count:,} groups, and a review takes {MOST_GROUPS:,}. Group more coarsely."
        )
        raise InvalidInput.at("/group_by", detail)


def _check_size(histories: Histories, groups: list[Group], tasks: Mapping[str, Ints]) -> None:
    group_of = np.empty(histories.device_count, dtype=np.intp)
    for number, group in enumerate(groups):
        group_of[group.devices] = number
    counts = np.zeros(len(groups), dtype=np.intp)
    for events in tasks.values():
        counts[np.unique(group_of[histories.events.device[events]])] += 1
    cure = (
        "A task should name the job that like devices share, such as a job plan, and not one device's PM "
        "number or one order's text."
    )
    if (most := counts.max()) > MOST_TASKS:
        name = groups[counts.argmax()].name
        detail = f"Group {name!r} has {most:,} tasks, and a review takes {MOST_TASKS} a group. {cure}"
        raise InsufficientData("too_many_tasks", f"{detail} Or give a finer `group_by`.")
    if (rows := counts.sum()) > MOST_ROWS:
        detail = f"The groups have {rows:,} tasks between them, and a review takes {MOST_ROWS:,}. {cure}"
        raise InsufficientData("too_many_tasks", detail)


def _unknown_tasks(options: ReviewOptions, known: list[str]) -> Iterator[Fault]:
    """Refused, because a misspelt name would leave a required task unprotected."""
    for count, name in enumerate(sorted(options.tasks.keys() - set(known))):
        close = get_close_matches(name, known, n=1) if count < 10 else None
        hint = f"Did you mean {close[0]!r}?" if close else f"It has {listed(known) or 'no PM'}."
        yield Fault(json_pointer("tasks", name), f"The record has no task {name!r}. {hint}")


def _impossible_caps(options: ReviewOptions, jobs: Jobs) -> Iterator[Fault]:
    for name, task in options.tasks.items():
        cap, cmms = task.max_interval, options.cmms
        if cap and cmms and jobs.hours_per_unit and storable_near(np.array([cap]), cmms, jobs)[0] > cap:
            detail = f"{cmms} stores no interval this short. Raise `max_interval`, or leave out `cmms`."
            yield Fault(json_pointer("tasks", name, "max_interval"), detail)


def _unknown_modes(histories: Histories, options: ReviewOptions) -> Iterator[Notice]:
    named = {mode for task in options.tasks.values() for mode in task.serves or ()}
    if named and (unknown := sorted(named - set(histories.events.mode.tolist()))):
        yield Notice(
            "unknown_modes",
            f"`serves` names {listed(unknown)}, but no failure on record has that mode. Check the spelling.",
        )

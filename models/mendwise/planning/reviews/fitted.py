"""One group's record with its fit and its prices, or the reason why it has no fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.errors import InsufficientData, MendwiseError, Notice
from mendwise.histories import Histories
from mendwise.histories.practice import Task, replaces_at_failure, tasks_of
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.inference.choice.auto import fit_for_decisions
from mendwise.inference.choice.site import site_experience
from mendwise.models.fit import Fit
from mendwise.planning.options import PlanningOptions
from mendwise.planning.reviews.options import ReviewOptions
from mendwise.planning.reviews.site import Group, Site
from mendwise.planning.scenarios.prices import Jobs, jobs_of
from mendwise.planning.scenarios.scenarios import DRAWS, Scenarios, scenarios_of


@dataclass(frozen=True, eq=False)
class FittedGroup:
    """Devices are counted by their positions in the group's own `histories`."""

    site: Site
    name: str
    histories: Histories
    in_service: Flags
    jobs: Jobs
    scenarios: Scenarios | None
    doubt: Notice | None
    """Why there are no `scenarios`."""

    @property
    def options(self) -> ReviewOptions:
        return self.site.options

    @cached_property
    def tasks(self) -> Mapping[str, Task]:
        return tasks_of(self.histories) | dict(self.scenarios.tasks if self.scenarios else {})

    @cached_property
    def weights(self) -> Floats:
        """Of the draws, which all of the group's curves share, so that savings add up draw by draw."""
        return self.scenarios.weights if self.scenarios else np.full(DRAWS, 1 / DRAWS)

    @property
    def year(self) -> float | None:
        """In operating time."""
        hours = self.jobs.hours_per_unit
        return HOURS_PER_UNIT["years"] / hours if hours else None

    def cost_of(self, task: Task) -> float:
        """Of doing it once, with its downtime. NaN where that is unknown."""
        price, given = self.jobs.of_task(task), self.options.of_task(task.name).cost
        return self.jobs.cost_of(price if given is None else replace(price, cost=given))

    def ids(self, devices: Ints) -> tuple[str, ...]:
        return tuple(self.histories.device_ids[device] for device in devices.tolist())


def fitted_group(site: Site, group: Group, doubt: Notice | None = None) -> FittedGroup:
    """With a `doubt`, no fit is tried."""
    histories, options = site.histories.take(group.devices), site.options
    planning = PlanningOptions(
        costs=options.costs,
        repair_hours=options.repair_hours,
        pm_hours=options.pm_hours,
        usage_per_day=options.usage_per_day or _usage_on_record(histories),
        seed=options.seed,
    )
    scenarios = None
    if doubt is None:
        try:
            scenarios = scenarios_of(_fit(site, group, histories), histories, planning)
            scenarios = scenarios.discounted(options.discount_rate)
            scenarios.record.check_horizon(options.horizon or 0.0, histories.time_unit)
        except MendwiseError as error:
            scenarios, doubt = None, Notice(error.code, error.detail)
    jobs = jobs_of(histories, planning, replaces_at_failure(histories))
    return FittedGroup(site, group.name, histories, site.in_service[group.devices], jobs, scenarios, doubt)


def _fit(site: Site, group: Group, histories: Histories) -> Fit:
    if not histories.events.failures.any():
        raise InsufficientData(
            "no_failures",
            "These devices have no failure on record, and a task that prevents every failure looks just like "
            "one that does nothing.",
        )
    experience = site_experience(site.histories, site.group_by)[group.value] if site.group_by else None
    serves = {name: task.serves for name, task in site.options.tasks.items() if task.serves is not None}
    return fit_for_decisions(histories, experience, serves, site.options.seed)


def _usage_on_record(histories: Histories) -> float | None:
    """A day's usage, where a fleet that ages in a usage unit has dates too."""
    days = (histories.exit_date - histories.entry_date) / np.timedelta64(1, "D")
    if histories.hours_per_unit or not (dated := days > 0).any():
        return None
    return float((histories.exit - histories.entry)[dated].sum() / days[dated].sum()) or None

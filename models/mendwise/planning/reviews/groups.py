"""A review's second step: all that it says of one group, which needs nothing from the others' reviews."""

import logging
from dataclasses import dataclass

import numpy as np

from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.planning.advice import LEAST_SAVING
from mendwise.planning.reviews.bad_actors import bad_actors_in
from mendwise.planning.reviews.decisions import Decision
from mendwise.planning.reviews.fitted import FittedGroup, fitted_group
from mendwise.planning.reviews.replacements import replacements_in
from mendwise.planning.reviews.results import BadActor, GroupSummary, Replacement, TaskRow, Visit
from mendwise.planning.reviews.rows import row_of
from mendwise.planning.reviews.savings import evenly, yearly_saving
from mendwise.planning.reviews.site import Group, Site
from mendwise.planning.reviews.splitting import decisions_on
from mendwise.planning.reviews.together import made_together, scenarios_after
from mendwise.planning.reviews.visits import in_visits, rounds_of

logger = logging.getLogger(__name__)

_TO_OVERTURN = 2 * LEAST_SAVING
"""What new advice must save against the previous review's."""


@dataclass(frozen=True, kw_only=True)
class GroupReview:
    summary: GroupSummary
    rows: tuple[TaskRow, ...]
    savings: tuple[float, ...]
    """Equally likely values of the group's yearly saving."""
    visits: tuple[Visit, ...] = ()
    bad_actors: tuple[BadActor, ...] = ()
    replacements: tuple[Replacement, ...] = ()


def review_group(site: Site, group: Group) -> GroupReview:
    try:
        return _reviewed(fitted_group(site, group))
    except (ArithmeticError, ValueError):
        logger.exception("Group %r could not be reviewed", group.name)
        return unreviewed(site, group, "The calculation broke down on this group's record.")


def unreviewed(site: Site, group: Group, reason: str) -> GroupReview:
    """What can be said without a fit."""
    return _reviewed(fitted_group(site, group, Notice("group_failed", reason)))


def _reviewed(group: FittedGroup) -> GroupReview:
    alone = [decision for task in group.tasks.values() for decision in decisions_on(group, task)]
    decisions, visits = _programme(group, alone)
    savings = [saving for saving in map(yearly_saving, decisions) if saving is not None]
    scenarios = group.scenarios
    return GroupReview(
        summary=_summary(group),
        rows=tuple(map(row_of, decisions)),
        savings=evenly(sum(savings, np.zeros(len(group.weights))), group.weights),
        visits=tuple(visits),
        bad_actors=tuple(bad_actors_in(group)),
        replacements=tuple(replacements_in(group, scenarios_after(decisions, scenarios)))
        if scenarios
        else (),
    )


def _programme(group: FittedGroup, alone: list[Decision]) -> tuple[list[Decision], list[Visit]]:
    if not group.options.visit_cost or not alone:
        return made_together(list(map(_steadied, alone))), []
    rounds = [in_visits(own, group.options.visit_cost) for own in rounds_of(group, alone)]
    return [one for own, _ in rounds for one in own], [visit for _, visit in rounds if visit]


def _steadied(fresh: Decision) -> Decision:
    """The previous advice stands, unless it is clearly beaten or has become dearer than changing nothing."""
    held = fresh.preferring(fresh.case.standing, _TO_OVERTURN)
    expected = [one.advice.saving @ one.curve.weights for one in (held, fresh)]
    return fresh if expected[0] < 0 <= expected[1] else held


def _summary(group: FittedGroup) -> GroupSummary:
    histories, jobs = group.histories, group.jobs
    failures, exposure = (
        float(histories.events.failures.sum()),
        float((histories.exit - histories.entry).sum()),
    )
    spent = failures * jobs.costs[Kind.REPAIR] if failures else 0.0
    for task in group.tasks.values():
        spent += len(task.events) * (group.cost_of(task) + jobs.cost_of(jobs.of_finds(task)))
    running = int(group.in_service.sum())
    yearly = spent / exposure * running * group.year if exposure > 0 and group.year else np.nan
    return GroupSummary(
        group=group.name,
        devices=histories.device_count,
        in_service=running,
        failures=failures,
        model=group.scenarios.candidates[0].label or None if group.scenarios else None,
        cost_per_year=float(yearly) if np.isfinite(yearly) else None,
    )

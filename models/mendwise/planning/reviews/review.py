"""A review in three steps, `site_of`, `review_group` and `assemble`. Workers can share the second."""

from collections.abc import Iterator, Sequence

import numpy as np

from mendwise.arrays import Ints, is_given
from mendwise.errors import Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.quality.doubts import DataIssue
from mendwise.models.options import Progress, no_progress
from mendwise.planning.reviews.changes import changes_since
from mendwise.planning.reviews.explanation import summary
from mendwise.planning.reviews.groups import GroupReview, review_group
from mendwise.planning.reviews.options import ReviewOptions
from mendwise.planning.reviews.results import Review, Saving, TaskRow
from mendwise.planning.reviews.savings import total_saving
from mendwise.planning.reviews.site import NO_VALUE, Site, site_of
from mendwise.wording import listed, many


def review(
    histories: Histories, options: ReviewOptions | None = None, progress: Progress = no_progress
) -> Review:
    """Judge every PM task of a fleet that may hold a whole site."""
    site = site_of(histories, options or ReviewOptions())
    reviewed = []
    for group in site.groups:
        reviewed.append(review_group(site, group))
        progress(len(reviewed) / len(site.groups))
    return assemble(site, reviewed)


def assemble(site: Site, reviewed: Sequence[GroupReview]) -> Review:
    """The same in whatever order the groups come."""
    groups = sorted(reviewed, key=lambda group: group.summary.group)
    rows = sorted((row for group in groups for row in group.rows), key=_row_order)
    saving = _whole_saving(groups, rows)
    bad_actors = (actor for group in groups for actor in group.bad_actors)
    replacements = (replacement for group in groups for replacement in group.replacements)
    return Review(
        explanation=summary(rows, len({row.group for row in rows}), saving),
        time_unit=site.histories.time_unit,
        group_by=site.group_by,
        saving_per_year=saving,
        tasks=tuple(rows),
        changes=tuple(changes_since(site.previous, rows)) if site.previous else (),
        groups=tuple(group.summary for group in groups),
        bad_actors=tuple(
            sorted(bad_actors, key=lambda actor: (-(actor.excess_cost_per_year or 0), -actor.excess_failures))
        ),
        replacements=tuple(sorted(replacements, key=lambda replacement: -replacement.saving_per_year)),
        visits=tuple(visit for group in groups for visit in group.visits),
        data_quality=(*site.histories.quality, *_gaps_in_the_record(site)),
        warnings=(*site.warnings, *site.histories.notices, *_notices(rows)),
    )


def _row_order(row: TaskRow) -> tuple[float, str, str, tuple[str, ...]]:
    return -(row.saving_per_year.mean if row.saving_per_year else 0.0), row.group, row.task, row.devices[:1]


def _whole_saving(groups: Sequence[GroupReview], rows: Sequence[TaskRow]) -> Saving | None:
    changed = [row.saving_per_year for row in rows if row.verdict not in ("keep", "undetermined")]
    if changed and not any(changed):
        return None
    mean = sum(saving.mean for saving in changed if saving)
    return total_saving({group.summary.group: group.savings for group in groups}, float(mean))


def _notices(rows: Sequence[TaskRow]) -> Iterator[Notice]:
    """What the rows warn of that bears on the whole, once each."""
    groups: dict[str, dict[str, Notice]] = {}
    for row in rows:
        if row.verdict == "undetermined":
            groups.setdefault(row.warnings[0].code, {}).setdefault(row.group, row.warnings[0])
    for code, reasons in groups.items():
        first = next(iter(reasons.values())).message
        yield Notice(code, f"Tasks are undetermined in {listed(list(map(repr, reasons)))}. {first}")
    if poor := sorted({row.group for row in rows for notice in row.warnings if notice.code == "poor_fit"}):
        names = listed(list(map(repr, poor)))
        yield Notice("poor_fit", f"No model reproduces the whole record of {names}. Their rows say how.")
    if unpriced := sum(row.saving_per_year is None for row in rows):
        yield Notice(
            "saving_incomplete", f"The whole saving leaves out {many(unpriced, 'change')} without a price."
        )


def _gaps_in_the_record(site: Site) -> Iterator[DataIssue]:
    """What a review needs, and other analyses can do without."""
    histories, events = site.histories, site.histories.events

    def ids(devices: Ints) -> tuple[str, ...]:
        return tuple(histories.device_ids[device] for device in np.unique(devices).tolist())

    for group in site.groups:
        if group.name == NO_VALUE:
            message = (
                f"There is no {site.group_by!r} for {many(len(group.devices), 'device')}. They are "
                "reviewed as if they were alike. Give each its value."
            )
            yield DataIssue("class_missing", message, ids(group.devices))
    is_pm, costs = (events.kind == Kind.PM) | (events.kind == Kind.OVERHAUL), site.options.costs
    if (unnamed := is_pm & ~is_given(events.task)).any():
        message = (
            f"There is no task on {many(int(unnamed.sum()), 'PM')}, so they are judged as one job. If they "
            "are different jobs, give each its `task`."
        )
        yield DataIssue("tasks_missing", message, ids(events.device[unnamed]))
    needs_cost = (is_pm & (costs.pm is None)) | ((events.failures > 0) & (costs.repair is None))
    for name, task in site.options.tasks.items():
        if task.cost is not None:
            needs_cost &= ~(is_pm & (events.task == name))
    if (unpriced := needs_cost & np.isnan(events.cost)).any():
        message = (
            f"There is no cost on {many(int(unpriced.sum()), 'order')}. Each is taken to cost the mean of "
            "its like, where they have one. Give them a `cost`, or give `costs`."
        )
        yield DataIssue("costs_missing", message, ids(events.device[unpriced]))

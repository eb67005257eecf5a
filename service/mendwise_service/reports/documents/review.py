"""A review: the saving and the changes that make most of it, then every row with its evidence."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from mendwise.planning.reviews.results import Review, TaskRow
from mendwise.planning.reviews.site import WHOLE_FLEET
from mendwise.wording import duration, many, percent, rough
from mendwise_service.analyses.reviews.exports import as_table
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.reports.charts.canvas import Chart
from mendwise_service.reports.charts.evidence import evidence_charts
from mendwise_service.reports.formats import NOTHING, task_name
from mendwise_service.reports.rendering import Document

VERDICTS = {
    "shorten": "More often",
    "extend": "Less often",
    "drop": "Stop",
    "keep": "Keep",
    "undetermined": "Cannot tell",
}
_MOST_OF_THE_SAVING, _FEWEST_LEADING, _MOST_LEADING = 0.8, 3, 4


@dataclass(frozen=True)
class Line:
    """A row in a planner's words."""

    number: int
    """Its place in the review, from 1."""
    row: TaskRow
    unit: str

    @property
    def group(self) -> str:
        name = "All devices" if self.row.group == WHOLE_FLEET else self.row.group
        return f"{name} ({self.row.subgroup})" if self.row.subgroup else name

    @property
    def task(self) -> str:
        return task_name(self.row.task)

    @property
    def changes(self) -> bool:
        return self.row.verdict not in ("keep", "undetermined")

    @property
    def verdict(self) -> str:
        return VERDICTS[self.row.verdict]

    @property
    def now(self) -> str:
        return duration(self.row.current_interval, self.unit)

    @property
    def advised(self) -> str:
        return "Never" if self.row.interval is None else duration(self.row.interval, self.unit)

    @property
    def amount(self) -> float:
        return self.row.saving_per_year.mean if self.row.saving_per_year else 0.0

    @property
    def saving(self) -> str:
        if not self.changes:
            return NOTHING
        return rough(self.amount) if self.row.saving_per_year else "No price"

    @property
    def chance(self) -> str:
        return NOTHING if self.row.saving_probability is None else percent(self.row.saving_probability)

    @property
    def charts(self) -> list[Chart]:
        return evidence_charts(self.row, self.unit)


ORDERS: dict[str, Callable[[Line], Any]] = {
    "task": lambda line: (line.task.casefold(), line.group.casefold()),
    "group": lambda line: (line.group.casefold(), line.task.casefold()),
    "verdict": lambda line: list(VERDICTS).index(line.row.verdict),
    "now": lambda line: line.row.current_interval,
    "advised": lambda line: line.row.interval or float("inf"),
    "saving": lambda line: -line.amount,
    "sure": lambda line: -(line.row.saving_probability or 0),
}
"""How each column sorts at first. A minus sign before its name turns that round."""


def lines_of(review: Review) -> list[Line]:
    return [Line(number, row, review.time_unit) for number, row in enumerate(review.tasks, 1)]


def chosen_lines(lines: Sequence[Line], search: str, verdict: str, sort: str) -> list[Line]:
    """`verdict` may also be `change` or `trial`. The search finds tasks, groups and devices."""
    words = search.casefold().split()

    def is_wanted(line: Line) -> bool:
        kinds = ("", line.row.verdict, line.changes and "change", line.row.trial and "trial")
        text = " ".join((line.task, line.group, *line.row.devices)).casefold() if words else ""
        return verdict in kinds and all(word in text for word in words)

    order = ORDERS.get(sort.removeprefix("-"), ORDERS["saving"])
    return sorted(filter(is_wanted, lines), key=order, reverse=sort.startswith("-"))


def headline(review: Review) -> str:
    verdicts, saving = {row.verdict for row in review.tasks}, review.saving_per_year
    if not verdicts:
        return "There is no PM to review"
    if verdicts == {"undetermined"}:
        return "The record cannot judge these tasks"
    if verdicts <= {"keep", "undetermined"}:
        return "Keep the programme as it is"
    if saving is None or not saving.mean:
        return f"Change {many(sum(line.changes for line in lines_of(review)), 'task')}"
    if saving.mean < 0:
        return f"The changes cost about {rough(-saving.mean)} a year"
    return f"Save about {rough(saving.mean)} a year"


def review_document(review: Review) -> Document:
    lines, groups = lines_of(review), review.groups
    size = (
        many(sum(group.devices for group in groups), "device"),
        many(len(groups), "group"),
        many(round(sum(group.failures for group in groups)), "failure"),
    )
    doubts = {issue.message for issue in review.data_quality}
    context = {
        "review": review,
        "headline": headline(review),
        "lines": lines,
        "leading": list(_leading(lines)),
        "warnings": [notice.message for notice in review.warnings if notice.message not in doubts],
        "issues": review.data_quality,
        "notes_on": partial(_notes_on, review),
    }
    return Document("review", "PM review", " · ".join(size), context, lambda: _sheets(review))


def _notes_on(review: Review, row: TaskRow) -> list[str]:
    """Less what its explanation says, and what the top of the page says of the whole record."""
    doubts = {issue.code for issue in review.data_quality}
    return [n.message for n in row.warnings if n.code not in doubts and n.message not in row.explanation]


def _leading(lines: Sequence[Line]) -> Iterator[Line]:
    changes = [line for line in lines if line.changes]
    left = _MOST_OF_THE_SAVING * sum(max(line.amount, 0) for line in changes)
    for place, line in enumerate(changes[:_MOST_LEADING]):
        if left > 0 or place < _FEWEST_LEADING:
            yield line
        left -= line.amount


def _sheets(review: Review) -> dict[str, Table]:
    trials = [
        (device, row.group, row.task, row.trial.interval, row.trial.review_after)
        for row in review.tasks
        if row.trial
        for device in row.trial.devices
    ]
    by_device = (
        (device, row.group, row.task, row.verdict, row.current_interval, row.interval)
        for row in review.tasks
        for device in row.devices
    )
    visits = [
        (visit.group, visit.interval, task.task, task.every)
        for visit in review.visits
        for task in visit.tasks
    ]
    notes = [("summary", review.explanation), ("time_unit", f"Intervals are in {review.time_unit}.")]
    notes += [(issue.code, issue.message) for issue in review.data_quality]
    notes += [(notice.code, notice.message) for notice in review.warnings]
    sheets = {
        "Tasks": as_table(review),
        "By device": Table(("device", "group", "task", "verdict", "current_interval", "interval"), by_device),
        "Trials": Table(("device", "group", "task", "interval", "review_after"), trials),
        "Bad actors": Table.of(review.bad_actors),
        "Replacements": Table.of(review.replacements),
        "Visits": Table(("group", "interval", "task", "every"), visits),
        "Notes": Table(("code", "message"), list(dict.fromkeys(notes))),
    }
    return {name: table for name, table in sheets.items() if table.rows}

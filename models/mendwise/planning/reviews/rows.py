"""A decision as a row of the review."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendwise.errors import Notice
from mendwise.histories.records import UNSPECIFIED
from mendwise.models.report import finite
from mendwise.planning.advice import trial_on
from mendwise.planning.reviews.decisions import Decision
from mendwise.planning.reviews.evidence import evidence_for
from mendwise.planning.reviews.explanation import OTHER_REASONS, explain
from mendwise.planning.reviews.results import TaskRow
from mendwise.planning.reviews.savings import saving_of, yearly_saving
from mendwise.planning.schedules.by_component import served_modes
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.recurrences import recurrence_of
from mendwise.planning.schedules.results import Recurrence
from mendwise.wording import many


def row_of(decision: Decision) -> TaskRow:
    case, advice, curve = decision.case, decision.advice, decision.curve
    group, saving = case.group, yearly_saving(decision)
    is_open = decision.rests_on == "nothing" and not decision.changes
    pays = (advice.saving + decision.visit_saving > 0) @ curve.weights
    running = group.ids(case.devices[group.in_service[case.devices]])
    row = TaskRow(
        group=group.name,
        subgroup=case.subgroup,
        task=case.task.name,
        devices=group.ids(case.devices),
        in_service=case.in_service,
        verdict="undetermined" if is_open else advice.change,
        required=case.options.required or decision.rests_on == "tests",
        current_interval=case.current,
        interval=finite(advice.interval),
        recurrence=_recurrence(decision),
        best_interval=finite(advice.best_interval),
        saving_per_year=None if saving is None else saving_of(saving, curve.weights),
        saving_probability=min(float(pays), 1.0) if decision.changes and decision.is_priced else None,
        availability=None
        if decision.availability is None
        else float(decision.availability[curve.place_of(advice.interval)]),
        serves=_serves(decision),
        trial=trial_on(running, advice.trial_interval),
        explanation="",
        warnings=(*decision.warnings, *_warnings(decision)),
        evidence=evidence_for(decision),
    )
    return replace(row, explanation=explain(row, decision))


def _serves(decision: Decision) -> tuple[str, ...]:
    case = decision.case
    if case.options.serves is not None or case.group.scenarios is None:
        return tuple(case.options.serves or ())
    chances = served_modes(case.group.scenarios.fit, case.task.name)
    return tuple(sorted(mode for mode, chance in chances.items() if chance >= 0.5 and mode != UNSPECIFIED))


def _recurrence(decision: Decision) -> Recurrence | None:
    group = decision.case.group
    if np.isinf(decision.interval):
        return None
    options = ScheduleOptions(horizon=group.options.horizon, cmms=group.options.cmms if group.year else None)
    return recurrence_of(decision.interval, "last_pm", options, group.jobs)


def _warnings(decision: Decision) -> Iterator[Notice]:
    case = decision.case
    group = case.group
    if decision.advice.change in ("extend", "drop"):
        yield Notice("check_obligations", OTHER_REASONS)
    if decision.changes and not group.year:
        unit = group.histories.time_unit
        yield Notice(
            "usage_rate_missing", f"A yearly saving needs `usage_per_day`, as this fleet ages in {unit}."
        )
    if without := int((~case.task.done_on & group.in_service).sum()):
        yield Notice(
            "task_not_on_all", f"This advice leaves out {many(without, 'device')} that never had the task."
        )
    if group.scenarios and decision.rests_on == "models":
        yield from group.scenarios.notices(new=False)

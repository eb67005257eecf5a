"""Making a group's changes safe together.

Alone, each task is judged while the others go on as they are. Two that guard against the same failures then
both look dispensable. So the changes are made one by one, each judged again after those before it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mendwise.histories.practice import Task
from mendwise.models.intensity.model import ComponentModel
from mendwise.models.process import Process
from mendwise.planning.advice import LEAST_SAVING
from mendwise.planning.reviews.deciding import decide
from mendwise.planning.reviews.decisions import Case, Decision
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.wording import listed

_MORE_THAN_A_DOUBT = 0.25


def made_together(decisions: Sequence[Decision], first: Decision | None = None) -> list[Decision]:
    """The largest saving goes first, unless another must. The savings then add up to that of the whole."""
    made: list[Decision] = []
    for alone in sorted(decisions, key=lambda one: (one is not first, -_saving(one))):
        before = [other for other in _on_the_same_devices(alone.case, made) if _interact(alone, other)]
        made.append(_after(alone, before) if alone.changes and before else alone)
    return made


def scenarios_after(decisions: Sequence[Decision], scenarios: Scenarios) -> Scenarios:
    """With these tasks at their advised intervals. Of a task's several rows, the largest counts."""
    changed = {
        name: scenarios.tasks[name].retimed(decision.interval)
        for decision in sorted(decisions, key=lambda one: len(one.case.devices))
        if (name := decision.case.task.name) in scenarios.tasks
    }
    return replace(scenarios, tasks={**scenarios.tasks, **changed})


def _after(alone: Decision, before: list[Decision]) -> Decision:
    scenarios = alone.case.group.scenarios
    assert scenarios
    again = decide(alone.case, scenarios_after(before, scenarios), also=[alone.interval])
    again = replace(again.preferring(alone.interval, LEAST_SAVING), warnings=alone.warnings)
    if np.isclose(again.interval, alone.interval):
        return again
    others = listed([repr(other.case.task.name) for other in before])
    return again.noting(
        "shares_failures",
        f"This task may act on the same failures as {others}. Its advice allows for the change made there, "
        "and differs from what it would be alone.",
    )


def _saving(decision: Decision) -> float:
    return (
        float(decision.advice.saving @ decision.curve.weights)
        * len(decision.case.devices)
        * decision.is_priced
    )


def _on_the_same_devices(case: Case, made: list[Decision]) -> list[Decision]:
    """For each other task, the change that bears on most of these devices."""
    shared = {id(other): np.isin(other.case.devices, case.devices).sum() for other in made}
    changed = [
        other for other in made if other.changes and shared[id(other)] and other.case.task is not case.task
    ]
    return list({o.case.task.name: o for o in sorted(changed, key=lambda other: shared[id(other)])}.values())


def _interact(one: Decision, other: Decision) -> bool:
    """Doing one task more often only makes it safer to relax the other, so that needs more than a doubt."""
    scenarios = one.case.group.scenarios
    if scenarios is None or one.rests_on != "models":
        return False
    tasks = one.case.task, other.case.task
    chance = sum(c.weight for c in scenarios.candidates if _act_on_the_same(c.process, *tasks))
    are_opposed = (one.advice.change == "shorten") != (other.advice.change == "shorten")
    return chance > (_MORE_THAN_A_DOUBT if are_opposed else 0.0)


def _act_on_the_same(process: Process, one: Task, other: Task) -> bool:
    if isinstance(process, ComponentModel):
        return any(
            {one.name, other.name} <= source.after_tasks.keys() for source in process.structure.sources
        )
    return process.traits.responds_to(one) and process.traits.responds_to(other)

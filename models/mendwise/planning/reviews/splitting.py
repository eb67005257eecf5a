"""Where some of a group's devices need clearly different advice on a task, and only there."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import betaln, entr

from mendwise.arrays import Column, Flags, Ints, is_given
from mendwise.histories.practice import Task, tasks_of
from mendwise.histories.reading import level_name
from mendwise.planning.advice import LEAST_SAVING
from mendwise.planning.reviews.deciding import case_of, decide
from mendwise.planning.reviews.decisions import Case, Decision
from mendwise.planning.reviews.fitted import FittedGroup
from mendwise.wording import duration, figure, listed

_APART = 1.25
"""Intervals differ clearly from this ratio on."""
_NO_CHANCE = 1e-3
_MOSTLY = 0.8
_MOST_LEVELS = 6


def decisions_on(group: FittedGroup, task: Task) -> Iterator[Decision]:
    """One for each row. Every device that gets the task stands in exactly one."""
    if not task.interval > 0:
        return
    sets = _by_practice(task, np.flatnonzero(task.done_on))
    for devices in sets:
        usual = (
            tasks_of(group.histories.take(devices))[task.name].interval if len(sets) > 1 else task.interval
        )
        label = f"now every {duration(usual, group.histories.time_unit)}" if len(sets) > 1 else None
        yield from _by_attributes(decide(case_of(group, task, devices, usual, label)))


def _by_practice(task: Task, devices: Ints) -> list[Ints]:
    """Sets of devices that are on different intervals now, the shortest first.

    A skipped PM makes one long gap. Another interval shows as long gaps that gather on the same devices.
    """
    events = task.histories.events
    device, gap = events.device[task.events], np.diff(events.time[task.events], prepend=np.nan)
    whole = (np.diff(device, prepend=-1) == 0) & (gap > 0) & np.isin(device, devices)
    seen, owner, counts = np.unique(device[whole], return_inverse=True, return_counts=True)
    gap = gap[whole]
    median = gap[np.lexsort((gap, owner))][np.cumsum(counts) - counts // 2 - 1]
    steps = np.unique(median)
    ratios = steps[1:] / steps[:-1]
    for step in np.argsort(-ratios, kind="stable")[: np.count_nonzero(ratios >= _APART)]:
        cut = np.sqrt(steps[step] * steps[step + 1])
        if _gather(np.bincount(owner[gap > cut], minlength=len(seen)), counts, median > cut):
            # A device that has no gap yet goes with the majority.
            is_long = np.full(len(devices), np.mean(median > cut) > 0.5)
            is_long[np.searchsorted(devices, seen)] = median > cut
            return [*_by_practice(task, devices[~is_long]), *_by_practice(task, devices[is_long])]
    return [devices]


def _gather(long_gaps: Ints, gaps: Ints, is_long: Flags) -> bool:
    """Whether each side keeps mostly to its own gaps, beyond what the luckiest choice of sides would give."""
    longs, totals = (np.bincount(is_long, counts) for counts in (long_gaps, gaps))
    shares = np.append(longs / totals, longs.sum() / totals.sum())
    entropies = entr(shares) + entr(1 - shares)
    log_ratio = totals.sum() * entropies[2] - totals @ entropies[:2]
    log_choices = -betaln(is_long.sum() + 1, (~is_long).sum() + 1)
    return bool(shares[1] - shares[0] >= 2 * _MOSTLY - 1 and log_ratio - log_choices > -np.log(_NO_CHANCE))


def _by_attributes(whole: Decision) -> list[Decision]:
    """Split by the first attribute for which that pays, and then try each part again."""
    case = whole.case
    for attribute in _kept_attributes(case) if whole.rests_on == "models" else ():
        parts = _parts(whole, attribute)
        if len(parts) > 1 and _is_worth_it(whole, parts):
            return [decision for part in parts for decision in _by_attributes(part)]
    return [whole]


def _kept_attributes(case: Case) -> list[str]:
    """Those that most of the models read, if the task may change any failure."""
    scenarios = case.group.scenarios
    assert scenarios
    if not any(candidate.process.traits.responds_to(case.task) for candidate in scenarios.candidates):
        return []
    return [
        name
        for name in scenarios.conditions
        if name in case.group.histories.attributes
        and sum(c.weight for c in scenarios.candidates if name in c.process.covariates) >= 0.5
    ]


def _parts(whole: Decision, attribute: str) -> list[Decision]:
    """A decision for each value, with those merged whose intervals do not differ clearly."""
    case = whole.case
    levels = _levels(case.group.histories.attributes[attribute][case.devices])

    def decision_for(names: list[str]) -> Decision:
        label = ", ".join(filter(None, (case.subgroup, f"{attribute} {listed(names, 'or')}")))
        part = replace(case, devices=case.devices[np.isin(levels, names)], subgroup=label)
        return decide(part, also=[whole.interval])

    if len(names := np.unique(levels).tolist()) < 2:
        return []
    each = {name: decision_for([name]) for name in names}
    merged: list[list[str]] = []
    for name in sorted(names, key=lambda name: each[name].interval):
        if merged and each[name].interval <= _APART * each[merged[-1][0]].interval:
            merged[-1].append(name)
        else:
            merged.append([name])
    if len(merged) < 2:
        return []
    return [each[names[0]] if len(names) == 1 else decision_for(sorted(names)) for names in merged]


def _levels(values: Column) -> Column:
    """As text. Many different numbers become a lower and an upper half."""
    given = is_given(values)
    names = np.full(len(values), "not given", dtype=object)
    if values.dtype == object:
        names[given] = values[given]
    elif len(np.unique(values[given])) <= _MOST_LEVELS:
        names[given] = [level_name(value) for value in values[given]]
    else:
        middle = np.median(values[given])
        names[given] = np.where(values[given] <= middle, f"up to {figure(middle)}", f"over {figure(middle)}")
    return names.astype(str)


def _is_worth_it(whole: Decision, parts: list[Decision]) -> bool:
    """Some part must very likely gain from its own interval. The previous review's choice gets the doubt."""
    previous, least = whole.case.previous, LEAST_SAVING
    if (
        previous
        and set(whole.case.group.ids(whole.case.devices)) - set(previous.devices)
        and previous.subgroup
    ):
        return True
    for part in parts:
        common, weights = part.loss_at(whole.interval), part.curve.weights
        gain = common - part.loss_at(part.interval)
        if (
            gain @ weights >= (2 if previous else 1) * least * (common @ weights)
            and (gain > 0) @ weights >= _MOSTLY
        ):
            return True
    return False

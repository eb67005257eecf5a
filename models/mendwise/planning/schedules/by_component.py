"""What failures take from a device under a model of components, one source at a time.

The sources add up, so only those that a task acts on are followed at each interval. Where repairs leave a
source as it was, following it from PM to PM is exact, and needs no random numbers.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.models.fit import Fit
from mendwise.models.intensity.cohort import ComponentCohort
from mendwise.models.intensity.component import Action, Source, Values
from mendwise.models.intensity.components.raised_work import RaisesWork
from mendwise.models.intensity.model import ComponentModel
from mendwise.models.process import Origin
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.evaluation import Basis, present_length
from mendwise.planning.schedules.question import Burden, Question

_MOST_DEVICES = 48
_DISCOUNTED_STEPS = 16


Simulated: TypeAlias = Callable[[ComponentModel, Floats], Burden]
"""Answers for a model of one source that repairs, or several tasks, act on."""


def by_component(model: ComponentModel, draws: Floats, question: Question, simulated: Simulated) -> Burden:
    scenarios, structure = question.scenarios, model.structure
    task, records = (
        scenarios.task and scenarios.task.name,
        dict(zip(structure.sources, model.on_record, strict=True)),
    )
    multiplier = rate_multipliers(model, draws, scenarios, question.devices).mean(axis=0)
    # Each failure brings a chain of repeat calls, and their price with it.
    chain = np.zeros((3, len(draws)))
    for source, record in records.items():
        offspring = source.offspring(draws[:, structure.places[source]].T)
        chain += _price(record.relative_prices[0], scenarios)[:, None] * offspring / (1 - offspring)
    # The chance failures of the modes that a task serves count among those that it serves.
    its_modes = {source.modes for source in records if source.scaled and task in source.after_tasks}
    served, other = np.zeros((3, len(question.intervals), len(draws))), np.zeros((3, len(draws)))
    for source, record in records.items():
        for number, rates in enumerate(_streams(source, model, draws, question, simulated)):
            price = _price(record.relative_prices[number], scenarios)[:, None] + chain
            if number and isinstance(source, RaisesWork) and source.marked:
                finds = scenarios.jobs.of_finds(scenarios.tasks[source.write_up.task])
                price = (
                    np.array([[scenarios.jobs.cost_of(finds)], [finds.hours], [0.0]])
                    / source.write_up.usual_count
                )
            burden = rates * (price * (multiplier if source.scaled else 1.0))[:, None]
            if task in _tasks_of(source, scenarios) or (source.scaled and source.modes in its_modes):
                served += burden
            else:
                other += burden[:, 0]
    renews = all(source.after_tasks.get(task or "", "full") == "full" for source in records if source.scaled)
    return Burden(served, other, question.basis.kind != "given" and renews and _is_steady(model))


def _streams(
    source: Source, model: ComponentModel, draws: Floats, question: Question, simulated: Simulated
) -> list[Floats]:
    """The rates of breakdowns, then of any raised work: for cost, hours and count, by interval and draw."""
    scenarios, own = question.scenarios, draws[:, model.structure.places[source]]
    tasks, jobs = _tasks_of(source, scenarios), scenarios.jobs
    in_question = scenarios.task is not None and scenarios.task.name in tasks
    if not source.scaled and not tasks:
        return []
    if (
        len(tasks) < 2
        and source.after_repair == "none"
        and not (jobs.replaces and source.remembers and source.scaled)
    ):
        intervals = question.intervals if in_question else np.array([_usual_interval(tasks, scenarios)])
        return _followed(source, own.T[:, None], next(iter(tasks), None), intervals, question)
    if tasks and not in_question:  # It goes on as on record.
        return [np.full((3, 1, 1), model.on_record[model.structure.sources.index(source)].rate)]
    alone = simulated(model.only(source), own)
    repair = np.array([jobs.costs[Kind.REPAIR], jobs.hours[Kind.REPAIR], 1.0])
    rates = (
        np.nan_to_num(alone.served + alone.other[:, None]) / np.where(repair > 0, repair, 1)[:, None, None]
    )
    return [rates if in_question else rates[:, :1]]


def _is_steady(model: ComponentModel) -> bool:
    """Whether no part only ever grows older."""
    parts = (source for source in model.structure.sources if source.scaled and source.remembers)
    return all("full" in (source.after_repair, *source.after_tasks.values()) for source in parts)


def _price(relative: Floats, scenarios: Scenarios) -> Floats:
    jobs = scenarios.jobs
    cost, hours = jobs.direct_costs[Kind.REPAIR] * relative[0], jobs.hours[Kind.REPAIR] * relative[1]
    return np.array([cost + (jobs.downtime_hour * hours if jobs.downtime_hour else 0.0), hours, 1.0])


def _tasks_of(source: Source, scenarios: Scenarios) -> list[str]:
    raising = [source.write_up.task] if isinstance(source, RaisesWork) else []
    return [name for name in raising or source.after_tasks if name in scenarios.tasks]


def _usual_interval(tasks: list[str], scenarios: Scenarios) -> float:
    return scenarios.tasks[tasks[0]].interval if tasks else np.inf


def _followed(
    source: Source, values: Values, task: str | None, intervals: Floats, question: Question
) -> list[Floats]:
    discount = question.scenarios.discount
    plain = _rates(source, values, task, intervals[:, None], question.basis, 0.0)
    present = (
        _rates(source, values, task, intervals[:, None], question.basis, discount) if discount else plain
    )
    return list(np.stack([present, plain, plain], axis=1)[: 1 + isinstance(source, RaisesWork)])


def _rates(
    source: Source, values: Values, task: str | None, interval: Floats, basis: Basis, discount: float
) -> Floats:
    # Wear cannot settle above the mean age of a device that gets no PM, which is what it is compared with.
    oldest = np.maximum(basis.horizon - interval, 0.0) / 2
    is_open = basis.kind != "given"
    settled = source.settled(values, np.minimum(interval, basis.horizon), oldest) if is_open else None
    renews = bool(settled) or (is_open and source.after_tasks.get(task or "") == "full")
    horizon = np.where(renews & np.isfinite(interval), interval, basis.horizon)
    cycle, shape = np.minimum(interval, horizon), (len(interval), values.shape[-1])
    cycles = horizon / cycle
    memory, totals, time = (
        settled or dict.fromkeys(source.remembers, np.zeros(shape)),
        np.zeros((2, *shape)),
        0.0 * cycle,
    )
    done = Action(np.zeros(shape, dtype=bool), {task or "": np.ones(shape, dtype=bool)})
    for turn in range(int(np.ceil(cycles.max() - 1e-9))):
        # A given horizon cuts the last cycle short. An open one counts it pro rata.
        left = np.clip(cycles - turn, 0.0, 1.0)
        length, weight = (cycle * left, 1.0 * (left > 1e-9)) if basis.kind == "given" else (cycle, left)
        closes = (cycles - turn > 1 + 1e-9) if basis.kind == "given" else np.isfinite(interval)
        within = np.linspace(0, 1, _DISCOUNTED_STEPS + 1 if discount else 2)[:, None, None] * length
        gained = np.diff(
            [source.breakdowns(values, memory, ahead) for ahead in within[1:]], axis=0, prepend=0
        )
        worth = np.exp(-discount * (turn * cycle + (within[1:] + within[:-1]) / 2))
        totals[0] += weight * (gained * worth).sum(axis=0)
        time = time + weight * present_length(turn * cycle, length, discount)
        memory = source.run(values, memory, cycle)
        if isinstance(source, RaisesWork):
            totals[1] += (
                weight * closes * np.exp(-discount * (turn + 1) * cycle) * source.found(values, memory)
            )
        memory = source.act(values, memory, done)
    return totals / time


def rate_multipliers(
    model: ComponentModel, draws: Floats, scenarios: Scenarios, devices: Ints | None
) -> Floats:
    """What attributes and covariates multiply the rate by, for an even sample of devices and each draw."""
    histories = scenarios.histories
    if not model.covariates:
        return np.ones((1, len(draws)))
    devices = scenarios.by_conditions if devices is None else devices
    count = min(len(devices), _MOST_DEVICES)
    some = devices[((np.arange(count) + 0.5) * len(devices) / count).astype(int)]
    spell, draw = histories.spells.present[some].repeat(len(draws)), np.tile(np.arange(len(draws)), count)
    origin = Origin(
        histories, spell, draws, draw, np.full(len(spell), 0.5), True, scenarios.options.covariates
    )
    cohort = ComponentCohort(model, origin)
    return (cohort.multiplier(np.zeros(len(spell))) / cohort.frailty).reshape(count, -1)


def served_modes(fit: Fit, task: str) -> dict[str, float]:
    """For each mode on record, the chance that the task prevents failures of it."""
    chances: dict[str, float] = {}
    for candidate in fit.candidates:
        if isinstance(model := candidate.process, ComponentModel):
            modes = np.array(list(model.facts.mode_shares), dtype=object)
            acted_on = (
                s.modes.holds(modes) for s in model.structure.sources if s.scaled and task in s.after_tasks
            )
            for mode, served in zip(modes, sum(acted_on, np.zeros(len(modes))) > 0, strict=True):
                chances[mode] = chances.get(mode, 0.0) + candidate.weight * bool(served)
    return chances

"""Advice on the interval of one periodic task. Schedules and reviews both come here, so they agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Kind
from mendwise.histories.practice import UNNAMED_OVERHAUL, Task
from mendwise.histories.records import UNSPECIFIED
from mendwise.planning.advice import STRETCH, Advice, CostCurve, advise
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.burden import burden_of
from mendwise.planning.schedules.evaluation import Basis
from mendwise.planning.schedules.question import COST, FAILURES, HOURS, Burden, Question
from mendwise.planning.schedules.recurrences import storable_near

_COARSE, _DISCRETE, _FINE = 2, 6, 32
"""Intervals to each doubling: those put to a model, the same under a horizon, and those judged."""
_HALVINGS = (2, 5, 8)
"""How far under the current interval the search goes, for as long as cost keeps falling."""
_CYCLES = (4, 100)
"""The fewest and the most current intervals in the horizon over which cost is counted."""
_MOST_PMS = 1600
_SAME = 0.05
"""An allowed interval this near the usual one on record is taken for it."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Terms:
    """What a caller may lay down. None leaves it to the record."""

    cost: float | None = None
    """Of the task itself, without the cost of its downtime."""
    devices: Ints | None = None
    """Positions in the fleet. The curve is their mean."""
    current: float | None = None
    reach: float | None = None
    allowed: Callable[[Floats], Flags] | None = None
    """Marks the intervals that may be advised. The last is infinite."""
    also: Sequence[float] = ()
    """Intervals that must stand on the curve, such as a cap."""
    horizon: float | None = None
    allowed_intervals: Sequence[float] | None = None
    cmms: str | None = None
    by_cost: bool = True
    """Otherwise downtime is minimised."""
    min_availability: float | None = None


@dataclass(frozen=True, eq=False)
class TaskAdvice:
    advice: Advice
    cost: CostCurve
    downtime: CostCurve
    """In hours."""
    current: float
    """Infinite where the task is not done now."""
    reach: float
    allowed: Flags
    available: Flags
    """The intervals that keep `min_availability`."""
    horizon: float
    """Over which cost is counted without the task, and with it too unless `long_run`."""
    long_run: bool
    endless: bool
    """Cost was still falling at the shortest interval that was tried, so there is no optimum."""
    runaway: float
    error: float

    def for_rate(self, multiple: float, scenarios: Scenarios, terms: Terms) -> float:
        """The interval for a device that fails this many times as often, starting from the advised one."""
        cost, downtime = (
            replace(c, served=multiple * c.served, other=multiple * c.other)
            for c in (self.cost, self.downtime)
        )
        allowed = self.allowed & np.isfinite(cost.intervals)
        allowed = _acceptable(allowed, _available(scenarios, downtime, terms.min_availability), downtime)
        return advise(cost if terms.by_cost else downtime, self.advice.interval, self.reach, allowed).interval


def advise_on(scenarios: Scenarios, task: Task | None, terms: Terms = Terms()) -> TaskAdvice:
    """With no `task`, on a PM that the record does not hold. Raises if a price that it needs is missing."""
    # Asked for first, the draws are made once for all of a fleet's tasks.
    weights = scenarios.weights
    scenarios = scenarios.for_task(task) if task else scenarios
    price = _task_price(scenarios, terms)
    current = current_interval(scenarios, terms)
    reach = terms.reach or supported_reach(scenarios)
    centre = current if np.isfinite(current) else scenarios.record.mtbf
    usual = float(f"{np.clip(scenarios.record.default_horizon, *np.multiply(_CYCLES, centre)):.2g}")
    basis = Basis("given", terms.horizon) if terms.horizon else Basis("open", usual)
    for halvings in _HALVINGS:
        shortest = max(min(centre, basis.horizon) / 2**halvings, basis.horizon / _MOST_PMS)
        marks = (current, STRETCH * current, reach, *terms.also)
        asked, judged, storable = _intervals(scenarios, terms, basis, centre, shortest, marks)
        question = Question(scenarios, asked, basis, terms.devices)
        burden = _averaged(question)
        planned = replace(question, intervals=judged).frequency
        cost, downtime = (
            CostCurve(
                judged,
                np.where(planned[row] > 0, planned[row] * price[row], 0.0),
                _interpolated(asked, burden.served[row], judged),
                burden.other[row],
                weights,
            )
            for row in (COST, HOURS)
        )
        loss = cost if terms.by_cost else downtime
        if not (endless := bool(loss.mean.argmin() == 0 and len(judged) > 2)):
            break
    allowed = storable & (terms.allowed(judged) if terms.allowed else True)
    # If only longer intervals are allowed, the shortest of them comes within reach.
    reach = max(reach, float(judged[allowed.argmax()]))
    available = _available(scenarios, downtime, terms.min_availability)
    advice = advise(loss, current, reach, _acceptable(allowed, available, downtime))
    return TaskAdvice(
        advice=advice,
        cost=cost,
        downtime=downtime,
        current=current,
        reach=reach,
        allowed=allowed,
        available=available,
        horizon=basis.horizon,
        long_run=burden.long_run,
        endless=endless and advice.interval == judged[0],
        runaway=burden.runaway,
        error=burden.error,
    )


def supported_reach(scenarios: Scenarios) -> float:
    """The longest interval of the planned task that may be advised."""
    options = scenarios.fit.options
    wear_is_stated = "shape" in options.fixed or "shape" in options.priors
    return np.inf if wear_is_stated else scenarios.record_reach


def leading_task(scenarios: Scenarios) -> Task | None:
    """The task that matters most: the one whose interval moves the failures most. Else the most frequent."""
    tasks = list(scenarios.tasks.values())
    if all(task.name in (UNSPECIFIED, UNNAMED_OVERHAUL) for task in tasks):
        pms = [task for task in tasks if task.kind == Kind.PM]
        tasks = pms if pms or Kind.PM in scenarios.assumed else tasks
    if len(tasks) < 2:
        return tasks[0] if tasks else None

    def stake(task: Task) -> tuple[float, int]:
        basis = Basis(
            "open", float(np.clip(scenarios.record.default_horizon, *np.multiply(_CYCLES, task.interval)))
        )
        question = Question(scenarios.for_task(task), task.interval * np.array([1, STRETCH]), basis)
        now, stretched = _averaged(question).served[FAILURES] @ scenarios.weights
        return max(float(stretched - now), 0.0) * float(task.done_on.mean()), len(task.events)

    return max(tasks, key=stake)


def _task_price(scenarios: Scenarios, terms: Terms) -> tuple[float, float]:
    jobs = scenarios.jobs
    if terms.by_cost:
        jobs.need_costs([Kind.REPAIR, *[Kind.PM] * (terms.cost is None)])
    if not terms.by_cost or terms.min_availability or jobs.downtime_hour:
        jobs.need_hours([Kind.REPAIR, Kind.PM], "Counting downtime")
    price = jobs.of_task(scenarios.task) if scenarios.task else jobs.by_kind[Kind.PM]
    return jobs.cost_of(price if terms.cost is None else replace(price, cost=terms.cost)), price.hours


def current_interval(scenarios: Scenarios, terms: Terms) -> float:
    """The usual one on record, or an allowed one that is next to it."""
    usual = terms.current or (scenarios.task.interval if scenarios.task else np.inf)
    return usual if np.isinf(usual) else usual_interval(usual, _storable(scenarios, terms, np.array([usual])))


def usual_interval(usual: float, storable: Floats | None) -> float:
    """The one on record, or a storable one that is near enough to be taken for it."""
    if storable is None:
        return usual
    nearest = float(storable[np.abs(np.log(storable / usual)).argmin()])
    return nearest if abs(np.log(nearest / usual)) < _SAME else usual


def _storable(scenarios: Scenarios, terms: Terms, near: Floats) -> Floats | None:
    """None where any interval will do."""
    if terms.cmms:
        return storable_near(near, terms.cmms, scenarios.jobs)
    return (
        None if terms.allowed_intervals is None else np.unique(np.array(terms.allowed_intervals, dtype=float))
    )


def _intervals(
    scenarios: Scenarios, terms: Terms, basis: Basis, centre: float, shortest: float, marks: Sequence[float]
) -> tuple[Floats, Floats, Flags]:
    """Those to ask the models about, those to judge, and which of the latter can be stored."""
    horizon, given = basis.horizon, basis.kind == "given"
    marked = np.array([mark for mark in marks if np.isfinite(mark)])

    def ladder(steps: int, low: float, high: float) -> Floats:
        first, last = np.log2([low / centre, high / centre]) * steps
        return centre * 2.0 ** (np.arange(np.floor(first + 1e-9), np.ceil(last - 1e-9) + 1) / steps)

    free = ladder(_DISCRETE if given else _FINE, shortest, max(horizon / 2, shortest))
    storable = _storable(scenarios, terms, np.append(free, marked))
    if storable is not None:
        near = np.abs(np.log(storable / np.append(free, marked)[:, None])).argmin(axis=1)
        marked = np.append(marked, storable[near][storable[near] * _MOST_PMS >= horizon])
    if given:
        # An interval that does not divide the horizon spends a PM on its last scrap.
        free = np.nextafter(horizon / np.maximum(np.round(horizon / free), 2), np.inf)
    free = free[~np.isclose(free[:, None], marked, rtol=1e-6, atol=0).any(axis=1)]
    judged = np.append(np.union1d(free, marked), np.inf)
    asked = judged if given else np.append(ladder(_COARSE, judged[0], judged[-2]), np.inf)
    return asked, judged, np.isinf(judged) | (True if storable is None else np.isin(judged, storable))


def _averaged(question: Question) -> Burden:
    """The draws of all models, side by side."""
    scenarios = question.scenarios
    pairs = zip(scenarios.candidates, scenarios.draws, strict=True)
    each = [burden_of(candidate.process, draws, question) for candidate, draws in pairs]
    served = np.concatenate([burden.served for burden in each], axis=-1)
    other = np.concatenate([burden.other for burden in each], axis=-1)
    if not scenarios.others:
        # A fleet's only task answers for all of its failures.
        served, other = served + other[:, None], np.zeros_like(other)
    runaway = sum(c.weight * burden.runaway for c, burden in zip(scenarios.candidates, each, strict=True))
    error = np.linalg.norm([c.weight * b.error for c, b in zip(scenarios.candidates, each, strict=True)])
    return Burden(served, other, all(burden.long_run for burden in each), runaway, float(error))


def _interpolated(asked: Floats, values: Floats, judged: Floats) -> Floats:
    """Each draw's curve is nearly straight on logarithmic scales."""
    if asked is judged:
        return values
    if np.isnan(values).any():
        return np.full((len(judged), values.shape[1]), np.nan)
    curve = PchipInterpolator(np.log(asked[:-1]), np.log(values[:-1].clip(1e-200, 1e200)))
    return np.vstack([np.exp(curve(np.log(judged[:-1]))), values[-1:]])


def _acceptable(allowed: Flags, available: Flags, downtime: CostCurve) -> Flags:
    """Where nothing allowed is available enough, the nearest to it is all that can be offered."""
    if (allowed & available).any():
        return allowed & available
    return np.asarray(np.arange(len(allowed)) == np.where(allowed, downtime.mean, np.inf).argmin())


def _available(scenarios: Scenarios, downtime: CostCurve, least: float | None) -> Flags:
    if least is None:
        return np.ones(len(downtime.intervals), dtype=bool)
    down = (downtime.mean + scenarios.routine.hours) / scenarios.jobs.need_clock("`min_availability`")
    return 1 / (1 + down) >= least

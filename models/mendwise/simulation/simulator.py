"""The one simulator: many paths of any model, advanced together from event to event.

A path fails when its intensity has added up to an exponential amount of exposure. What is left of that
amount is carried across planned actions, so that similar policies give similar paths.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias

import numpy as np

from mendwise.arrays import Flags, Floats, Ints
from mendwise.histories import Kind
from mendwise.histories.practice import Task
from mendwise.models.process import Amounts, Cohort
from mendwise.simulation.streams import RandomStreams


@dataclass(frozen=True, eq=False)
class Programme:
    """What goes on beside the policy. Arrays broadcast to a row for each path and a column for each task."""

    tasks: tuple[Task, ...] = ()
    intervals: Floats | float = np.inf
    first: Floats | float = np.inf
    """The wait until each task first falls due."""
    replaces: bool = False
    """Every failure is met with a replacement."""


REPAIR_ONLY = Programme()


@dataclass
class Paths:
    """The running paths. Times are operating times from the start of the simulation."""

    number: Ints
    """The position in the cohort that the simulation began with."""
    stream: Ints
    horizon: Floats
    most_failures: Ints
    now: Floats
    last_planned: Floats
    last_failure: Floats
    planned: Ints
    failures: Ints
    exposure_left: Floats
    task_due: Floats
    """When each task of the programme next falls due, as `task_interval` is how far apart."""
    task_interval: Floats

    def take(self, index: Ints) -> "Paths":
        return Paths(*(column[index] for column in vars(self).values()))


class Policy:
    """What is done to a device, and when. This one only repairs it."""

    def next_action(self, paths: Paths, cohort: Cohort) -> tuple[Floats | float, Ints | Kind]:
        """The time from now to the next planned action, which may be infinite, and its kind."""
        return np.inf, Kind.PM

    def after_failure(self, paths: Paths) -> Ints | Kind:
        """What a failure would be met with."""
        return Kind.REPAIR

    def act(self, paths: Paths, cohort: Cohort, step: "Step", uniforms: Callable[[], Floats]) -> None:
        cohort.act(step.kind, step.amounts, uniforms)


@dataclass(frozen=True, eq=False)
class Step:
    """Each running path's stretch to its next event. `paths` and `cohort` describe its start.

    Both move on when the next step is asked for.
    """

    paths: Paths
    cohort: Cohort
    length: Floats
    expected: Floats
    """The intensity integrated over the stretch: the failure count without its noise."""
    failed: Flags
    kind: Ints
    """What is done at its end; a reading where the horizon, or only a task of the programme, ends it."""
    served: Flags
    """The tasks of the programme that fall due at its end, a column each."""
    ends: Flags
    """Whether the path stops here. Whoever receives the step may set more of these."""
    amounts: Amounts


JobSizes: TypeAlias = Callable[[str, Ints, Floats], Floats]
"""An event field such as `labor_hours` for events of these kinds, given a uniform number each."""


def no_sizes(field: str, kind: Ints, uniforms: Floats) -> Floats:
    return np.zeros(len(kind))


def simulate(
    cohort: Cohort,
    policy: Policy,
    horizon: Floats | float,
    random: RandomStreams,
    stream: Ints,
    *,
    most_failures: Ints | int,
    sizes: JobSizes = no_sizes,
    failing: bool = True,
    programme: Programme = REPAIR_ONLY,
) -> Iterator[Step]:
    """Run each path to its finite horizon, on which no action falls, or to its last allowed failure.

    The limit on failures is what stops a model that explodes. The given cohort is left as it was.
    Without `failing` no failure strikes, but `expected` still adds up. That is exact, and much faster,
    where neither the model nor the policy reacts to a failure.
    """
    size = len(cohort)
    cohort = cohort.take(np.arange(size))
    paths = Paths(
        number=np.arange(size),
        stream=stream,
        horizon=np.broadcast_to(horizon, size),
        most_failures=np.broadcast_to(most_failures, size),
        now=np.zeros(size),
        last_planned=np.zeros(size),
        last_failure=np.zeros(size),
        planned=np.zeros(size, dtype=np.intp),
        failures=np.zeros(size, dtype=np.intp),
        exposure_left=-np.log(random.uniform("failure", stream)) if failing else np.zeros(size),
        task_due=np.broadcast_to(programme.first, (size, len(programme.tasks))),
        task_interval=np.broadcast_to(programme.intervals, (size, len(programme.tasks))),
    )
    while len(paths.number):
        step = _next_step(paths, cohort, policy, random, sizes, failing, programme)
        yield step
        if step.ends.all():
            return
        cohort.run(step.length)
        uniforms = _fresh_numbers(random, paths)
        policy.act(paths, cohort, step, uniforms)
        for task, chosen in zip(programme.tasks, step.served.T, strict=True):
            if chosen.any():
                cohort.serve(task, chosen, step.amounts, uniforms)
        _advance(paths, step, random, failing)
        if step.ends.any():
            running = (~step.ends).nonzero()[0]
            paths, cohort = paths.take(running), cohort.take(running)


def _next_step(
    paths: Paths,
    cohort: Cohort,
    policy: Policy,
    random: RandomStreams,
    sizes: JobSizes,
    failing: bool,
    programme: Programme,
) -> Step:
    due, planned_kind = policy.next_action(paths, cohort)
    # Sums of equal intervals fall a rounding error short of a time that they divide.
    left, slack = paths.horizon - paths.now, 1e-9 * paths.horizon
    if programme.tasks:
        first_task = paths.task_due.min(axis=1) - paths.now
        planned_kind = np.where(first_task < due - slack, Kind.READING.value, _plain(planned_kind))
        due = np.minimum(due, first_task)
    at_horizon = due >= left - slack
    limit = np.maximum(np.where(at_horizon, left, due), 0.0)
    possible = cohort.cumulative(limit)
    failed = ~(possible <= paths.exposure_left) & failing
    length = np.where(failed, cohort.wait(paths.exposure_left, limit * failed), limit) if failing else limit
    planned_kind = np.where(at_horizon, Kind.READING.value, _plain(planned_kind))
    remedy = Kind.REPLACEMENT if programme.replaces else policy.after_failure(paths)
    kind = np.where(failed, _plain(remedy), planned_kind)
    served = paths.task_due <= np.where(failed | at_horizon, -1.0, paths.now + limit + slack)[:, None]
    ends = np.where(failed, paths.failures + 1 >= paths.most_failures, at_horizon)
    stream, failures, planned = paths.stream, paths.failures, paths.planned

    def amounts(field: str) -> Floats:
        return sizes(
            field, kind, random.uniform("job", stream, np.where(failed, 2 * failures, 2 * planned + 1))
        )

    return Step(
        paths,
        cohort,
        length,
        np.where(failed, paths.exposure_left, possible),
        failed,
        kind,
        served,
        ends,
        amounts,
    )


def _plain(kind: Ints | Kind) -> Ints | int:
    """NumPy takes far longer to recognise an enum member than a number."""
    return kind.value if isinstance(kind, Kind) else kind


def _fresh_numbers(random: RandomStreams, paths: Paths) -> Callable[[], Floats]:
    calls = count()
    return lambda: random.uniform(f"effect {next(calls)}", paths.stream, paths.failures + paths.planned)


def _advance(paths: Paths, step: Step, random: RandomStreams, failing: bool) -> None:
    paths.now = paths.now + step.length
    planned = ~step.failed
    if step.served.size:
        planned &= (step.kind != Kind.READING.value) | ~step.served.any(axis=1)
        paths.task_due = np.where(step.served, paths.task_due + paths.task_interval, paths.task_due)
    paths.failures, paths.planned = paths.failures + step.failed, paths.planned + planned
    paths.last_failure = np.where(step.failed, paths.now, paths.last_failure)
    paths.last_planned = np.where(planned, paths.now, paths.last_planned)
    if failing:
        fresh = -np.log(random.uniform("failure", paths.stream, paths.failures))
        paths.exposure_left = np.where(step.failed, fresh, paths.exposure_left - step.expected)

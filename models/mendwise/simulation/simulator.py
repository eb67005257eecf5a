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
from mendwise.models.process import Amounts, Cohort
from mendwise.simulation.streams import RandomStreams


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
    """What is done at its end; a reading where the horizon ends it."""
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
    )
    while len(paths.number):
        step = _next_step(paths, cohort, policy, random, sizes, failing)
        yield step
        if step.ends.all():
            return
        cohort.run(step.length)
        policy.act(paths, cohort, step, _fresh_numbers(random, paths))
        _advance(paths, step, random, failing)
        if step.ends.any():
            running = (~step.ends).nonzero()[0]
            paths, cohort = paths.take(running), cohort.take(running)


def _next_step(
    paths: Paths, cohort: Cohort, policy: Policy, random: RandomStreams, sizes: JobSizes, failing: bool
) -> Step:
    due, planned_kind = policy.next_action(paths, cohort)
    left = paths.horizon - paths.now
    # Sums of equal intervals fall a rounding error short of a horizon that they divide.
    at_horizon = due >= left - 1e-9 * paths.horizon
    limit = np.maximum(np.where(at_horizon, left, due), 0.0)
    possible = cohort.cumulative(limit)
    failed = ~(possible <= paths.exposure_left) & failing
    length = np.where(failed, cohort.wait(paths.exposure_left, limit * failed), limit) if failing else limit
    planned_kind = np.where(at_horizon, Kind.READING.value, _plain(planned_kind))
    kind = np.where(failed, _plain(policy.after_failure(paths)), planned_kind)
    ends = np.where(failed, paths.failures + 1 >= paths.most_failures, at_horizon)
    stream, failures, planned = paths.stream, paths.failures, paths.planned

    def amounts(field: str) -> Floats:
        return sizes(
            field, kind, random.uniform("job", stream, np.where(failed, 2 * failures, 2 * planned + 1))
        )

    return Step(
        paths, cohort, length, np.where(failed, paths.exposure_left, possible), failed, kind, ends, amounts
    )


def _plain(kind: Ints | Kind) -> Ints | int:
    """NumPy takes far longer to recognise an enum member than a number."""
    return kind.value if isinstance(kind, Kind) else kind


def _fresh_numbers(random: RandomStreams, paths: Paths) -> Callable[[], Floats]:
    calls = count()
    return lambda: random.uniform(f"effect {next(calls)}", paths.stream, paths.failures + paths.planned)


def _advance(paths: Paths, step: Step, random: RandomStreams, failing: bool) -> None:
    paths.now = paths.now + step.length
    paths.failures, paths.planned = paths.failures + step.failed, paths.planned + ~step.failed
    paths.last_failure = np.where(step.failed, paths.now, paths.last_failure)
    paths.last_planned = np.where(step.failed, paths.last_planned, paths.now)
    if failing:
        fresh = -np.log(random.uniform("failure", paths.stream, paths.failures))
        paths.exposure_left = np.where(step.failed, fresh, paths.exposure_left - step.expected)

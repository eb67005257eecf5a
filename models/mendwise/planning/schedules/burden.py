"""What failures take from a device at each interval of one task, under one model.

This is all that advice on a periodic task asks of a model. Simulation answers for any of them.
"""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Kind
from mendwise.models.process import Process
from mendwise.planning.scenarios.draws import simulation_error
from mendwise.planning.scenarios.prices import total
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.planning.schedules.evaluation import Basis, evaluate, present_length
from mendwise.planning.schedules.policies import Periodic, Rule, RunToFailure
from mendwise.simulation.streams import RandomStreams

COST, HOURS, FAILURES = range(3)
_PATHS = 1024


@dataclass(frozen=True, eq=False)
class Question:
    scenarios: Scenarios
    """Its `task` is the one in question. Its `jobs` give the prices, and its `discount` their rate."""
    intervals: Floats
    """Ascending. The last may be infinite: the task is not done."""
    basis: Basis
    """A `given` horizon; or an `open` one, which is used only where there is no long run."""
    devices: Ints | None = None
    """The mean over these is wanted. None stands for a new device in the fleet's conditions."""

    @property
    def frequency(self) -> Floats:
        """How often the task is done, by interval: discounted for `COST`, and plain for `HOURS`."""
        return np.array([self._frequency(self.scenarios.discount), self._frequency(0.0)])

    def _frequency(self, discount: float) -> Floats:
        intervals, horizon = self.intervals, self.basis.horizon
        with np.errstate(over="ignore"):
            steady: Floats = discount / np.expm1(discount * intervals) if discount else 1 / intervals
        if self.basis.kind != "given":
            return steady
        last = np.maximum(np.ceil(horizon / intervals - 1e-9) - 1, 0) * np.minimum(intervals, horizon)
        return steady * present_length(0.0, last, discount) / present_length(0.0, horizon, discount)


@dataclass(frozen=True, eq=False)
class Burden:
    """Per device and unit of operating time, by `COST`, `HOURS` and `FAILURES`, and last by draw.

    Cost includes that of downtime. What has no price is NaN.
    """

    served: Floats
    """By interval: the failures that the task acts on, the defects it finds and the work it raises."""
    other: Floats
    """The failures that it leaves alone."""
    long_run: bool = False
    """Whether the finite intervals' rates hold for ever, and not only over the horizon."""
    runaway: float = 0.0
    """The share of paths that failed ever faster at every interval."""
    error: float = 0.0
    """The largest standard error that simulation leaves in the failures at a finite interval, as a share."""


def burden_of(process: Process, draws: Floats, question: Question) -> Burden:
    """`process` already plans the question's task."""
    return _simulated(process, draws, question)


def _simulated(process: Process, draws: Floats, question: Question) -> Burden:
    scenarios, intervals, basis = question.scenarios, question.intervals, question.basis
    jobs, task, devices = scenarios.jobs, scenarios.task, question.devices
    paths = _PATHS * len(draws) / len(scenarios.weights) / (1 if devices is None or len(devices) > 1 else 4)
    repeats = 2 * max(round(paths / len(draws) / 2), 1)
    random = RandomStreams(scenarios.options.seed, len(draws) * repeats)
    own = None if devices is None else scenarios.some_of(devices, random)
    batch = scenarios.batch(process, draws, (1, len(draws), repeats), random, own, renewed=own is not None)

    errors: list[float] = []

    def run(policy: type[Rule], settings: Floats) -> tuple[Floats, Floats]:
        endless = basis.kind != "given" and policy.renewed_by(batch.traits)
        counted = Basis("renewal", basis.horizon) if endless else basis
        rates = evaluate(policy(settings[None]), counted, [batch], scenarios)
        prices = rates.prices(jobs)
        prices[:, Kind.PM] = 0.0
        rows = (
            total(rates.discounted, prices[COST]),
            total(rates.jobs, prices[HOURS]),
            rates.jobs[Kind.REPAIR],
        )
        noise = simulation_error(rows[FAILURES][0], np.full(len(draws), 1 / len(draws)))
        errors.append(float((noise / np.maximum(rows[FAILURES][0].mean(axis=(1, 2)), 1e-300)).max()))
        return np.array(rows)[:, 0].mean(axis=-1), rates.runaway[0]

    acts, finite = batch.traits.pm != "none", np.isfinite(intervals)
    served, runaway = np.zeros((3, len(intervals), len(draws))), np.zeros(len(intervals))
    if acts and finite.any():
        served[:, finite], runaway[finite] = run(Periodic, intervals[finite])
    if (idle := ~(finite & acts)).any():
        served[:, idle], runaway[idle] = run(RunToFailure, np.array([np.inf]))
    other = np.zeros_like(served[:, 0]) if acts else served[:, 0].copy()
    served *= acts
    if task:
        finds = jobs.of_finds(task)
        served[:FAILURES] += (question.frequency * [[jobs.cost_of(finds)], [finds.hours]])[..., None]
    long_run = basis.kind != "given" and (batch.traits.pm if acts else batch.traits.repair) == "full"
    return Burden(served, other, long_run, float(runaway.min()), errors[0])

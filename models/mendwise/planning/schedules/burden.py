"""What failures take from a device at each interval of one task, under one model.

This is all that advice on a periodic task asks of a model. Simulation answers for any of them, and
models of components have a quicker way.
"""

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.models.intensity.model import ComponentModel
from mendwise.models.process import Process
from mendwise.planning.scenarios.assumed import Assumed
from mendwise.planning.scenarios.batches import some_of
from mendwise.planning.scenarios.draws import simulation_error
from mendwise.planning.scenarios.prices import total
from mendwise.planning.schedules.by_component import by_component
from mendwise.planning.schedules.evaluation import Basis, evaluate
from mendwise.planning.schedules.policies import Periodic, Rule, RunToFailure
from mendwise.planning.schedules.question import COST, FAILURES, HOURS, Burden, Question
from mendwise.simulation.streams import RandomStreams

_PATHS = 1024


def burden_of(process: Process, draws: Floats, question: Question) -> Burden:
    """`process` already plans the question's task."""
    if isinstance(process, Assumed) and set(process.shares) == {Kind.OVERHAUL}:
        process = process.process  # Periodic PM does no overhaul.
    if isinstance(process, ComponentModel) and process.traits.tasks is not None:
        return by_component(process, draws, question, lambda alone, own: _simulated(alone, own, question))
    burden, jobs, task = (
        _simulated(process, draws, question),
        question.scenarios.jobs,
        question.scenarios.task,
    )
    if task:
        finds = jobs.of_finds(task)
        burden.served[:FAILURES] += (question.frequency * [[jobs.cost_of(finds)], [finds.hours]])[..., None]
    return burden


def _simulated(process: Process, draws: Floats, question: Question) -> Burden:
    scenarios, intervals, basis = question.scenarios, question.intervals, question.basis
    jobs, devices = scenarios.jobs, question.devices
    paths = _PATHS * len(draws) / len(scenarios.weights) / (1 if devices is None or len(devices) > 1 else 4)
    repeats = 2 * max(round(paths / len(draws) / 2), 1)
    random = RandomStreams(scenarios.options.seed, len(draws) * repeats)
    own = None if devices is None else some_of(devices, random)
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
    long_run = basis.kind != "given" and (batch.traits.pm if acts else batch.traits.repair) == "full"
    return Burden(served, other, long_run, float(runaway.min()), errors[0])

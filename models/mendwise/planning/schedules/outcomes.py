"""A policy at one setting, and the plan that a verdict rests on."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.planning.advice import Advice
from mendwise.planning.scenarios.draws import by_draw, simulation_error
from mendwise.planning.schedules.evaluation import Basis, Rates
from mendwise.planning.schedules.goal import Goal, Scores
from mendwise.planning.schedules.policies import Rule
from mendwise.planning.schedules.results import Rounding, Verdict
from mendwise.planning.schedules.task_advice import TaskAdvice

Reason: TypeAlias = Literal[
    "pays",
    "no_gain",
    "endless",
    "not_allowed",
    "threshold_not_reached",
    "threshold_not_held",
    "threshold_too_high",
]
Curve: TypeAlias = dict[float, tuple[float, float, float]]
"""The loss, cost and downtime at each interval."""


@dataclass(frozen=True, eq=False)
class Outcome:
    rule: Rule
    basis: Basis
    scores: Scores
    losses: Floats
    """By draw."""
    error: float
    """The simulation's standard error, as a share of the loss."""
    cycle: float
    """The time after which its pattern repeats."""
    runaway: float = 0.0
    overhauls: bool = False

    @staticmethod
    def simulated(rule: Rule, basis: Basis, rates: Rates, goal: Goal) -> "Outcome":
        scores, halves, weights = goal.scores(rates), goal.loss_by_draw(rates)[0, 0], goal.scenarios.weights
        replacements = 0.0 if rule.timed else float(np.median(rates.jobs[Kind.REPLACEMENT]))
        return Outcome(
            rule,
            basis,
            scores,
            by_draw(halves, weights),
            float(simulation_error(halves, weights) / max(scores.loss[0, 0], 1e-300)),
            1 / replacements if replacements else float(rule.cycle[0, 0]),
            float(rates.runaway[0, 0]),
            bool(rates.jobs[Kind.OVERHAUL].any()),
        )

    @property
    def horizon(self) -> float | None:
        return None if self.basis.long_run else float(self.basis.horizon)

    @property
    def interval(self) -> float:
        return float(self.rule.interval[0, 0])

    @property
    def loss(self) -> float:
        return float(self.scores.loss[0, 0])


@dataclass(frozen=True, eq=False)
class Plan:
    verdict: Verdict
    reason: Reason
    """Which sentence explains the verdict."""
    best: Outcome
    """The policy at the setting that came nearest to being followed."""
    idle: Outcome
    """Running to failure."""
    follow: bool
    curve: Curve = field(default_factory=dict)
    rounding: Rounding | None = None
    advice: Advice | None = None
    """Set where the rule for advice chose between the settings."""
    practice: Outcome | None = None
    """The present interval, if it was counted on the way."""
    task_advice: TaskAdvice | None = None
    """The whole cost curve behind advice on periodic PM."""

    @property
    def chosen(self) -> Outcome:
        return self.best if self.follow else self.idle

"""A class of equipment as it really is, and what each programme truly costs, by formula or quadrature."""

from dataclasses import dataclass, field

import numpy as np
from scipy import integrate, stats


@dataclass(frozen=True)
class Task:
    interval: float
    cost: float
    raises: float = 0.0
    """The corrective orders that each one raises, which prevent nothing."""
    unrecorded: float = 0.0


@dataclass(frozen=True)
class Part:
    task: str
    shape: float
    scale: float
    mode: str | None = None
    left: float = 0.0
    """The share of its age that the task leaves."""
    repair_renews: bool = False
    lognormal: bool = False
    """`shape` is then one over sigma, and `scale` the median."""

    def hazard_to(self, age):
        if self.lognormal:
            return -stats.norm.logsf(self.shape * np.log(np.maximum(age, 1e-9) / self.scale))
        return (age / self.scale) ** self.shape

    def age_at(self, hazard):
        if self.lognormal:
            return self.scale * np.exp(stats.norm.isf(np.exp(-hazard)) / self.shape)
        return self.scale * hazard ** (1 / self.shape)

    def failures(self, interval, factor):
        """In one cycle, in the long run."""
        if not self.repair_renews:
            age = self.left * interval / (1 - self.left)
            return factor * (self.hazard_to(age + interval) - self.hazard_to(age))
        failed = -np.expm1(-factor * self.hazard_to(np.linspace(0, interval, 201)))
        count = np.zeros(len(failed))
        for step in range(1, len(failed)):  # The renewal equation.
            count[step] = failed[step] + np.diff(failed[: step + 1]) @ count[step - 1 :: -1][:step]
        return count[-1]


@dataclass(frozen=True)
class Defects:
    """They arise at random, and break the device after a Weibull delay unless the task comes first."""

    task: str
    rate: float
    delay: float
    delay_shape: float = 1.0

    def breakdowns(self, interval):
        broken = integrate.quad(lambda t: -np.expm1(-((t / self.delay) ** self.delay_shape)), 0, interval)[0]
        return self.rate * broken


@dataclass(frozen=True)
class Equipment:
    name: str
    devices: int
    tasks: dict[str, Task]
    repair_cost: float
    parts: tuple[Part, ...] = ()
    background: float = 0.0
    defects: Defects | None = None
    minor_cost: float = 0.0
    """Of an order that a PM raises, or a defect that it finds."""
    marked: bool = False
    """Such orders are sent as `found_at_pm`."""
    write_up_days: float = 0.0
    repeat_chance: float = 0.0
    repeat_days: float = 4.0
    season: float = 0.0
    """The rate is multiplied by 1 + season * cos, with its peak in mid-January."""
    duties: dict[str, float] = field(default_factory=lambda: {"normal": 1.0})
    frailty: float = 0.0
    years: float = 5.0
    years_before: float = 0.0
    """In service before the export begins, at most."""
    lateness: float = 0.2
    brought_forward: float = 0.0
    """The chance that a failure brings the next PM forward to within two weeks."""
    fixed_day: float | None = None
    """Every device gets its first PM on about this day of the year."""
    dates_only: bool = False

    def cost_rate(self, task, interval, factor=1.0):
        """Per device and day: the task, and the failures that depend on it."""
        planned = self.tasks[task]
        failures = sum(part.failures(interval, factor) for part in self.parts if part.task == task)
        minor = planned.raises
        if self.defects and self.defects.task == task:
            broken = self.defects.breakdowns(interval)
            failures, minor = (
                failures + factor * broken,
                minor + factor * (self.defects.rate * interval - broken),
            )
        return (planned.cost + minor * self.minor_cost + failures * self.failure_cost) / interval

    @property
    def failure_cost(self):
        return self.repair_cost / (1 - self.repeat_chance)

    def least_cost_rate(self, task, factor=1.0):
        """At the best interval within twice the present one."""
        intervals = self.tasks[task].interval * 2.0 ** np.linspace(-3.5, 1, 46)
        return min(self.cost_rate(task, interval, factor) for interval in intervals)

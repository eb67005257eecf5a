"""What a schedule tells its caller. Times are operating times, and rates are per unit of operating time."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from mendwise.errors import Notice
from mendwise.planning.advice import Change, Trial

Verdict: TypeAlias = Literal["pm", "run_to_failure", "undetermined", "infeasible"]


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Another way to run the device, and what the recommended one saves against it."""

    interval: float | None
    """Its time between PMs, if it has any."""
    horizon: float | None
    """The time over which it is counted. Null for a long-run rate."""
    cost_rate: float | None
    """Its expected cost per unit of time. Null without prices."""
    availability: float | None
    """Its mean availability. Null without downtimes."""
    saving: float | None = None
    """As a share of this one's cost, or of its downtime where the objective is availability."""
    saving_probability: float | None = None
    """The chance, over models and parameters, that the saving is above zero."""
    extrapolated: bool = False
    """True where it, or the schedule, lies far outside the record. Then the saving is a guess, not a fact."""


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    """The policy at one interval."""

    interval: float
    """The time between PMs."""
    cost_rate: float | None
    """The expected cost per unit of time."""
    availability: float | None
    """The mean availability."""
    extrapolated: bool = False
    """True for an interval longer than the record supports."""


@dataclass(frozen=True, kw_only=True)
class Recurrence:
    """An interval as a maintenance system stores it."""

    every: int
    """The number of units between PMs."""
    unit: str
    """Such as `days`, `weeks` or `months`, or the fleet's usage unit."""
    counted_from: str
    """`last_pm`, or `last_action` if a repair restarts the clock too."""
    name: str | None = None
    """ERPNext's word for it."""


@dataclass(frozen=True, kw_only=True)
class Rounding:
    """What it costs to keep to the allowed intervals."""

    best_interval: float
    """The interval that would be given if any were allowed."""
    extra_cost_rate: float | None
    """What the allowed interval adds to the cost per unit of time."""
    extra_share: float
    """The same as a share of the cost, or of the downtime where the objective is availability."""


@dataclass(frozen=True, kw_only=True)
class PolicyResult:
    """One row of `best`. All rows are counted over the same `horizon`."""

    policy: str
    """The policy that was tried."""
    verdict: Verdict
    """What a schedule under that policy would say."""
    interval: float | None
    """Its time to a new device's first planned job."""
    horizon: float | None
    """The time over which cost is counted."""
    cost_rate: float | None
    """Its expected cost per unit of time."""
    availability: float | None
    """Its mean availability."""


@dataclass(frozen=True, kw_only=True)
class DeviceSchedule:
    """Times count from the end of the device's record, and assume no failure on the way."""

    id: str
    """The device."""
    verdict: Verdict
    """It is `pm` only if the schedule's own verdict is."""
    interval: float | None = None
    """Its own time between PMs."""
    next_pm: float | None = None
    """The time to its next planned job. Zero means that it is due now."""
    pm_times: tuple[float, ...] = ()
    """The times of its planned jobs, at most 100."""
    actions: tuple[str, ...] = ()
    """What is done at each of `pm_times`."""
    due_dates: tuple[date, ...] | None = None
    """`pm_times` as dates. Null for a record that has no place on the calendar."""
    failure_probability: float
    """Of a failure before `next_pm`, or within `device_horizon` if there is none."""
    cost_rate: float | None = None
    """Its expected cost per unit of time."""
    availability: float | None = None
    """Its mean availability."""
    saving: float | None = None
    """Against running it to failure. Under `auto`, null where the record cannot show life without PM."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The schedule for a new device, and for each device that was asked for."""

    verdict: Verdict
    """Whether to do PM: advice on an `auto` fit, and the model's optimum on any other."""
    explanation: str
    """The answer and its reasons, in sentences."""
    policy: str
    """The policy to follow. It is `periodic` where the one asked for does not beat present practice."""
    objective: str
    """What was minimised: `cost`, or downtime for `availability`."""
    time_unit: str
    """Of all times and rates here."""
    horizon: float | None
    """The time over which cost is counted. Null for a long-run rate."""
    task: str | None = None
    """The task that is planned, while any others go on as on record. Null for a record without PM."""
    change: Change | None = None
    """On an `auto` fit, what the advice does to the present interval."""
    interval: float | None = None
    """The time between PMs. For a policy with unequal intervals, a new device's first."""
    best_interval: float | None = None
    """Where the models put the optimum, which `interval` may stop short of. Null for no PM."""
    trial: Trial | None = None
    """Where going further may pay but the record cannot show it: what to try on a few devices."""
    interval_range: tuple[float, float] | None = None
    """The intervals that cost at most 2% more than `interval`."""
    recurrence: Recurrence | None = None
    """`interval` in the whole numbers that a maintenance system stores."""
    limit: float | None = None
    """The intensity, chance of failure or availability at which a PM falls due."""
    count: int | None = None
    """The PMs before each overhaul or replacement; for `repair_limit`, the repairs."""
    pm_times: tuple[float, ...] = ()
    """A new device's planned jobs if nothing fails, at most 100."""
    actions: tuple[str, ...] = ()
    """What is done at each of `pm_times`."""
    overhaul_time: float | None = None
    """The age at the first overhaul or replacement."""
    cost_rate: float | None = None
    """One device's expected cost per unit of time, with its failures and its other tasks."""
    availability: float | None = None
    """Its mean availability. Null without downtimes."""
    simulation_error: float | None = None
    """The standard error of the objective, as a share of it."""
    run_to_failure: Alternative
    """The same figures without this task."""
    current_practice: Alternative | None = None
    """The same figures at the usual interval on record."""
    rounding: Rounding | None = None
    """With `allowed_intervals` or `cmms`: what keeping to them costs."""
    curve: tuple[CurvePoint, ...] = ()
    """Cost and availability at other intervals."""
    comparison: tuple[PolicyResult, ...] = ()
    """Under `best`, each policy that was tried."""
    device_horizon: float | None = None
    """The time from now over which `devices` are counted."""
    devices: tuple[DeviceSchedule, ...] = ()
    """The plan of each device that was asked for."""
    warnings: tuple[Notice, ...] = ()
    """What to know before acting on it."""

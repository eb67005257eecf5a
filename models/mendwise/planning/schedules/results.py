"""What a schedule tells its caller. Times are operating times, and rates are per unit of operating time."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from mendwise.errors import Notice

Verdict: TypeAlias = Literal["pm", "run_to_failure", "undetermined", "infeasible"]


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Another way to run the device, and what the recommended one saves against it."""

    interval: float | None
    horizon: float | None
    """Null for a long-run rate."""
    cost_rate: float | None
    availability: float | None
    saving: float | None = None
    """As a share of this one's cost, or of its downtime where the objective is availability."""
    saving_probability: float | None = None
    """The chance, over models and parameters, that the saving is above zero."""


@dataclass(frozen=True, kw_only=True)
class CurvePoint:
    interval: float
    cost_rate: float | None
    availability: float | None


@dataclass(frozen=True, kw_only=True)
class Recurrence:
    every: int
    unit: str
    counted_from: str
    """`last_pm`, or `last_action` if a repair restarts the clock too."""
    name: str | None = None
    """ERPNext's word for it."""


@dataclass(frozen=True, kw_only=True)
class Rounding:
    """What it costs to keep to the allowed intervals."""

    best_interval: float
    extra_cost_rate: float | None
    extra_share: float


@dataclass(frozen=True, kw_only=True)
class PolicyResult:
    """One row of `best`. All rows are counted over the same `horizon`."""

    policy: str
    verdict: Verdict
    interval: float | None
    horizon: float | None
    cost_rate: float | None
    availability: float | None


@dataclass(frozen=True, kw_only=True)
class DeviceSchedule:
    """Times count from the end of the device's record, and assume no failure on the way."""

    id: str
    verdict: Verdict
    interval: float | None = None
    next_pm: float | None = None
    pm_times: tuple[float, ...] = ()
    actions: tuple[str, ...] = ()
    """What is done at each of `pm_times`."""
    due_dates: tuple[date, ...] | None = None
    """Null for a record that has no place on the calendar."""
    failure_probability: float
    """Of a failure before `next_pm`, or within `device_horizon` if there is none."""
    cost_rate: float | None = None
    availability: float | None = None
    saving: float | None = None
    """Against running this device to failure."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The best schedule for a new device, and for each device that was asked for."""

    verdict: Verdict
    explanation: str
    policy: str
    objective: str
    time_unit: str
    horizon: float | None
    """Null for a long-run rate."""
    interval: float | None = None
    """For a policy with unequal intervals, a new device's first."""
    interval_range: tuple[float, float] | None = None
    """The intervals within 2% of the best."""
    recurrence: Recurrence | None = None
    limit: float | None = None
    """The intensity, chance of failure or availability at which a PM falls due."""
    count: int | None = None
    """The PMs before each overhaul or replacement; for `repair_limit`, the repairs."""
    pm_times: tuple[float, ...] = ()
    actions: tuple[str, ...] = ()
    overhaul_time: float | None = None
    """The age at the first overhaul or replacement."""
    cost_rate: float | None = None
    availability: float | None = None
    simulation_error: float | None = None
    """The standard error of the objective, as a share of it."""
    run_to_failure: Alternative
    current_practice: Alternative | None = None
    rounding: Rounding | None = None
    curve: tuple[CurvePoint, ...] = ()
    comparison: tuple[PolicyResult, ...] = ()
    device_horizon: float | None = None
    devices: tuple[DeviceSchedule, ...] = ()
    warnings: tuple[Notice, ...] = ()

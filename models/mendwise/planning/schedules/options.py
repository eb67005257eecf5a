"""What a caller can ask of a schedule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from mendwise.errors import Fault
from mendwise.planning.options import (
    Devices,
    PlanningOptions,
    a_discount_rate,
    a_share,
    at_least_zero,
    device_list,
    one_of,
    positive,
)
from mendwise.planning.schedules.catalogue import POLICIES

PolicyName: TypeAlias = Literal[
    "periodic",
    "age",
    "sequential",
    "overhaul",
    "replacement",
    "repair_limit",
    "failure_limit",
    "risk_limit",
    "availability_threshold",
    "best",
]
Objective: TypeAlias = Literal["cost", "availability"]
Cmms: TypeAlias = Literal["maximo", "sap", "odoo", "erpnext", "maintainx"]


@dataclass(frozen=True, kw_only=True)
class ScheduleOptions(PlanningOptions):
    """Which kind of PM schedule to look for, and what makes one best."""

    policy: PolicyName = "periodic"
    """The kind of rule that says when PM is done; `best` compares them."""
    objective: Objective = "cost"
    """What to aim for: the least cost, or the most availability."""
    task: str | None = None
    """The task to plan, while the others go on as on record. By default, the one that matters most."""
    horizon: float | None = None
    """The operating time over which cost is counted."""
    discount_rate: float | None = None
    """A yearly rate, such as 0.08, compounded yearly."""
    min_availability: float | None = None
    """The least mean availability that is acceptable."""
    threshold: float | None = None
    """The level of `availability_threshold`. It defaults to `min_availability`."""
    devices: Devices | None = None
    """Also plan these devices, each from its own history."""
    allowed_intervals: Sequence[float] | None = None
    """Choose among these intervals only."""
    cmms: Cmms | None = None
    """Allow only the intervals that this system can store."""
    overhaul_hours: float | None = None
    """A fixed downtime for an overhaul, in place of the recorded ones."""
    replacement_hours: float | None = None
    """A fixed downtime for a replacement, in place of the recorded ones."""

    @property
    def restricted(self) -> bool:
        return self.allowed_intervals is not None or self.cmms is not None

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from one_of("policy", self.policy, PolicyName)
        yield from one_of("objective", self.objective, Objective)
        yield from one_of("cmms", self.cmms, Cmms)
        yield from positive("horizon", self.horizon)
        yield from a_discount_rate(self.discount_rate)
        yield from a_share("min_availability", self.min_availability)
        yield from a_share("threshold", self.threshold)
        yield from device_list(self.devices)
        yield from at_least_zero("overhaul_hours", self.overhaul_hours)
        yield from at_least_zero("replacement_hours", self.replacement_hours)
        for index, interval in enumerate(self.allowed_intervals or ()):
            yield from positive(f"allowed_intervals/{index}", interval)
        if self.allowed_intervals is not None and (self.cmms or not len(self.allowed_intervals)):
            yield Fault("/allowed_intervals", "Give either `cmms`, or `allowed_intervals` with at least one.")
        if self.restricted and self.policy in POLICIES and not POLICIES[self.policy].counted_from:
            pointer = "/cmms" if self.cmms else "/allowed_intervals"
            yield Fault(
                pointer, f"`{self.policy}` has no fixed interval to restrict. Try `periodic` or `age`."
            )
        if self.policy != "availability_threshold":
            if self.threshold is not None:
                yield Fault(
                    "/threshold", "`threshold` belongs to `availability_threshold`. Try `min_availability`."
                )
        elif self.threshold is None and self.min_availability is None:
            yield Fault("/threshold", "Give `threshold`: the availability at which a PM falls due.")

"""What every planning question has in common, and the checks that need no data."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias, get_args

from mendwise.errors import Fault, InvalidInput

Devices: TypeAlias = Sequence[str] | Literal["all"]

LARGEST = 1e15
SMALLEST = 1e-9


@dataclass(frozen=True, kw_only=True)
class Costs:
    """In any one currency. A job that is left out costs the mean of its recorded costs."""

    repair: float | None = None
    """The mean over all breakdowns. Failure modes keep their recorded proportions."""
    pm: float | None = None
    """One PM, without the defects that it finds."""
    overhaul: float | None = None
    """One overhaul."""
    replacement: float | None = None
    """One replacement of the whole device."""
    downtime_hour: float | None = None
    """Added for each hour that a job stops the device."""


@dataclass(frozen=True, kw_only=True)
class PlanningOptions:
    costs: Costs = Costs()
    """Prices, in place of the recorded ones."""
    repair_hours: float | None = None
    """The mean of an exponential, in place of the recorded downtimes."""
    pm_hours: float | None = None
    """A fixed downtime, in place of the recorded ones."""
    assume_pm: Literal["perfect"] | float | None = None
    """The share of age that a PM leaves, in place of the fitted effect."""
    covariates: Mapping[str, float | str] = field(default_factory=dict)
    """Future conditions, in place of the last recorded ones."""
    usage_per_day: float | None = None
    """Turns a usage unit into time."""
    uncertainty: bool = True
    """False treats the estimates as exact."""
    seed: int = 0
    """Of the simulation. The same seed gives the same answer."""

    def check(self) -> None:
        """Raise `InvalidInput` for what is wrong whatever the data."""
        if faults := list(self.faults()):
            raise InvalidInput(faults)

    def faults(self) -> Iterator[Fault]:
        for cost in fields(Costs):
            yield from at_least_zero(f"costs/{cost.name}", getattr(self.costs, cost.name))
        yield from at_least_zero("repair_hours", self.repair_hours)
        yield from at_least_zero("pm_hours", self.pm_hours)
        yield from positive("usage_per_day", self.usage_per_day)
        share = self.assume_pm
        if share not in (None, "perfect") and not (isinstance(share, int | float) and 0 <= share <= 1):
            yield Fault(
                "/assume_pm", '`assume_pm` is "perfect", or the share of age that a PM leaves: 0 to 1.'
            )
        if not all(isinstance(value, str) or math.isfinite(value) for value in self.covariates.values()):
            yield Fault("/covariates", "A covariate is text or a finite number.")
        if self.seed < 0:
            yield Fault("/seed", "`seed` is not negative.")


def at_least_zero(name: str, value: float | None) -> Iterator[Fault]:
    if value is not None and not 0 <= value <= LARGEST:
        yield Fault(f"/{name}", f"`{name.replace('/', '.')}` lies between 0 and {LARGEST:g}.")


def positive(name: str, value: float | None) -> Iterator[Fault]:
    if value is not None and not SMALLEST <= value <= LARGEST:
        yield Fault(f"/{name}", f"`{name}` is positive, from {SMALLEST:g} to {LARGEST:g}.")


def a_share(name: str, value: float | None) -> Iterator[Fault]:
    if value is not None and not 0 < value < 1:
        yield Fault(f"/{name}", f"`{name}` lies between 0 and 1, such as 0.98.")


def a_discount_rate(value: float | None) -> Iterator[Fault]:
    if value is not None and not 0 <= value <= 1:
        yield Fault("/discount_rate", "`discount_rate` is a yearly rate from 0 to 1, such as 0.08.")


def one_of(name: str, value: str | None, choices: Any) -> Iterator[Fault]:
    if value is not None and value not in get_args(choices):
        yield Fault(f"/{name}", f"`{name}` is one of {', '.join(get_args(choices))}.")


def device_list(devices: Devices | None) -> Iterator[Fault]:
    if isinstance(devices, str) and devices != "all":
        yield Fault("/devices", '`devices` is a list of ids, or "all".')

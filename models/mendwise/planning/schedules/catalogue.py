"""The named policies, the simplest first: `best` prefers an earlier one unless a later is clearly better."""

from mendwise.planning.schedules.limits import AvailabilityThreshold, FailureLimit, RiskLimit
from mendwise.planning.schedules.policies import (
    Age,
    Overhaul,
    Periodic,
    RepairLimit,
    Replacement,
    Rule,
    Sequential,
)

POLICIES: dict[str, type[Rule]] = {
    rule.name: rule
    for rule in (
        Periodic,
        Age,
        Sequential,
        Overhaul,
        Replacement,
        RepairLimit,
        FailureLimit,
        RiskLimit,
        AvailabilityThreshold,
    )
}

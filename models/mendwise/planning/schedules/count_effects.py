"""Named models in which the count of PMs moves the rate. Such an effect grows without limit."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise.planning.scenarios.batches import Batch
from mendwise.planning.scenarios.scenarios import Scenarios

_PMS_IN_A_ROW = 20
_MARKED = 0.7


def lasting_pm_effect(scenarios: Scenarios, interval: float) -> int:
    """-1 if PM upon PM probably keeps making a new device better, 1 if worse, and else 0."""
    counts = any(name in DERIVED_COVARIATES for c in scenarios.candidates for name in c.process.covariates)
    if not counts or scenarios.traits.pm != "partial":
        return 0
    ratio = np.concatenate([_after_many_pms(scenarios, b, interval) for b in scenarios.batches(None, 1)])
    return int((ratio > 1 / _MARKED) @ scenarios.weights > 0.5) - int(
        (ratio < _MARKED) @ scenarios.weights > 0.5
    )


def _after_many_pms(scenarios: Scenarios, batch: Batch, interval: float) -> Floats:
    """Each draw's failures in one interval, relative to those after just two PMs."""
    cohort, size = batch.cohort, len(batch.cohort)
    ahead, pm, middling = np.full(size, interval), np.full(size, Kind.PM), np.full(size, 0.5)
    failures = []
    for count in (2, _PMS_IN_A_ROW):
        for _ in range(count if batch.traits.pm == "partial" else 0):
            cohort.act(pm, lambda field: scenarios.jobs.sizes(field, pm, middling), lambda: middling)
        failures.append(np.clip(cohort.cumulative(ahead), 1e-100, 1e100))
    ratio: Floats = failures[1] / failures[0]
    return ratio


def counted_pm(scenarios: Scenarios, interval: float) -> Iterator[Notice]:
    if (effect := lasting_pm_effect(scenarios, interval)) < 0:
        yield Notice(
            "endless_pm",
            "This fit has each PM cut the failure rate for good, so that enough PM beats a new device. Do "
            "not trust it for more PMs than the record holds. A `virtual_age` model has no such flaw.",
        )
    elif effect > 0:
        yield Notice(
            "harmful_pm",
            "This fit has each PM raise the failure rate for good. The count of PMs rises with age, so "
            "this may be wear in disguise, which would go on without PM. Compare with `auto` before you "
            "stop any PM.",
        )

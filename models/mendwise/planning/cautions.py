"""Noticing where a model is carried further than it can be trusted."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.planning.scenarios.draws import WILD
from mendwise.planning.scenarios.scenarios import Batch, Scenarios
from mendwise.wording import percent

NO_PM = "The record holds no PM, so it cannot show what a PM does."
SUPPLY_EFFECT = (
    'Give `assume_pm`: "perfect" if a PM makes the device as good as new, or the share of age that it leaves.'
)

LIKELY_HARM = 0.5
_PMS_IN_A_ROW = 20


def runaway(share: float, when: str = "") -> Iterator[Notice]:
    if share > 0.02:
        yield Notice(
            "runaway_failures",
            f"In {percent(share)} of the simulated futures{when}, failures come ever faster, far beyond the "
            "record. Their last pace was carried on to the end, so those figures are understated. A shorter "
            "`horizon` stays nearer the data.",
        )


def wild_draws(share: float, when: str = "") -> Iterator[Notice]:
    if share > 0.01:
        yield Notice(
            "wild_draws",
            f"Models and parameter values with {percent(share)} of the weight predict over {WILD:g} times "
            f"the typical number of failures{when}. They count as {WILD:g} times, so that they do not rule "
            "the average.",
        )


def lasting_pm_effect(scenarios: Scenarios, interval: float) -> tuple[float, float]:
    """The weight of the draws under which PM upon PM keeps making a new device better, and worse."""
    if scenarios.traits.pm != "partial":
        return 0.0, 0.0
    ratio = np.concatenate(
        [_after_many_pms(scenarios, batch, interval) for batch in scenarios.batches(None, 1)]
    )
    return float((ratio < 0.7) @ scenarios.weights), float((ratio > 1 / 0.7) @ scenarios.weights)


def _after_many_pms(scenarios: Scenarios, batch: Batch, interval: float) -> Floats:
    """Each draw's failures in one interval, relative to those after just two PMs."""
    cohort, size = batch.cohort, len(batch.cohort)
    ahead, pm, middling = np.full(size, interval), np.full(size, Kind.PM), np.full(size, 0.5)
    failures = []
    for count in (2, _PMS_IN_A_ROW):
        for _ in range(count if batch.process.traits.pm == "partial" else 0):
            cohort.act(pm, lambda field: scenarios.jobs.sizes(field, pm, middling), lambda: middling)
        failures.append(np.clip(cohort.cumulative(ahead), 1e-100, 1e100))
    ratio: Floats = failures[1] / failures[0]
    return ratio


def counted_pm(scenarios: Scenarios, interval: float) -> Iterator[Notice]:
    """For a model in which the number of PMs matters in itself."""
    better, worse = lasting_pm_effect(scenarios, interval)
    if better > 0.3:
        yield Notice(
            "endless_pm",
            f"With {percent(better)} of its weight, the fit has each PM cut the failure rate for good, so "
            "that enough PM beats a new device. Do not trust it for more PMs than the record holds. A "
            "`virtual_age` model has no such flaw.",
        )
    if worse > LIKELY_HARM:
        yield Notice(
            "harmful_pm",
            f"With {percent(worse)} of its weight, the fit has each PM raise the failure rate for good. The "
            "count of PMs rises with age, so this may be wear in disguise, which would go on without PM. "
            "Compare with `auto` before you stop any PM.",
        )

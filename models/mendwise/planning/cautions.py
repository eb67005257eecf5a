"""Noticing where a model is carried further than it can be trusted."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.planning.draws import WILD
from mendwise.planning.outlook import Crowd, Outlook
from mendwise.planning.wording import percent

NO_PM = "The record holds no PM, so it cannot show what a PM does."
SUPPLY_EFFECT = (
    'Give `assume_pm`: "perfect" if a PM makes the device as good as new, or the share of age that it leaves.'
)

_PMS_IN_A_ROW = 20


def runaway(share: float, when: str = "") -> Iterator[Notice]:
    if share > 0.01:
        yield Notice(
            "runaway_failures",
            f"In {percent(share)} of the simulated futures{when}, failures come so much faster than in the "
            "record that they were not followed to the end. Their last pace was carried on, which understates "
            "a model that explodes. A shorter `horizon` stays nearer the data.",
        )


def wild_draws(share: float, when: str = "") -> Iterator[Notice]:
    if share > 0:
        yield Notice(
            "wild_draws",
            f"Models and parameter values with {percent(share)} of the weight predict over {WILD:g} times the "
            f"typical number of failures{when}. They count as {WILD:g} times, so that they do not rule the average.",
        )


def endless_pm_share(outlook: Outlook, interval: float) -> float:
    """The weight of the draws under which PM upon PM makes a device clearly better than a new one."""
    if outlook.traits.pm != "partial":
        return 0.0
    better = [_better_than_new(outlook, crowd, interval) for crowd in outlook.crowds(None, 1)]
    return float(np.concatenate(better) @ outlook.weights)


def _better_than_new(outlook: Outlook, crowd: Crowd, interval: float) -> Floats:
    cohort, size = crowd.cohort, len(crowd.cohort)
    ahead, pm, middling = np.full(size, interval), np.full(size, Kind.PM), np.full(size, 0.5)
    new = cohort.cumulative(ahead)
    if crowd.process.traits.pm == "partial":
        for _ in range(_PMS_IN_A_ROW):
            cohort.act(pm, lambda field: outlook.jobs.sizes(field, pm, middling), lambda: middling)
    return (cohort.cumulative(ahead) < 0.7 * new).astype(float)


def endless_pm(outlook: Outlook, interval: float) -> Iterator[Notice]:
    if (share := endless_pm_share(outlook, interval)) > 0.2:
        yield Notice(
            "endless_pm",
            f"With {percent(share)} of its weight, the fit has each PM cut the failure rate for good, so that "
            "enough PM beats a new device. Do not trust it for more PMs than the record holds. A `virtual_age` "
            "model has no such flaw.",
        )

"""The warning for intervals that lean on a large sample which the record does not give."""

from collections.abc import Sequence

import numpy as np

from mendwise.errors import Notice
from mendwise.histories import Histories, Kind
from mendwise.inference.intervals import by_device
from mendwise.inference.submodels import Submodel
from mendwise.models.parametric.baselines import Exponential
from mendwise.models.report import FitReport

_FAILURES_PER_PARAMETER = 30
_DEVICES_FOR_A_COUNT_EFFECT = 6
"""In simulations Wald's 95% interval covered 88% on four devices, and 95% on eight."""


def small_sample(
    histories: Histories, report: FitReport, submodels: Sequence[Submodel], robust: bool
) -> list[Notice]:
    doubts = [*_few_failures(report), *filter(None, map(_count_against_age, submodels))]
    if not doubts:
        return []
    if (submodels and not robust) or by_device.observed_devices(histories) >= by_device.FEWEST_DEVICES:
        cure = 'Ask for `intervals: "bootstrap"`.'
    else:
        cure = (
            'A parametric baseline with `intervals: "bootstrap"` and the model\'s variance corrects for that.'
        )
    return [Notice("small_sample", " ".join([*doubts, cure]))]


def _few_failures(report: FitReport) -> list[str]:
    estimated = sum(not estimate.fixed for estimate in report.parameters)
    if report.failure_count >= _FAILURES_PER_PARAMETER * estimated:
        return []
    counted = "job" if report.model == "duration" else "failure"
    return [
        f"With {report.failure_count} {counted}{'s' * (report.failure_count > 1)} for {estimated} "
        f"parameter{'s' * (estimated > 1)}, these intervals and p-values can be too confident."
    ]


def _count_against_age(submodel: Submodel) -> str | None:
    """More failures are no cure here: only other devices have other counts at the same age."""
    structure, spells = submodel.model.structure, submodel.whole.spells
    if submodel.stratum or "repair_count" not in np.compress(submodel.free, structure.names):
        return None
    if isinstance(structure.baseline, Exponential) or structure.clock.renewal(Kind.REPAIR) == "full":
        return None
    # A life counts by its share of the failures, so many that hardly fail are no help.
    failures = np.bincount(np.cumsum(spells.new_life), spells.failures)
    if failures.sum() ** 2 >= _DEVICES_FOR_A_COUNT_EFFECT * (failures @ failures):
        return None
    return (
        "The failures come from so few devices that the number of repairs and age grow together. The effects "
        "of both are then biased, and their intervals are far off: one that claims 95% may hold the truth "
        "only three times in four, or less."
    )

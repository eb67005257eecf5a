"""What a plan takes from a fit: its models, its warnings and a scale of time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.models.fit import Candidate, Fit
from mendwise.models.process import Origin, Process
from mendwise.planning.options import PlanningOptions

_COUNTS = frozenset({"pm_count", "repair_count", "age"})
_ABOUT_THE_ESTIMATES = frozenset(
    {
        "at_bound",
        "baseline_at_means",
        "baseline_centred",
        "baseline_out_of_range",
        "curves_omitted",
        "intervals_unavailable",
        "model_uncertain",
        "resamples_failed",
        "small_sample",
    }
)
"""These warnings of a fit say how to read its table of parameters. All others bear on plans too."""


def plausible_models(fit: Fit) -> tuple[Candidate, ...]:
    """The weightiest first.

    Release 0.1.0's `auto` kept count effects, which grow without limit. A minority of those is left out.
    """
    ranked = sorted(fit.forecasters(), key=lambda candidate: -candidate.weight)
    bounded = [candidate for candidate in ranked if _COUNTS.isdisjoint(candidate.process.covariates)]
    kept = bounded if sum(candidate.weight for candidate in bounded) >= 0.5 else ranked
    whole = sum(candidate.weight for candidate in kept)
    return tuple(replace(candidate, weight=candidate.weight / whole) for candidate in kept)


def first_failure(process: Process, histories: Histories, options: PlanningOptions) -> float:
    """When one failure is to be expected of a new device."""
    first, middling = np.zeros(1, dtype=np.intp), np.full(1, 0.5)
    origin = Origin(histories, first, process.draw(None), first, middling, True, options.covariates)
    ages = np.geomspace(1e-9, 1e15, 481)
    expected = process.cohort(origin).take(first.repeat(len(ages))).cumulative(ages)
    return float(ages[np.argmax(~(expected < 1))] if not expected[-1] < 1 else ages[-1])


def passed_on(fit: Fit) -> Iterator[Notice]:
    return (notice for notice in fit.report.warnings if notice.code not in _ABOUT_THE_ESTIMATES)

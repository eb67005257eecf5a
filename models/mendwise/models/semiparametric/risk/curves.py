"""Turning steps at failure times into the curves of a report."""

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import Notice
from mendwise.models.report import MOST_CURVE_POINTS, Curve, curve
from mendwise.models.semiparametric.risk.sets import RiskSets

MOST_STRATA_DRAWN = 30
FARTHEST_ZERO = 300.0
"""A baseline whose log lies farther than this from the data's cannot be written as floats."""
AT_MEANS = Notice(
    "baseline_at_means",
    "Covariates of zero lie too far from the data to state a baseline there, so the curves are at the "
    "covariates' means. Subtract a typical value from each covariate to choose the reference yourself.",
)


def step_curves(time: Floats, hazard: Floats, spread: Floats, stratum: str | None) -> list[Curve]:
    """The band runs from `hazard` divided by `spread` to `hazard` times it."""
    low, high = hazard / spread, hazard * spread
    low[np.isinf(hazard)] = np.nan
    return [
        curve("baseline_cumulative_hazard", time, hazard, (low, high), stratum),
        curve("baseline_survival", time, np.exp(-hazard), (np.exp(-high), np.exp(-low)), stratum),
    ]


def drawn_moments(sets: RiskSets) -> tuple[list[tuple[int, int, Ints]], tuple[Notice, ...]]:
    """For each stratum to draw: its number, its first moment and the moments to plot."""
    edges = np.searchsorted(sets.stratum, np.arange(sets.stratum[-1] + 2))
    failures = np.diff(sets.bounds[edges])
    chosen = np.sort(np.argsort(-failures, kind="stable")[:MOST_STRATA_DRAWN])
    drawn = [
        (stratum, int(edges[stratum]), evenly(edges[stratum], edges[stratum + 1]))
        for stratum in chosen[failures[chosen] > 0].tolist()
    ]
    message = f"Baselines are drawn for only the {MOST_STRATA_DRAWN} strata with the most failures."
    return drawn, (Notice("curves_omitted", message),) if np.count_nonzero(failures) > len(drawn) else ()


def evenly(first: int, end: int, most: int = MOST_CURVE_POINTS) -> Ints:
    """At most `most` of the positions from `first` to before `end`, both extremes among them."""
    return np.linspace(first, end - 1, min(end - first, most)).round().astype(np.intp)

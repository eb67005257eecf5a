"""Weibull and lognormal probability plots: Kaplan-Meier points, on axes that straighten each family."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from mendwise.arrays import Floats, Ints, run_starts
from mendwise.models.report import Curve, Estimate, FitReport, curve, exp_or_none

_SAME_LENGTH = 1e-9
"""Lengths are differences of ages, so equal ones can differ by this share."""


def with_probability_plots(report: FitReport, start: Floats, stop: Floats, ended: Ints) -> FitReport:
    """Add the plots of lengths watched over (start, stop], of which `ended` ran out at `stop`.

    The lines are by least squares and take no account of covariates.
    """
    if not ended.any():
        return report
    length, share = _plotting_positions(start, stop, ended)
    if len(length) < 3:
        return report
    x, curves, derived = np.log(length), list[Curve](), list[Estimate]()
    for paper, y in {"weibull": np.log(-np.log1p(-share)), "lognormal": ndtri(share)}.items():
        slope = float(np.cov(x, y)[0, 1] / np.var(x, ddof=1))
        crossing = float(x.mean() - y.mean() / slope)
        figures: dict[str, float | None] = (
            {"shape": slope, "scale": exp_or_none(crossing)}
            if paper == "weibull"
            else {"mu": crossing, "sigma": 1 / slope}
        )
        figures["r_squared"] = float(np.corrcoef(x, y)[0, 1] ** 2)
        derived += [Estimate(name=f"{paper}_plot_{name}", estimate=value) for name, value in figures.items()]
        ends = x[[0, -1]]
        curves += [curve(f"{paper}_plot", x, y), curve(f"{paper}_plot_line", ends, slope * (ends - crossing))]
    return replace(report, curves=(*report.curves, *curves), derived=(*report.derived, *derived))


def _plotting_positions(start: Floats, stop: Floats, ended: Ints) -> tuple[Floats, Floats]:
    """Each distinct length that ran out, and the middle of the Kaplan-Meier step there."""
    ends = np.sort(np.repeat(stop, ended))
    new = run_starts(ends)
    new[1:] &= np.diff(ends) > _SAME_LENGTH * ends[1:]
    length, count = ends[new], np.diff(np.flatnonzero(new), append=len(ends))
    just_before = length * (1 - _SAME_LENGTH)
    at_risk = np.searchsorted(np.sort(start), just_before) - np.searchsorted(np.sort(stop), just_before)
    # A second failure at one instant is at risk too, or more could fail than there are.
    repeats = np.repeat(stop, np.maximum(ended - 1, 0))
    at_risk += np.bincount(np.searchsorted(length, repeats, side="right") - 1, minlength=len(length))
    surviving = np.cumprod(1 - count / np.maximum(at_risk, count))
    share = 1 - (surviving + np.append(1.0, surviving[:-1])) / 2
    return length[share < 1], share[share < 1]

"""A fit's parameters as a table shows them."""

from dataclasses import dataclass

from mendwise.models.report import Estimate, FitReport, exp_or_none
from mendwise_service.reports import formats

_MEANINGS = {
    "shape": "Above 1, failures come faster with age. Below 1, slower.",
    "scale": "The time scale of the failures, in {unit}.",
    "rate": "Failures per {one}, before any effect.",
    "growth": "The rise in the log of the failure rate per {one}.",
    "mu": "The mean of the log of a life in {unit}.",
    "sigma": "The spread of the log of a life.",
    "frailty_variance": "How much devices differ. At 0 they are alike.",
    "instantaneous_mtbf": "Mean time between failures at the greatest age, in {unit}.",
    "mttr": "Mean downtime, in hours.",
}
_OF_JOBS = {"scale": "The time scale of the jobs, in hours.", "mttr": _MEANINGS["mttr"]}
_SHARE_LEFT = "The share of wear that it leaves: 0 is as good as new, 1 as bad as old."


@dataclass(frozen=True)
class Row:
    """Where the fit gives a ratio, the figures are that ratio and its interval."""

    name: str
    label: str
    meaning: str
    value: float | None
    lower: float | None
    upper: float | None
    p_value: float | None
    is_ratio: bool
    is_fixed: bool


def rows_of(fit: FitReport) -> list[Row]:
    derived = (estimate for estimate in fit.derived if "_plot_" not in estimate.name)
    return [_row(estimate, fit) for estimate in (*fit.parameters, *derived)]


def ratio_meaning(fit: FitReport) -> str:
    what = {"aft": "the speed of ageing", "duration": "the rate at which jobs end"}
    return f"Multiplies {what.get(fit.model, 'the failure rate')} by"


def _row(estimate: Estimate, fit: FitReport) -> Row:
    name, value, lower, upper = estimate.name, estimate.estimate, estimate.lower, estimate.upper
    if is_ratio := estimate.ratio is not None:
        value, lower, upper = (None if end is None else exp_or_none(end) for end in (value, lower, upper))
        meaning = f"{ratio_meaning(fit)} this{'' if '=' in name else ', for each unit'}."
    elif value is None:
        meaning = "The record gives no finite estimate. A coefficient's bound is on the log scale."
    elif name.endswith("_q"):
        meaning = _SHARE_LEFT
    else:
        known = _OF_JOBS if fit.model == "duration" else _MEANINGS
        meaning = known.get(name, "").format(unit=fit.time_unit, one=formats.singular(fit.time_unit))
    label = f"{name} ({estimate.stratum})" if estimate.stratum else name
    return Row(name, label, meaning, value, lower, upper, estimate.p_value, is_ratio, estimate.fixed)

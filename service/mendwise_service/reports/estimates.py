"""A fit's parameters as a table shows them."""

from dataclasses import dataclass

from mendwise.histories.records import UNSPECIFIED
from mendwise.models.report import Estimate, FitReport, exp_or_none
from mendwise_service.reports import formats

_WORDS = {
    "shape": ("Shape", "Above 1, failures come faster with age. Below 1, slower."),
    "scale": ("Scale", "The time scale of the failures, in {unit}."),
    "rate": ("Failure rate", "Failures per {one}, before any effect."),
    "growth": ("Growth", "The rise in the log of the failure rate per {one}."),
    "mu": ("Mean log life", "The mean of the log of a life in {unit}."),
    "sigma": ("Spread of log life", "The spread of the log of a life."),
    "frailty_variance": ("Spread between devices", "How much devices differ. At 0 they are alike."),
    "instantaneous_mtbf": ("Present MTBF", "Mean time between failures at the greatest age, in {unit}."),
    "mttr": ("MTTR", "Mean downtime, in hours."),
    "repeat_share": ("Repeat calls", "The further calls that one repair brings soon after, on average."),
    "repeat_lag": ("Time to a repeat call", "The mean, in {unit}."),
    "lasting_share": ("Lasting trouble", "The further failures that one failure brings over a longer time."),
    "lasting_lag": ("Length of that trouble", "The mean time to such a failure, in {unit}."),
    "orders_per_pm": ("Orders raised by a PM", "The corrective orders that follow from one PM, on average."),
    "defect_rate": ("Rate of defects", "Defects that arise per {one}. Each breaks the device unless found."),
    "delay": ("Warning time", "The mean time from a defect to its breakdown, in {unit}."),
    "detection": ("Share of defects found", "The chance that a PM finds a defect that is there."),
    "write_up_lag": ("Time to write up", "The mean time from a PM to the orders that it raises, in {unit}."),
    "written_up_at_once": (
        "Share written up at once",
        "The share of its orders dated with the PM.",
    ),
    "season_ratio": ("Worst month against best", "How many times the failure rate of the quietest month."),
    "level_now": ("Present level", "The fleet's failure rate now, as a multiple of its mean on record."),
    "pm_q": ("Wear left by a PM", ""),
    "repair_q": ("Wear left by a repair", ""),
    "overhaul_q": ("Wear left by an overhaul", ""),
}
"""Each parameter's label and meaning."""
_OF_JOBS = {"scale": "The time scale of the jobs, in hours.", "mttr": _WORDS["mttr"][1]}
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
    label, meaning = _WORDS.get(name, (name, ""))
    if is_ratio := estimate.ratio is not None:
        value, lower, upper = (None if end is None else exp_or_none(end) for end in (value, lower, upper))
        meaning = f"{ratio_meaning(fit)} this{'' if '=' in name else ', for each unit'}."
    elif value is None:
        meaning = "The record gives no finite estimate. A coefficient's bound is on the log scale."
    elif name.endswith("_q"):
        meaning = _SHARE_LEFT
    else:
        meaning = _OF_JOBS.get(name, "") if fit.model == "duration" else meaning
        meaning = meaning.format(unit=fit.time_unit, one=formats.singular(fit.time_unit))
    label = name if is_ratio else label
    label += f" ({estimate.stratum})" if estimate.stratum not in (None, "", UNSPECIFIED) else ""
    return Row(name, label, meaning, value, lower, upper, estimate.p_value, is_ratio, estimate.fixed)

"""How long a fit or its checks will take, estimated before they start.

The unit is a second on one core. The constants were read off timings of simulated fleets, and are meant to
tell minutes from days. No clock is consulted, so a request gets the same answer on every machine.
"""

from typing import NamedTuple

from mendwise.histories import Histories
from mendwise.inference.intervals import by_device, simulated
from mendwise.inference.intervals.resampling import affordable_resamples
from mendwise.inference.modes import chosen_modes
from mendwise.models.catalogue import with_defaults
from mendwise.models.design import MOST_TERMS
from mendwise.models.options import FitOptions
from mendwise.work import limit_work

MOST_SECONDS = 3600.0

_SECONDS_A_FIT, _SECONDS_A_SPELL = 0.004, 6e-7
"""For a Weibull NHPP with `_PLAIN_PARAMETERS`."""
_PLAIN_PARAMETERS, _BASELINE_PARAMETERS = 4, 2
_SECONDS_A_REPLAYED_SPELL = 4e-6
_FITS_A_PROFILE = 2
_FITS_A_CHOICE = 25


class _Pace(NamedTuple):
    slowness: float
    """Against a Weibull NHPP."""
    power: float = 1.0
    """A fit's time grows as this power of the number of its parameters."""


def limit_fit(histories: Histories, options: FitOptions) -> None:
    modes = 1 if options.modes is None else len(chosen_modes(histories, options)[0])
    parameters = _parameters(histories, options)
    refits = {
        'Lower `resamples`, or use `intervals: "profile"`.': _bootstrap_fits(histories, options, parameters),
        'Use `intervals: "wald"`.': _FITS_A_PROFILE * parameters * _is_profiled(options),
        "Leave out `selection`.": len(options.covariates or ()) if options.selection else 0,
        "Name a `model`.": _FITS_A_CHOICE if options.model == "auto" else 0,
    }
    cure = max(refits, key=refits.__getitem__) if any(refits.values()) else ""
    seconds = modes * (1 + sum(refits.values())) * _seconds_a_fit(histories, options, parameters)
    limit_work(seconds, MOST_SECONDS, "fit", f"{cure} {_smaller_fit(modes, parameters)}".strip())


def seconds_a_check(histories: Histories, options: FitOptions, replayed: bool) -> float:
    """For one resample of one mode. A `replayed` one simulates the record before it fits it again."""
    refit = _seconds_a_fit(histories, options, _parameters(histories, options))
    return refit + replayed * _SECONDS_A_REPLAYED_SPELL * len(histories.spells)


def _smaller_fit(modes: int, parameters: int) -> str:
    ways = ["fewer `modes`"] * (modes > 1) + ["fewer `covariates`"] * (parameters > _PLAIN_PARAMETERS)
    return f"A fit is also quicker with {' or '.join([*ways, 'fewer devices'])}."


def _seconds_a_fit(histories: Histories, options: FitOptions, parameters: int) -> float:
    pace = _pace(options)
    width: float = max(parameters / _PLAIN_PARAMETERS, 1) ** pace.power
    return pace.slowness * (_SECONDS_A_FIT + _SECONDS_A_SPELL * len(histories.spells) * width)


def _pace(options: FitOptions) -> _Pace:
    if options.model == "aft":
        return _Pace(15) if options.baseline == "nonparametric" else _Pace(10, 2.5)
    if options.model == "aalen":
        return _Pace(1.5, 2)
    if "pq" in (options.repair_effect, options.pm_effect, options.overhaul_effect):
        return _Pace(12)
    if options.baseline == "gamma":
        return _Pace(10)
    return _Pace(4 if options.frailty or options.model in ("virtual_age", "auto") else 1)


def _parameters(histories: Histories, options: FitOptions) -> int:
    """A text covariate has a coefficient for each level but one."""
    events, count = histories.events, _BASELINE_PARAMETERS
    groups = (histories.attributes, events.covariates, events.preceding_covariates)
    for name in {name for pointer, name in options.covariate_names().items() if "covariates" in pointer}:
        texts = [group[name] for group in groups if name in group and group[name].dtype == object]
        count += max(len({level for text in texts for level in text.tolist()} - {None}) - 1, 1)
    return min(count, MOST_TERMS)


def _is_parametric(options: FitOptions) -> bool:
    return options.model == "auto" or with_defaults(options).baseline != "nonparametric"


def _is_profiled(options: FitOptions) -> bool:
    return options.intervals != "wald" and _is_parametric(options)


def _bootstrap_fits(histories: Histories, options: FitOptions, parameters: int) -> float:
    """A simulated resample also profiles each parameter once."""
    if options.intervals != "bootstrap":
        return 0
    if _is_parametric(options) and options.variance != "robust":
        resamples = affordable_resamples(histories, options.resamples or simulated.RESAMPLES)
        return resamples * max(parameters / _PLAIN_PARAMETERS, 1)
    return affordable_resamples(histories, options.resamples or by_device.RESAMPLES)

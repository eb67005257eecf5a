"""The way in to every model with a nonparametric baseline."""

from collections.abc import Iterator

import numpy as np

from mendwise.errors import Fault
from mendwise.histories import Histories
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress, no_progress
from mendwise.models.semiparametric.accelerated.fitting import fit_accelerated
from mendwise.models.semiparametric.additive.fitting import fit_additive
from mendwise.models.semiparametric.layouts import LAYOUTS
from mendwise.models.semiparametric.proportional.fitting import fit_proportional

_WITHOUT_LIKELIHOOD = {"aft": fit_accelerated, "aalen": fit_additive}


def fit_semiparametric(histories: Histories, options: FitOptions, progress: Progress = no_progress) -> Fit:
    """Expects options whose defaults have been filled in."""
    if options.model in LAYOUTS:
        return fit_proportional(histories, options, LAYOUTS[options.model], progress)
    # A band that overflows is reported as missing.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        return _WITHOUT_LIKELIHOOD[options.model](histories, options, progress)


def semiparametric_faults(options: FitOptions) -> Iterator[Fault]:
    if options.model in _WITHOUT_LIKELIHOOD and options.intervals == "profile":
        detail = f"A nonparametric `{options.model}` has no likelihood to profile. Use `wald` or `bootstrap`."
        yield Fault("/intervals", detail)
    if options.model in LAYOUTS and LAYOUTS[options.model].marginal and options.variance == "model":
        detail = f'{options.model} counts each device several times, so only `"robust"` variance is valid.'
        yield Fault("/variance", detail)

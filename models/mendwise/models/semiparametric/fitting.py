"""The way in to every model with a nonparametric baseline."""

import numpy as np

from mendwise.errors import InvalidInput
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
    if options.intervals == "profile":
        detail = f"A nonparametric `{options.model}` has no likelihood to profile. Use `wald` or `bootstrap`."
        raise InvalidInput.at("/intervals", detail)
    # A band that overflows is reported as missing.
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        return _WITHOUT_LIKELIHOOD[options.model](histories, options, progress)

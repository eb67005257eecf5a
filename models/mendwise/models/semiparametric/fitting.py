"""The way in to every model with a nonparametric baseline."""

from mendwise.histories import Histories
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress, no_progress
from mendwise.models.semiparametric.layouts import LAYOUTS
from mendwise.models.semiparametric.proportional.fitting import fit_proportional


def fit_semiparametric(histories: Histories, options: FitOptions, progress: Progress = no_progress) -> Fit:
    """Expects options whose defaults have been filled in."""
    return fit_proportional(histories, options, LAYOUTS[options.model], progress)

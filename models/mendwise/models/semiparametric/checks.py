"""Checks of a proportional-intensity fit. Each takes the histories that the fit was made from."""

from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.models.options import FitOptions, Progress, no_progress
from mendwise.models.report import HypothesisTest
from mendwise.models.semiparametric.layouts import LAYOUTS, Layout
from mendwise.models.semiparametric.proportional.fitting import regress_layout
from mendwise.models.semiparametric.proportional.regression import Regression
from mendwise.models.semiparametric.proportional.residuals import ResidualProcess, residual_processes
from mendwise.models.semiparametric.proportional.significance import proportionality_tests


def has_partial_likelihood(options: FitOptions) -> bool:
    """Whether these checks apply to a fit with these options."""
    return options.model in LAYOUTS and (options.model != "cox" or options.baseline == "nonparametric")


def proportionality(
    histories: Histories, options: FitOptions, layout: Layout | None = None
) -> tuple[HypothesisTest, ...]:
    """Whether each effect is constant in time. The report of a small fit holds these already."""
    return tuple(proportionality_tests(_refit(histories, options, layout)))


def cumulative_residuals(
    histories: Histories,
    options: FitOptions,
    resamples: int = 1000,
    seed: int = 0,
    progress: Progress = no_progress,
    layout: Layout | None = None,
) -> tuple[ResidualProcess, ...]:
    """Cumulative martingale residuals over each covariate, the linear predictor and time."""
    return residual_processes(_refit(histories, options, layout), resamples, seed, options.level, progress)


def _refit(histories: Histories, options: FitOptions, layout: Layout | None) -> Regression:
    if layout is None and not has_partial_likelihood(options):
        detail = f"This check is for {', '.join(LAYOUTS)} with a nonparametric baseline."
        raise InsufficientData("check_not_applicable", detail)
    return regress_layout(histories, options, layout or LAYOUTS[options.model])[1]

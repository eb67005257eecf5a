"""Proportional hazards on a clock that actions set back to zero, under any baseline."""

from dataclasses import replace

from mendwise.histories import Histories
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress
from mendwise.models.parametric.fitting import fit_parametric
from mendwise.models.semiparametric.layouts import Layout
from mendwise.models.semiparametric.proportional.fitting import fit_proportional


def fit_since_action(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    if options.baseline == "nonparametric":
        return fit_proportional(histories, options, Layout(restart="age"), progress)
    renewing = replace(
        options, model="virtual_age", repair_effect="perfect", pm_effect="perfect", overhaul_effect="perfect"
    )
    fit = fit_parametric(histories, renewing, progress)
    return replace(fit, report=replace(fit.report, model=options.model), options=options)

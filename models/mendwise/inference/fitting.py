"""The one way in: histories and options to a fit."""

from dataclasses import replace

from mendwise.histories import Histories
from mendwise.histories.cutting import where
from mendwise.inference.choice.auto import fit_auto
from mendwise.inference.choice.site import experience_of
from mendwise.inference.life import life_of
from mendwise.inference.modes import fit_modes
from mendwise.inference.named import fit_in_full
from mendwise.inference.priors import fit_with_priors
from mendwise.inference.sources import source_of
from mendwise.inference.unknown_ages import fit_with_unknown_ages
from mendwise.inference.work import limit_fit
from mendwise.models.catalogue import check_options
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress, no_progress


def fit(histories: Histories, options: FitOptions | None = None, progress: Progress = no_progress) -> Fit:
    """Fit a model of the failure rate. Raises `InvalidInput` or `InsufficientData`."""
    options = options or FitOptions()
    check_options(options)
    site, histories = histories, where(histories, options.where)
    limit_fit(histories, options)
    if options.model == "auto" and options.modes is None:
        fitted = fit_auto(histories, options, progress, experience_of(site, options.where))
    elif options.modes is None:
        fitted = _fit_one(histories, options, progress)
    else:
        fitted = fit_modes(histories, options, progress, _fit_one)
    # A stated model needs no observed time, so its lack is no fault.
    notices = (n for n in histories.notices if n.code != "no_exposure" or not fitted.is_stated)
    warnings = (*notices, *fitted.report.warnings)
    report = replace(fitted.report, warnings=warnings, life=life_of(fitted, histories))
    return replace(fitted, report=report, source=source_of(histories))


def _fit_one(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    if options.model == "auto":
        return fit_auto(histories, options, progress)
    fitter = fit_with_priors if options.priors else fit_in_full
    return fit_with_unknown_ages(histories, options, progress, fitter)

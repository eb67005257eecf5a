"""The intervals that the options ask for, by whichever method suits the model."""

from dataclasses import replace

import numpy as np

from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.histories.periods import has_periods
from mendwise.inference.intervals import by_device, simulated
from mendwise.inference.intervals.profile import profiled
from mendwise.inference.intervals.references import Reference
from mendwise.inference.intervals.resampling import affordable_resamples
from mendwise.inference.intervals.small_samples import small_sample
from mendwise.inference.submodels import Submodel, is_parametric
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress
from mendwise.models.process import Process
from mendwise.models.report import Estimate, FitReport

_NOT_CONVERGED = Notice(
    "intervals_unavailable",
    "The fit did not converge, so the intervals asked for were not worked out. See the other warnings.",
)
_NO_PARAMETERS = Notice("intervals_unavailable", "No parameter was estimated, so there is none to resample.")


def with_intervals(
    histories: Histories, fit: Fit, process: Process | None, submodels: list[Submodel], progress: Progress
) -> tuple[FitReport, list[list[Reference]] | None]:
    """The report, and for each submodel the references that a bootstrap by simulation learnt."""
    options = fit.options
    report, references = fit.report, None
    if not report.converged:
        if options.intervals == "bootstrap" or (
            options.intervals == "profile" and report.baseline != "nonparametric"
        ):
            report = _warned(report, _NOT_CONVERGED)
        elif options.intervals == "profile":
            report = replace(report, intervals="profile")
    elif options.intervals == "bootstrap":
        report, references = _bootstrapped(histories, fit, process, submodels, progress)
    elif options.intervals == "profile":
        plain = [_plain_references(submodel, options) for submodel in submodels]
        report = replace(_with_profiles(report, submodels, plain, options.level), intervals="profile")
    if options.intervals != "bootstrap" and report.converged:
        report = _warned(report, *small_sample(histories, report, submodels, options.variance == "robust"))
    return report, references


def _bootstrapped(
    histories: Histories, fit: Fit, process: Process | None, submodels: list[Submodel], progress: Progress
) -> tuple[FitReport, list[list[Reference]] | None]:
    report, options = fit.report, fit.options
    if all(estimate.fixed for estimate in report.parameters):
        return _warned(report, _NO_PARAMETERS), None
    # Inspections that found nothing are not on record, so a record with periods cannot be simulated.
    in_periods = bool(submodels) and has_periods(submodels[0].whole)
    by_devices = in_periods and by_device.observed_devices(histories) >= by_device.FEWEST_DEVICES
    if process is None or not is_parametric(process) or options.variance == "robust" or by_devices:
        resamples = affordable_resamples(histories, options.resamples or by_device.RESAMPLES)
        return replace(by_device.by_device(histories, fit, resamples, progress), intervals="bootstrap"), None
    resamples = affordable_resamples(histories, options.resamples or simulated.RESAMPLES)
    bootstrap = simulated.Bootstrap(process, submodels, resamples, options.seed, options.level)
    references, notices = bootstrap.references(progress)
    report = replace(_with_profiles(report, submodels, references, options.level), intervals="bootstrap")
    return _warned(report, *notices), references


def _plain_references(submodel: Submodel, options: FitOptions) -> list[Reference]:
    """A robust variance widens each interval as it widens the standard error."""
    if options.variance != "robust":
        return [Reference()] * len(submodel.free)
    jacobian = submodel.model.structure.stated(submodel.best.point)[1]
    robust, own = (
        np.diag(jacobian @ v @ jacobian.T) for v in (submodel.model.covariance, submodel.best.covariance())
    )
    return [
        Reference(spread=float(np.sqrt(a / b)) if a > 0 < b else 1.0)
        for a, b in zip(robust, own, strict=True)
    ]


def _with_profiles(
    report: FitReport, submodels: list[Submodel], references: list[list[Reference]], level: float
) -> FitReport:
    def refined(estimate: Estimate) -> Estimate:
        for submodel, own in zip(submodels, references, strict=True):
            if submodel.stratum == estimate.stratum and not estimate.fixed and estimate.estimate is not None:
                return profiled(
                    submodel, estimate, own[submodel.model.structure.names.index(estimate.name)], level
                )
        return estimate

    with np.errstate(all="ignore"):
        return replace(report, parameters=tuple(map(refined, report.parameters)))


def _warned(report: FitReport, *notices: Notice) -> FitReport:
    return replace(report, warnings=(*report.warnings, *notices))

"""A named model in full: its estimates, then the tests, intervals and draws that build on them."""

from dataclasses import replace

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.inference.draws import with_sample
from mendwise.inference.hypotheses import tests_of
from mendwise.inference.intervals import by_device, simulated
from mendwise.inference.intervals.profile import Reference, profiled
from mendwise.inference.submodels import Submodel, is_parametric, job_model, submodels_of, with_models
from mendwise.models.catalogue import fit_named
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress, part_of
from mendwise.models.process import Process
from mendwise.models.report import Estimate, FitReport

MOST_SPELLS_TO_REFIT = 10_000
"""Above this, tests that refit the model are run only when `intervals` is not `wald`."""
MOST_RESAMPLED_SPELLS = 50_000_000
_FAILURES_PER_PARAMETER = 30

_NOT_CONVERGED = Notice(
    "intervals_unavailable",
    "The fit did not converge, so the intervals asked for were not worked out. See the other warnings.",
)
_NO_PARAMETERS = Notice("intervals_unavailable", "No parameter was estimated, so there is none to resample.")


def fit_in_full(histories: Histories, options: FitOptions, progress: Progress) -> Fit:
    first_share = 0.05 if options.intervals == "bootstrap" else 0.8
    fit = fit_named(histories, options, part_of(progress, 0, first_share))
    options, progress = fit.options, part_of(progress, first_share, 1)
    process, subject = _process_of(histories, fit)
    submodels = submodels_of(process, subject) if process else []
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
        report = _warned(
            report, *_small_sample(histories, report, bool(submodels) and options.variance != "robust")
        )

    # Likelihood ratios take the devices' failures to be as the model says, which `robust` does not.
    refit = options.variance != "robust" and (
        len(subject.spells) <= MOST_SPELLS_TO_REFIT or options.intervals != "wald"
    )
    for number, submodel in enumerate(submodels):
        tests = tests_of(submodel, refit=refit, references=references[number] if references else None)
        report = replace(
            report, tests=(*report.tests, *(t for t in tests if report.converged or t.name != "wald"))
        )
    if process and fit.candidates and report.converged and refit:
        process = with_models(process, submodels, lambda submodel: with_sample(submodel, options.seed))
        fit = replace(fit, candidates=(Candidate(process),))
    return replace(fit, report=report)


def _process_of(histories: Histories, fit: Fit) -> tuple[Process | None, Histories]:
    """The fitted process, and the histories that it describes."""
    worth_refitting = fit.report.failure_count <= MOST_SPELLS_TO_REFIT or fit.options.intervals != "wald"
    if fit.options.model == "duration" and fit.report.baseline != "nonparametric" and worth_refitting:
        histories, fit = job_model(histories, fit.options)
    return fit.candidates[0].process if fit.candidates else None, histories


def _bootstrapped(
    histories: Histories, fit: Fit, process: Process | None, submodels: list[Submodel], progress: Progress
) -> tuple[FitReport, list[list[Reference]] | None]:
    report, options = fit.report, fit.options
    if all(estimate.fixed for estimate in report.parameters):
        return _warned(report, _NO_PARAMETERS), None
    if process is None or not is_parametric(process) or options.variance == "robust":
        resamples = affordable_resamples(histories, options.resamples or by_device.RESAMPLES)
        return replace(by_device.by_device(histories, fit, resamples, progress), intervals="bootstrap"), None
    resamples = affordable_resamples(histories, options.resamples or simulated.RESAMPLES)
    references, notices = simulated.simulated_references(
        process, submodels, resamples, options.seed, progress
    )
    report = replace(_with_profiles(report, submodels, references, options.level), intervals="bootstrap")
    return _warned(report, *notices), references


def affordable_resamples(histories: Histories, resamples: int) -> int:
    if resamples * len(histories.spells) > MOST_RESAMPLED_SPELLS:
        raise InsufficientData(
            "too_many_resamples",
            f"A record of this size allows {MOST_RESAMPLED_SPELLS // len(histories.spells)} resamples. Lower "
            "`resamples`, or do without them: with many failures they add little.",
        )
    return resamples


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


def _small_sample(histories: Histories, report: FitReport, simulable: bool) -> list[Notice]:
    estimated = sum(not estimate.fixed for estimate in report.parameters)
    if report.failure_count >= _FAILURES_PER_PARAMETER * estimated:
        return []
    counted = "job" if report.model == "duration" else "failure"
    message = (
        f"With {report.failure_count} {counted}{'s' * (report.failure_count > 1)} for {estimated} "
        f"parameter{'s' * (estimated > 1)}, these intervals and p-values can be too confident. "
    )
    if simulable or by_device.observed_devices(histories) >= by_device.FEWEST_DEVICES:
        return [Notice("small_sample", message + 'Ask for `intervals: "bootstrap"`.')]
    cure = 'A parametric baseline with `intervals: "bootstrap"` and the model\'s variance corrects for that.'
    return [Notice("small_sample", message + cure)]


def _warned(report: FitReport, *notices: Notice) -> FitReport:
    return replace(report, warnings=(*report.warnings, *notices))

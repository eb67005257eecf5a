"""Fit how long one kind of job takes. A covariate multiplies the rate at which jobs end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendwise.errors import Fault, InsufficientData, Notice
from mendwise.histories import Histories, Kind
from mendwise.models.durations import maintainability
from mendwise.models.durations.jobs import jobs_end_to_end, jobs_left_out
from mendwise.models.fit import Fit
from mendwise.models.lives.gaps import fit_since_action
from mendwise.models.lives.probability_plots import with_probability_plots
from mendwise.models.options import FitOptions, Progress, no_progress, part_of
from mendwise.models.report import FitReport
from mendwise.models.selection import fit_selected

_NO_FAILURE_MODEL = Notice(
    "duration_model",
    "This fit describes how long jobs take. It is no failure model, so it cannot forecast or schedule. Fit "
    "one such as `auto`: its forecasts take their durations from the same records.",
)
_NO_MEAN = Notice(
    "no_finite_mean",
    "The fitted repair rate dies away so fast that some jobs would never end, so this model has no MTTR. "
    "Choose `lognormal` or `weibull`.",
)


def duration_faults(options: FitOptions) -> Iterator[Fault]:
    circular = {"last_downtime", *(["pm_downtime"] if options.action == "pm" else [])}
    for position, name in enumerate(options.covariates or ()):
        if name in circular:
            yield Fault(f"/covariates/{position}", f"{name} holds the very duration that is to be explained.")


def fit_duration(histories: Histories, options: FitOptions, progress: Progress = no_progress) -> Fit:
    """Expects options whose defaults have been filled in."""
    action = options.action or "repair"
    jobs = jobs_end_to_end(histories, Kind[action.upper()], options.covariates or ())
    hours = jobs.events.downtime_hours
    shape_is_known = options.baseline == "exponential" or options.fixed.keys() & {"shape", "sigma", "growth"}
    if np.ptp(hours) <= 1e-6 * hours.max() and not shape_is_known:
        raise InsufficientData(
            "no_finite_estimate",
            f"Every recorded {action} took {hours[0]:g} hours, so their spread has no estimate. Choose the "
            "`exponential` baseline, or hold the shape with `fixed`.",
        )
    fit = fit_selected(fit_since_action, jobs, options, part_of(progress, 0, 0.9))
    report = replace(
        fit.report, warnings=(*jobs_left_out(histories, Kind[action.upper()]), *fit.report.warnings)
    )
    if report.converged:
        report = _with_maintainability(report, fit, jobs)
    report = with_probability_plots(report, np.zeros(len(hours)), hours, np.ones(len(hours), dtype=np.intp))
    return Fit(report, fit.options, refusal=_NO_FAILURE_MODEL)


@np.errstate(all="ignore")
def _with_maintainability(report: FitReport, fit: Fit, jobs: Histories) -> FitReport:
    mix, level = maintainability.JobMix.of(fit.candidates[0].process, jobs), fit.options.level
    done, rate = maintainability.modelled_curves(mix, level)
    if report.baseline == "nonparametric":
        hours = jobs.events.downtime_hours
        done, mean = maintainability.recorded_curve(hours, level), maintainability.recorded_mean(hours, level)
    else:
        mean = maintainability.modelled_mean(mix, level)
    warnings = report.warnings + ((_NO_MEAN,) if mean.estimate is None else ())
    return replace(report, curves=(done, rate, *report.curves), derived=(mean,), warnings=warnings)

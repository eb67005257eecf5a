"""Fit the lives after a PM and the lives after a repair, and join them into one model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.histories.tally import SOURCE_FIELD
from mendwise.models.design import failures_or_refuse
from mendwise.models.fit import Candidate, Fit
from mendwise.models.joining import joined_report
from mendwise.models.lives.gaps import fit_since_action
from mendwise.models.lives.options import names_covariates, options_by_life
from mendwise.models.lives.probability_plots import with_probability_plots
from mendwise.models.lives.process import AFTER_PM, AFTER_REPAIR, PostAction, only_lives
from mendwise.models.options import FitOptions, LifeOptions, Progress, no_progress, part_of
from mendwise.models.report import SelectionStep
from mendwise.models.selection import fit_selected

_TITLES = {AFTER_PM: "Lives after a PM", AFTER_REPAIR: "Lives after a repair"}
_NOTHING_TO_ESTIMATE = ("no_failures", "no_finite_estimate", "no_comparison")
_FEWEST_TO_SIFT = 10
_NO_PM = Notice(
    "no_pm_observed",
    "No time after a PM was observed, so only the lives after a repair are fitted. Forecasts take a PM to "
    "change nothing, unless given `assume_pm`.",
)
_FOLLOW_THE_SCHEDULE = {"mean_pm_interval", "pm_count", "pm_downtime", "pm_labor", "since_pm"}
_TIED_TO_PRACTICE = Notice(
    "tied_to_practice",
    "Some covariates are set by the PM schedule itself, and may only stand in for age. Forecasts under a "
    "schedule unlike the recorded one, or with no PM, can be far off. To compare schedules, fit `auto`.",
)


def fit_post_action(histories: Histories, options: FitOptions, progress: Progress = no_progress) -> Fit:
    """Where only one kind of life has an estimate, that one is reported and forecasts are refused."""
    fits, notices, problems = dict[str, Fit](), list[Notice](), list[Notice]()
    for position, (life, own) in enumerate(options_by_life(options).items()):
        lives = only_lives(histories, life)
        try:
            share = part_of(progress, position, position + 1, 2)
            fits[life] = _fit_lives(lives, own, names_covariates(options, life), share)
        except InsufficientData as error:
            if error.code not in _NOTHING_TO_ESTIMATE:
                raise
            if life == AFTER_PM and not lives.spells.observed.any():
                notices.append(_NO_PM)
            else:
                problems.append(Notice(error.code, f"{_TITLES[life]}: {error.detail}"))
    if not fits:
        failures_or_refuse(histories)
        raise InsufficientData(problems[-1].code, " ".join(problem.message for problem in problems))

    if any(_FOLLOW_THE_SCHEDULE.intersection(fit.options.covariates or ()) for fit in fits.values()):
        notices.append(_TIED_TO_PRACTICE)
    report = joined_report({life: fit.report for life, fit in fits.items()}, _TITLES)
    report = replace(
        report,
        baseline=report.baseline if len({fit.report.baseline for fit in fits.values()}) == 1 else None,
        warnings=(*notices, *problems, *report.warnings),
    )
    if problems:
        partial = replace(report, converged=False, log_likelihood=None, aic=None, bic=None)
        return Fit(partial, options, refusal=problems[0])
    settled = {
        life: LifeOptions(baseline=fit.options.baseline, covariates=fit.options.covariates)
        for life, fit in fits.items()
    }
    options = replace(
        options, after_pm=settled.get(AFTER_PM), after_repair=settled[AFTER_REPAIR], selection=None
    )
    if not report.converged:
        return Fit(report, options)
    process = PostAction({life: fit.candidates[0].process for life, fit in fits.items()})
    return Fit(report, options, (Candidate(process),))


def _fit_lives(lives: Histories, options: FitOptions, named: bool, progress: Progress) -> Fit:
    passed_over = () if named else tuple(_unusable_defaults(lives, options))
    usable = tuple(
        name for name in options.covariates or () if name not in {s.covariate for s in passed_over}
    )
    fit = fit_selected(fit_since_action, lives, replace(options, covariates=usable), progress)
    spells, seen = lives.spells, lives.spells.observed
    began = lives.tally["age"][seen]
    report = with_probability_plots(
        fit.report, spells.start[seen] - began, spells.stop[seen] - began, spells.failures[seen]
    )
    return replace(fit, report=replace(report, selection=(*passed_over, *report.selection)))


def _unusable_defaults(lives: Histories, options: FitOptions) -> Iterator[SelectionStep]:
    """Covariates that nobody asked for are passed over where the record cannot support them."""
    for name in (name for name in options.covariates or () if name not in options.fixed):
        if lives.spells.failures.sum() < _FEWEST_TO_SIFT:
            reason = f"Under {_FEWEST_TO_SIFT} failures are too few to choose covariates from."
        elif np.isnan(lives.tally[name]).any():
            reason = f"Some PMs lack `{SOURCE_FIELD[name]}`."
        else:
            continue
        yield SelectionStep(action="screened", covariate=name, reason=reason)

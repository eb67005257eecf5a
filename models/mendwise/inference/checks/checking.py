"""The one way in to the model checks."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import where
from mendwise.inference.checks.counts import device_counts, period_counts
from mendwise.inference.checks.residuals import Account
from mendwise.inference.checks.results import FEWEST_RESAMPLES, CheckOptions, ModelChecks
from mendwise.inference.checks.simulated import NULLS, Evidence, simulated_evidence
from mendwise.inference.intervals.resampling import MOST_RESAMPLED_SPELLS, affordable_resamples
from mendwise.inference.modes import chosen_modes
from mendwise.inference.sources import source_of
from mendwise.inference.submodels import is_parametric, job_model, plain, submodels_of, with_models
from mendwise.inference.unknown_ages import LEFT_OUT, known_stretches
from mendwise.inference.work import MOST_SECONDS, seconds_a_check
from mendwise.models.catalogue import fit_named
from mendwise.models.competing import CompetingRisks, only_mode
from mendwise.models.design import failure_times_or_refuse, failures_or_refuse
from mendwise.models.estimation.newton import maximise
from mendwise.models.fit import Fit
from mendwise.models.intensity.model import ComponentModel
from mendwise.models.lives.gaps import fit_since_action
from mendwise.models.options import FitOptions, Progress, no_progress, part_of
from mendwise.models.process import Process
from mendwise.models.report import Curve, HypothesisTest
from mendwise.models.semiparametric.checks import (
    cumulative_residuals,
    has_partial_likelihood,
    proportionality,
)
from mendwise.work import limit_work

_REPLAYS, _MULTIPLIERS = 199, 999
_FEW_FAILURES = 50
_CHANGED = Notice(
    "histories_changed",
    "The histories have changed since the fit, so the same model was fitted to them anew.",
)
_UNUSABLE = "The model has no finite estimate on these histories, so its residuals mean nothing."


def check(
    fit: Fit, histories: Histories, options: CheckOptions | None = None, progress: Progress = no_progress
) -> ModelChecks:
    """Test a fit against the histories that it was made from, and give its residuals to plot."""
    histories = where(histories, fit.options.where)
    options = options or CheckOptions()
    if not fit.report.converged:
        raise InsufficientData("not_converged", "This fit did not converge, so its residuals mean nothing.")
    if fit.report.intervals == "posterior" and fit.options.model != "auto":
        detail = (
            "A check asks what the record alone says of a model. Fit it without `priors`, and check that."
        )
        raise InsufficientData("not_checkable", detail)
    changed = fit.source != source_of(histories)
    subjects, p_values = list(_subjects(fit, histories)), []
    found: dict[str, list[Any]] = {name: [] for name in ("tests", "curves", "by_device", "over_time")}
    warnings, failures = [_CHANGED] if changed else [], 0
    for position, (mode, own, process, named) in enumerate(subjects):
        if named.model != "auto" and any(notice.code == LEFT_OUT for notice in fit.report.warnings):
            own = known_stretches(own, named)
        if isinstance(process, ComponentModel):
            process = process.named or process
        failures += failures_or_refuse(own)
        failure_times_or_refuse(own, "A check", "Compare models by their `aic`, or run a backtest.")
        with np.errstate(all="ignore"):
            account = _account(own, process, named, changed)
            share = part_of(progress, position, position + 1, len(subjects))
            evidence = _evidence(own, account, named, options, len(subjects), share)
            rows: dict[str, tuple[Any, ...]] = {"tests": evidence.tests, "curves": evidence.curves}
            if account:
                rows["by_device"] = device_counts(account, options.level)
                rows["over_time"] = () if account.of_jobs else period_counts(account, options.level)
        for name, items in rows.items():
            found[name] += [_in_mode(item, mode if len(subjects) > 1 else None) for item in items]
        p_values += [] if evidence.p_value is None else [evidence.p_value]
        warnings += evidence.warnings
    p_value = min(min(p_values) * len(p_values), 1.0) if p_values else None
    verdict = _verdict(p_value, found["tests"], failures, options)
    listed: dict[str, Any] = {name: tuple(items) for name, items in found.items()}
    return replace(verdict, warnings=tuple(dict.fromkeys(warnings)), **listed)


def _subjects(
    fit: Fit, histories: Histories
) -> Iterator[tuple[str | None, Histories, Process | None, FitOptions]]:
    """Each model to check: its mode, its histories, its process if any, and the options that fit it."""
    process, named = fit.candidates[0].process if fit.candidates else None, plain(fit.options)
    if named.model == "duration":
        jobs, refit = job_model(histories, named)
        yield None, jobs, refit.candidates[0].process if refit.candidates else None, named
    elif fit.options.modes is None:
        yield None, histories, process, named
    else:
        by_mode = process.modes if isinstance(process, CompetingRisks) else {}
        modes = list(by_mode) or chosen_modes(histories, fit.options)[0]
        for mode in modes:
            if fit.report.selection and len(modes) > 1 and named.model != "post_action":
                own = (e.name for e in fit.report.parameters if f"{e.stratum}:".startswith(f"{mode}:"))
                named = replace(
                    named, covariates=tuple(dict.fromkeys(name.partition("=")[0] for name in own))
                )
            yield mode, only_mode(histories, mode), by_mode.get(mode), named


def _account(
    histories: Histories, process: Process | None, named: FitOptions, changed: bool
) -> Account | None:
    if process is None:
        return None
    if changed:
        process = _refitter(process, histories, named)(histories)
    account = Account(process, histories, named.model == "duration") if process else None
    if account is None or not np.isfinite(account.expected).all():
        raise InsufficientData("not_converged", _UNUSABLE)
    return account


def _refitter(
    process: Process, original: Histories, named: FitOptions
) -> Callable[[Histories], Process | None]:
    if isinstance(process, ComponentModel):
        return process.refitted
    submodels = submodels_of(process, original)

    def climb(histories: Histories) -> Process | None:
        peaks = {}
        for submodel in submodels:
            failures_or_refuse(submodel.within(histories))
            problem = submodel.on(histories)
            peaks[submodel] = maximise(
                problem.likelihood, submodel.model.vector, problem.space, gain_left=1e-6
            )
        if not all(peak.stationary for peak in peaks.values()):
            return None
        return with_models(
            process, submodels, lambda submodel: replace(submodel.model, vector=peaks[submodel].point)
        )

    def fit_again(histories: Histories) -> Process | None:
        fit = (fit_since_action if named.model == "duration" else fit_named)(histories, named, no_progress)
        return fit.candidates[0].process if fit.candidates and fit.report.converged else None

    return climb if is_parametric(process) else fit_again


def _evidence(
    histories: Histories,
    account: Account | None,
    named: FitOptions,
    options: CheckOptions,
    modes: int,
    progress: Progress,
) -> Evidence:
    partial = has_partial_likelihood(named) and not (account and is_parametric(account.process))
    seconds = modes * seconds_a_check(histories, named, replayed=not partial)
    affordable = min(MOST_RESAMPLED_SPELLS // len(histories.spells), int(MOST_SECONDS / seconds))
    usual = min(_MULTIPLIERS if partial else _REPLAYS, affordable)
    resamples = max(usual, FEWEST_RESAMPLES) if options.resamples is None else options.resamples
    affordable_resamples(histories, resamples)
    cure = f"Lower `resamples` to {affordable if affordable >= FEWEST_RESAMPLES else 0:,}."
    limit_work(resamples * seconds, MOST_SECONDS, "check", cure)
    if partial:
        plots = (
            simulated_evidence(account, lambda _: None, 0, options, progress).curves[:1] if account else ()
        )
        evidence = _martingale_evidence(
            histories, replace(named, level=options.level), resamples, options.seed, progress
        )
        return replace(evidence, curves=(*plots, *evidence.curves))
    if account is None:
        raise InsufficientData("not_converged", _UNUSABLE)
    return simulated_evidence(
        account, _refitter(account.process, histories, named), resamples, options, progress
    )


def _martingale_evidence(
    histories: Histories, named: FitOptions, resamples: int, seed: int, progress: Progress
) -> Evidence:
    tests = [replace(test, name="proportionality_trend") for test in proportionality(histories, named)]
    curves = []
    for path in cumulative_residuals(histories, named, resamples, seed, progress) if resamples else ():
        which: dict[str, Any] = {"name": path.check, "parameter": path.parameter, "stratum": path.stratum}
        null = NULLS[path.check].format(path.parameter)
        tests.append(HypothesisTest(**which, null=null, statistic=path.statistic, p_value=path.p_value))
        curves.append(Curve(**which, x=path.x, y=path.y, lower=path.lower, upper=path.upper))
    p_values = [test.p_value for test in tests if test.p_value is not None]
    overall = min(p_values) * len(p_values) if p_values and resamples else None
    return Evidence(tuple(tests), tuple(curves), overall)


def _in_mode(item: Any, mode: str | None) -> Any:
    return replace(item, stratum=f"{mode}:{item.stratum}" if item.stratum else mode) if mode else item


def _verdict(
    p_value: float | None, tests: list[HypothesisTest], failures: int, options: CheckOptions
) -> ModelChecks:
    if p_value is None:
        why = (
            "`resamples` was 0"
            if options.resamples == 0
            else "this model assumes nothing that they could test"
        )
        return ModelChecks(verdict="not_tested", explanation=f"The checks give no verdict: {why}.")
    if p_value > 1 - options.level + 1e-12:
        explanation = f"No check finds fault with this model (p = {p_value:.2f})."
        if failures < _FEW_FAILURES:
            explanation += f" The sample is only {failures}, so the checks would miss all but a gross fault."
        return ModelChecks(verdict="no_lack_of_fit", explanation=explanation, p_value=p_value)
    ranked = sorted((t for t in tests if t.p_value is not None), key=lambda test: test.p_value or 0)
    doubted = ranked[:1] + [test for test in ranked[1:4] if (test.p_value or 0) <= (1 - options.level) / 2]
    claims = dict.fromkeys(f'"{t.null[:-1]}"' + (f" ({t.stratum})" if t.stratum else "") for t in doubted)
    explanation = (
        f"This model does not fit the data (p = {p_value:.2g}). They contradict: {'; '.join(claims)}."
    )
    return ModelChecks(verdict="lack_of_fit", explanation=explanation, p_value=p_value)

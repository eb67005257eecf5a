"""The `auto` fit: the leading model's report, the leaderboard, and every plausible model for decisions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.inference.choice.estimates import posterior_report
from mendwise.inference.choice.findings import CLEAR_LEAD, findings_of
from mendwise.inference.choice.leaderboard import leaderboard_of, named_options
from mendwise.inference.choice.plausible import Choice, choose
from mendwise.inference.choice.self_check import poor_fit
from mendwise.inference.named import fit_in_full
from mendwise.inference.priors import fit_with_priors
from mendwise.models.design import failures_or_refuse
from mendwise.models.fit import Fit
from mendwise.models.intensity.context import Experience
from mendwise.models.options import FitOptions, Progress, part_of
from mendwise.models.report import FitReport

_FEW_FAILURES = 15
_FEW = Notice(
    "small_sample",
    "With so few failures, the estimates owe as much to what is usual for equipment as to this record. If "
    "you know more, give it in `priors`.",
)
_UNCERTAIN = Notice(
    "model_uncertain",
    "`parameters` and `tests` describe the leading model as if it had been named in advance, so they look "
    "surer than they are. `findings`, forecasts and schedules allow for the choice.",
)
_POSTERIOR_ONLY = Notice(
    "intervals_unavailable",
    "The leading model is not one of the named ones, so `lower` and `upper` come from its posterior. "
    "Name a model for profile or bootstrap intervals.",
)


def fit_auto(
    histories: Histories, asked: FitOptions, progress: Progress, experience: Experience | None = None
) -> Fit:
    if (asked.fixed or asked.priors) and not histories.spells.failures.any():
        return (fit_with_priors if asked.priors else fit_in_full)(histories, _as_stated(asked), progress)
    failures_or_refuse(histories)
    choice = choose(histories, asked, experience, progress=part_of(progress, 0, 0.7))
    candidates, named = choice.candidates, _fitted_by_name(choice, part_of(progress, 0.75, 0.9))
    usable = named is not None and named.report.converged and bool(named.candidates)
    if named and usable:
        leader = replace(choice.leader, named=named.candidates[0].process)
        candidates = (replace(candidates[0], process=leader), *candidates[1:])
    report = named.report if named and usable else _bounded(posterior_report(choice), named)
    return Fit(
        replace(
            report,
            findings=findings_of(choice),
            leaderboard=leaderboard_of(choice),
            warnings=(*report.warnings, *_notices(choice, report), *poor_fit(choice)),
        ),
        asked,
        candidates,
    )


def fit_for_decisions(
    histories: Histories,
    experience: Experience | None = None,
    serves: Mapping[str, Sequence[str]] | None = None,
    seed: int = 0,
) -> Fit:
    """The same candidates as `fit` gives, without the findings and the leaderboard, which take time."""
    failures_or_refuse(histories)
    options = FitOptions(seed=seed)
    choice = choose(histories, options, experience, serves)
    report = replace(posterior_report(choice, brief=True), warnings=(*histories.notices, *poor_fit(choice)))
    return Fit(report, options, choice.candidates)


def _as_stated(asked: FitOptions) -> FitOptions:
    """Without failures there is nothing to choose by, so the model is the one that the caller describes."""
    stated = {*asked.fixed, *asked.priors}
    if stated == {"rate"} or asked.baseline == "exponential":
        return replace(asked, model="nhpp", baseline="exponential", repair_effect=None, pm_effect=None)
    return replace(
        asked, model="virtual_age", pm_effect=asked.pm_effect or ("kijima2" if "pm_q" in stated else None)
    )


def _fitted_by_name(choice: Choice, progress: Progress) -> Fit | None:
    """Where a named model is the leader, its report has that model's estimates, intervals and tests."""
    if (options := named_options(choice.best.model, choice.context)) is None:
        return None
    try:
        fit = fit_in_full(choice.context.histories, options, progress)
    except InsufficientData as error:
        if error.code in ("too_many_resamples", "too_much_work"):
            raise
        return None
    return fit


def _bounded(report: FitReport, named: Fit | None) -> FitReport:
    """Say which estimates are finite only because of their priors."""
    diverging = (notice for notice in (named.report.warnings if named else ()) if notice.code == "diverging")
    notices = (replace(n, message=f"{n.message} The figures shown rest on a prior.") for n in diverging)
    return replace(report, warnings=(*report.warnings, *notices))


def _notices(choice: Choice, report: FitReport) -> Iterator[Notice]:
    if choice.context.options.intervals != "wald" and report.model == "auto":
        yield _POSTERIOR_ONLY
    if choice.context.failures < _FEW_FAILURES and report.model == "auto":
        yield _FEW
    if len(choice.candidates) > 1 and choice.ranked[0].weight < CLEAR_LEAD:
        yield _UNCERTAIN

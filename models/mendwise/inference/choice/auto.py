"""The `auto` fit: the leading model's report, the leaderboard, and every plausible model for decisions."""

from dataclasses import replace

import numpy as np

from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.inference.choice.contest import NO_ESTIMATE, Entrant, hold_contest
from mendwise.inference.choice.designs import affordable, designs_for
from mendwise.inference.choice.findings import Witness, findings_of, percent
from mendwise.inference.choice.weighing import Weighed, weigh
from mendwise.inference.draws import with_sample
from mendwise.inference.named import fit_in_full
from mendwise.inference.submodels import Submodel
from mendwise.models.design import failures_or_refuse
from mendwise.models.fit import Candidate, Fit
from mendwise.models.options import FitOptions, Progress, part_of
from mendwise.models.parametric.estimation import Estimation, estimate
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.problem import set_up
from mendwise.models.report import Finding, RankedModel, criteria, finite

_WITNESS_WEIGHT = 0.003
_CLEAR_LEAD = 0.8


def fit_auto(histories: Histories, asked: FitOptions, progress: Progress) -> Fit:
    failures = failures_or_refuse(histories)
    entrants = hold_contest(histories, asked, designs_for(histories, asked), part_of(progress, 0, 0.5))
    while not entrants[0].failure:
        weighed = weigh(histories, entrants, part_of(progress, 0.5, 0.65))
        leader = next(row.entrant for row in weighed if row.decision_weight)
        if leading := _confirmed(histories, leader, part_of(progress, 0.65, 0.9)):
            return _assembled(histories, asked, weighed, leading)
        failed = Entrant(leader.design, leader.options, leader.log_prior, failure=NO_ESTIMATE)
        entrants = [*(entrant for entrant in entrants if entrant is not leader), failed]
    # The plainest model names the cause, be it a missing covariate or one that diverges.
    plainest = fit_in_full(histories, entrants[0].options, part_of(progress, 0.65, 1))
    board = tuple(_ranked(Weighed(entrant, note=entrant.failure), failures) for entrant in entrants)
    return replace(plainest, report=replace(plainest.report, leaderboard=board), options=asked)


def _confirmed(histories: Histories, leader: Entrant, progress: Progress) -> Fit | None:
    """None if a full search shows that the contest's quicker one had stopped on a false peak."""
    try:
        fit = fit_in_full(histories, leader.options, progress)
    except InsufficientData as error:
        if error.code != "no_finite_estimate":
            raise
        return None
    return fit if fit.report.converged else None


def _assembled(histories: Histories, asked: FitOptions, weighed: list[Weighed], leading: Fit) -> Fit:
    kept, failures = [row for row in weighed if row.decision_weight], leading.report.failure_count
    witnesses = {row: _witness(histories, row) for row in _witnesses(weighed) if row is not kept[0]}
    report, model = leading.report, leading.candidates[0].process
    assert isinstance(model, ParametricModel)
    witnesses[kept[0]] = Witness(model, kept[0].weight)
    findings = findings_of(histories, list(witnesses.values()), asked.seed)
    report = replace(
        report,
        leaderboard=tuple(_ranked(row, failures) for row in weighed),
        findings=(*findings, _certainty(weighed, kept, failures)),
        warnings=(*report.warnings, *_caveats(kept, failures, asked)),
    )
    candidates = (Candidate(witnesses[r].model, r.decision_weight, r.entrant.design.label) for r in kept)
    return Fit(report, asked, tuple(candidates))


def _witnesses(weighed: list[Weighed]) -> list[Weighed]:
    """The rows of any weight, and the best with wear and with a repair count, which bound those effects."""
    fitted = [row for row in weighed if not row.entrant.failure]
    wearing = [row for row in fitted if row.entrant.design.baseline][:1]
    counting = [row for row in fitted if row.entrant.design.memory == "repair_count"][:1]
    return [r for r in fitted if r.decision_weight or r.weight > _WITNESS_WEIGHT or r in wearing + counting]


def _witness(histories: Histories, row: Weighed) -> Witness:
    entrant = row.entrant
    assert entrant.optimum
    problem, best = set_up(histories, entrant.options), entrant.optimum
    if row.decision_weight:
        found = estimate(problem, entrant.options, best.point)
        model = with_sample(Submodel(found.model(), histories), entrant.options.seed)
    else:
        model = Estimation(problem, best, best.covariance()).model()
    return Witness(model, max(row.weight, 1e-12))


def _ranked(row: Weighed, failures: int) -> RankedModel:
    entrant: Entrant = row.entrant
    options, size = entrant.options, int(entrant.space.free.sum()) if entrant.space else None
    value = entrant.optimum.value if entrant.optimum else np.nan
    aic, bic = criteria(value, size or 0, failures)
    return RankedModel(
        label=entrant.design.label,
        model=options.model,
        baseline=options.baseline,
        repair_effect=options.repair_effect,
        pm_effect=options.pm_effect,
        overhaul_effect=options.overhaul_effect,
        covariates=tuple(options.covariates or ()),
        frailty=options.frailty,
        parameter_count=size,
        log_likelihood=finite(value),
        aic=finite(aic),
        bic=finite(bic),
        holdout_log_likelihood=finite(row.holdout),
        weight=row.weight,
        decision_weight=row.decision_weight,
        note=row.note,
    )


def _certainty(weighed: list[Weighed], kept: list[Weighed], failures: int) -> Finding:
    leader, tried = kept[0], sum(not row.entrant.failure for row in weighed)
    basis = f"{failures:,} failure{'s' * (failures > 1)}"
    name = f'"{leader.entrant.design.label}"'
    clear = tried > 1 and leader.weight >= _CLEAR_LEAD
    if tried == 1:
        sentence = f"With {basis}, only one model could be fitted, {name}, so nothing was compared."
    elif clear:
        share = percent(leader.weight)
        sentence = f"From {basis}, {name} leads the {tried} models fitted, with {share} of the weight."
    else:
        sentence = (
            f"The data cannot tell which of the {tried} models fitted to {basis} is right: the one "
            f"reported, {name}, has {percent(leader.weight)} of the weight."
        )
    if len(kept) > 1:
        sentence += f" Forecasts and schedules average over {len(kept)} of them."
    return Finding(
        question="one_model_stands_out",
        answer="yes" if clear else "cannot_tell",
        probability=leader.weight if tried > 1 else None,
        sentence=sentence,
    )


def _caveats(kept: list[Weighed], failures: int, asked: FitOptions) -> list[Notice]:
    notices = []
    if not affordable(failures) and not (asked.fixed or asked.baseline):
        message = (
            "With fewer than 3 failures no finite estimate of wear can be trusted, so a constant rate is "
            "assumed. If the Weibull shape is known from elsewhere, give it in `fixed`."
        )
        notices.append(Notice("constant_rate_assumed", message))
    if len(kept) > 1 and kept[0].weight < _CLEAR_LEAD:
        message = (
            "`parameters` and `tests` describe the leading model as if it had been named in advance, so they "
            "look surer than they are. `findings`, forecasts and schedules allow for the choice."
        )
        notices.append(Notice("model_uncertain", message))
    return notices

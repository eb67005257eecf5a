"""The models that `auto` tried, and the named model that each is, where it is one."""

from dataclasses import replace

import numpy as np

from mendwise.histories import Kind
from mendwise.inference.choice.estimates import density_log_likelihood, free_parameters, log_window_widths
from mendwise.inference.choice.plausible import Choice
from mendwise.inference.choice.search import Tried
from mendwise.models.intensity.component import Components, Factor, Source
from mendwise.models.intensity.components.attributes import Attribute
from mendwise.models.intensity.components.background import Background
from mendwise.models.intensity.components.frailty import Frailty
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.likelihood import Likelihood
from mendwise.models.intensity.posterior import find_peak
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.options import Effect, FitOptions
from mendwise.models.report import RankedModel, criteria, finite

_HELD_OUT = 0.25
"""The share of each device's observed time."""
_FEWEST_TO_FIT, _FEWEST_TO_FORECAST = 10, 3
_FLAT = {"weibull": {"shape": 1.0}, "gamma": {"shape": 1.0}, "gumbel": {"growth": 0.0}}
"""What makes each baseline constant."""


def leaderboard_of(choice: Choice) -> tuple[RankedModel, ...]:
    context, listed, early = choice.context, choice.ranked, _beginning(choice)
    rows = []
    for row in listed:
        tried, kept = row.tried, row.decision_weight > 0
        named = named_options(tried.model, context)
        options, size = named or _nearest_options(tried.model, context), free_parameters(tried.peak)
        log_likelihood = density_log_likelihood(tried.peak, choice)
        aic, bic = criteria(log_likelihood, size, context.failures)
        rows.append(
            RankedModel(
                label=tried.peak.structure.label,
                model=named.model if named else "auto",
                baseline=options.baseline,
                repair_effect=options.repair_effect,
                pm_effect=options.pm_effect,
                overhaul_effect=options.overhaul_effect,
                covariates=tuple(options.covariates or ()),
                frailty=options.frailty,
                parameter_count=size,
                log_likelihood=finite(log_likelihood),
                aic=finite(aic),
                bic=finite(bic),
                holdout_log_likelihood=_holdout_score(tried, early, choice.blocks[0])
                if kept and early
                else None,
                weight=row.weight,
                decision_weight=row.decision_weight,
                note=None,
            )
        )
    return tuple(rows)


def named_options(model: Components, context: Context) -> FitOptions | None:
    """The options that fit this model by name. None if no named model says the same of this record."""
    (source, *others), tasks = Source.among(model), context.all_tasks.values()
    plain = (f.covariates and not (isinstance(f, Attribute) and f.logged) for f in Factor.among(model))
    if (context.histories.active_until < context.histories.exit).any():
        return None
    if others or not all(plain) or context.options.priors or not isinstance(source, Wear | Background):
        return None
    if isinstance(source, Wear):
        # The named models take all PMs as one task, and count Kijima I's gap from an action of any kind.
        effects = [source.repair, *(_effect_of(task.name, source) for task in tasks)]
        one_of_each = len({task.kind for task in tasks}) == len(tasks) or not source.tasks
        other_gaps = {"kijima1", "minimal"} <= {*effects[source.repairs_end_gap :]}
        if source.has_unknown_start or source.unrecorded or not one_of_each or other_gaps:
            return None
    return _nearest_options(model, context)


def _effect_of(task: str, part: Wear) -> Effect:
    return next((renewer.effect for renewer in part.tasks if renewer.task == task), "minimal")


def _nearest_options(model: Components, context: Context) -> FitOptions:
    asked = context.options
    covariates = dict.fromkeys(name for factor in Factor.among(model) for name in factor.covariates)
    options = replace(
        asked,
        model="nhpp",
        covariates=tuple(dict.fromkeys((*(asked.covariates or ()), *covariates))),
        frailty=Frailty() in model,
        variance="model",
        repair_effect=None,
        pm_effect=None,
    )
    if not (parts := Wear.among(model)):
        baseline = asked.baseline if asked.baseline in _FLAT else "exponential"
        return replace(options, baseline=baseline, fixed={**asked.fixed, **_FLAT.get(str(baseline), {})})
    part = max(parts, key=lambda part: len(part.tasks))
    options = replace(options, baseline=part.baseline)
    if not part.tasks and part.repair == "minimal":
        return options
    on_record: dict[Kind, Effect] = {task.kind: "minimal" for task in context.all_tasks.values()}
    effects = on_record | {context.tasks[renewer.task].kind: renewer.effect for renewer in part.tasks}
    return replace(
        options,
        model="virtual_age",
        repair_effect=part.repair,
        pm_effect=effects.get(Kind.PM, "minimal"),
        overhaul_effect=effects.get(Kind.OVERHAUL, "perfect"),
    )


def _beginning(choice: Choice) -> Timeline | None:
    """The record without the end of each device's. None where either part has too few failures."""
    histories = choice.context.histories
    spells, cut = histories.spells, histories.exit - _HELD_OUT * (histories.exit - histories.entry)
    # Judging a spell by its start keeps the cut from depending on how the spell ends.
    early = spells.observed & (spells.born + spells.start < cut[spells.device] * (1 - 1e-9))
    enough = (
        spells.failures[early].sum() >= _FEWEST_TO_FIT
        and spells.failures[~early].sum() >= _FEWEST_TO_FORECAST
    )
    if not enough or len(choice.blocks) > 1:
        return None
    return Timeline(replace(histories, restriction=lambda tally: early), choice.facts.usual_intervals)


def _holdout_score(tried: Tried, early: Timeline, whole: Timeline) -> float | None:
    refit = find_peak(tried.peak.structure, [early], tried.peak.vector)
    with np.errstate(all="ignore"):
        score = Likelihood(refit.structure, [whole]).values(refit.vector[None])[0] - refit.log_likelihood
    return finite(score - log_window_widths(whole) + log_window_widths(early))

"""Which models `auto` may try on a record, where it starts, and how likely each is beforehand."""

import math
from collections import Counter

from mendwise.errors import InvalidInput
from mendwise.models.intensity.component import ALL_MODES, Component, Components, Source
from mendwise.models.intensity.components.background import LEVEL_SPREAD, Background, parts, pools
from mendwise.models.intensity.components.covariates import Covariate
from mendwise.models.intensity.components.drift import Drift
from mendwise.models.intensity.components.frailty import Frailty
from mendwise.models.intensity.components.raised_work import RaisedWork, RaisesWork, WriteUp
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.context import Context
from mendwise.models.parametric.baselines import BASELINES

_OF_BASELINES = {parameter.name for baseline in BASELINES.values() for parameter in baseline.parameters}
_OWN_MODE_ODDS = 0.15


def opening_model(context: Context) -> Components:
    """The plainest model that has all that the caller asked for."""
    options, stated = context.options, _stated(context)
    given: set[Component] = {*Covariate.asked_for(context)[0], *[Frailty()] * ("frailty_variance" in stated)}
    given |= {RaisedWork(WriteUp.of(name, True, context)) for name in context.finds}
    part = Wear.plain(ALL_MODES, context)
    for task in context.acting_tasks:
        q_name, asked = f"{task.kind.name.lower()}_q", context.effect_asked(task)
        if q_name in stated and q_name not in {renewer.q_name for renewer in part.tasks}:
            part = part.renewed(task.name, asked or "kijima2", context)
    renewed = [
        part.renewed(task.name, context.effect_asked(task) or "perfect", context)
        for task in context.acting_tasks
    ]
    for source in (Background(ALL_MODES, context.rate), part, *renewed):
        if is_eligible(model := frozenset({source, *given}), context):
            return model
    detail = f"No model of `auto` has {' and '.join(stated)} on this record. Name a model."
    raise InvalidInput.at("/fixed" if options.fixed else "/priors", detail)


def is_eligible(model: Components, context: Context) -> bool:
    return (
        bool(parts(model))
        and _explains_every_order(model, context)
        and _honours(model, context)
        and not Drift.confounded(model, context)
    )


def _stated(context: Context) -> list[str]:
    return [*context.options.fixed, *context.options.priors]


def _explains_every_order(model: Components, context: Context) -> bool:
    general, *named = pools(model)
    marked = {source.write_up.task for source in RaisesWork.among(model) if source.marked}
    apart = sorted(mode for modes in named for mode in modes.named)
    return general.but and list(general.named) == apart and marked == context.finds.keys()


def _honours(model: Components, context: Context) -> bool:
    options, stated = context.options, _stated(context)
    held = Counter(parameter.name for component in model for parameter in component.parameters)
    if any(held[name] != 1 for name in stated) or (
        _OF_BASELINES.intersection(stated) and len(parts(model)) > 1
    ):
        return False
    for part in Wear.among(model):
        effects = [(options.repair_effect, part.repair), (options.baseline, part.baseline)]
        effects += [(context.effect_asked(context.tasks[r.task]), r.effect) for r in part.tasks]
        unrenewed = not part.tasks and any(
            context.effect_asked(t) not in (None, "minimal") for t in context.acting_tasks
        )
        if unrenewed or any(asked not in (None, effect) for asked, effect in effects):
            return False
    return all(_as_served(source, context) for source in parts(model))


def _as_served(source: Source, context: Context) -> bool:
    """Whether each task that acts on it may, by the caller's word, act on all its modes."""
    own = {mode for mode in context.mode_counts if (mode in source.modes.named) != source.modes.but}
    told = (set(context.serves[task]) for task in source.after_tasks if task in context.serves)
    # Modes that the record never names cannot be told from the rest.
    return all(own <= served or not served & context.mode_counts.keys() for served in told)


def log_prior(model: Components, context: Context) -> float:
    odds = (c.prior_odds(context) * c.odds_beside(model, context) for c in Component.among(model))
    total = sum(map(math.log, odds))
    for modes in pools(model)[1:]:
        # A pooled mode gets its share of the failures for nothing, so one apart is refunded its own.
        information = context.failures * modes.share * (1 - modes.share)
        total += math.log(_OWN_MODE_ODDS) + math.log1p(LEVEL_SPREAD**2 * information) / 2
    return total

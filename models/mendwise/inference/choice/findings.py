"""What the models, taken together, say in plain words.

Wear, PM and repairs are judged on simulated new devices, drawn from the models that make the forecasts. So
the answers do not depend on how any one model is written, and cannot disagree with a forecast.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Kind
from mendwise.histories.practice import Task
from mendwise.inference.choice.plausible import Choice
from mendwise.inference.choice.ratios import SURE, Ratios, at_most, rounded
from mendwise.inference.choice.weighing import PARTS
from mendwise.models.intensity.cohort import ComponentCohort
from mendwise.models.intensity.component import Component
from mendwise.models.intensity.components.wear import Wear
from mendwise.models.intensity.model import ComponentModel
from mendwise.models.process import Origin
from mendwise.models.report import Answer, Finding
from mendwise.wording import many, percent

CLEAR_LEAD = 0.8
_LIKELY = 0.8
_LEAST_HEARD = 0.002
"""Models too light for decisions still have their say here, lest many small doubts pass for certainty."""
_SLIGHT, _SLIGHT_HARM = 1.25, 1.1
"""A rate that changes by less than this factor is as good as unchanged."""
_FEWEST_TO_RULE_OUT = 15
"""With fewer failures, a low chance of an effect is the prior's doing."""
_CLAIMS = {
    "repeat_calls": "a repair is soon followed by another",
    "pm_raises_work": "repairs gather at or just after PMs",
    "seasonal": "failures follow the time of year",
    "drifts": "the whole fleet's failure rate moves with the calendar",
    "devices_differ": "some devices fail more than others of their kind",
}


def findings_of(choice: Choice) -> tuple[Finding, ...]:
    context, spells = choice.context, choice.context.histories.spells
    views = [row for row in choice.ranked if row.respect == PARTS and row.chance >= _LEAST_HEARD]
    unheard = {row: row.chance for row in views if not row.decision_weight}
    heard = {row: row.decision_weight * (1 - sum(unheard.values())) for row in choice.models} | unheard
    cohorts = [_new_devices(choice.models.get(row) or choice.model_of(row.tried), choice) for row in heard]
    weights = np.concatenate(
        [np.full(len(c), w / len(c)) for c, w in zip(cohorts, heard.values(), strict=True)]
    )

    def pooled(ratio: Callable[[ComponentCohort], Floats]) -> Ratios:
        with np.errstate(all="ignore"):
            return Ratios(
                np.nan_to_num(np.concatenate([ratio(cohort) for cohort in cohorts]), nan=1.0), weights
            )

    def span(time: float) -> str:
        return f"{rounded(time)} {context.histories.time_unit}"

    enough = context.failures >= _FEWEST_TO_RULE_OUT
    found = [_wear(pooled(lambda cohort: _wear_ratio(cohort, context.typical_age)), enough)]
    if context.tasks:
        by_task = {
            task: pooled(partial(_action_ratio, task=task, gap=task.interval))
            for task in context.tasks.values()
        }
        task = max(
            by_task, key=lambda task: (round(by_task[task].falls, 2), -by_task[task].quantile(1 - SURE))
        )
        one = "one" if len(by_task) == 1 else f'one "{task.name}"'
        found.append(_pm(by_task[task], one, span(task.interval), enough))
    else:
        found.append(_unseen("pm_helps", "PM"))
    if spells.opened_by(Kind.REPAIR)[spells.observed].any() and context.times_known:
        gap = min(1 / context.rate, context.typical_age / 2)
        found.append(_repairs(pooled(lambda cohort: _action_ratio(cohort, None, gap)), span(gap), enough))
    else:
        found.append(_unseen("repairs_harm", "repair at a known time"))
    return (*found, _certainty(choice), *(_presence(question, choice, enough) for question in _CLAIMS))


def _new_devices(model: ComponentModel, choice: Choice) -> ComponentCohort:
    histories, size = choice.context.histories, len(model.sample)
    draws = np.pad(model.sample, ((0, 0), (0, model.dimension - 1)))
    spell = np.full(size, histories.spells.observed.argmax())
    return ComponentCohort(
        model, Origin(histories, spell, draws, np.arange(size), np.full(size, 0.5), new=True)
    )


def _wear_ratio(cohort: ComponentCohort, oldest: float) -> Floats:
    """Over as long a run as the record has seen the model's parts make."""
    run = max((part.span for part in Wear.among(cohort.model.structure.components)), default=oldest)
    run = min(
        [run, *(part.span for part in Wear.among(cohort.model.structure.components) if not part.falling)]
    )
    half, whole = (cohort.breakdowns(np.full(len(cohort), run * share)) for share in (0.5, 1.0))
    return whole / half - 1


def _action_ratio(new: ComponentCohort, task: Task | None, gap: float) -> Floats:
    """Breakdowns to expect in the second `gap` with the task or a repair at its start, over those without."""
    cohort, span, everyone = (
        new.take(np.arange(len(new))),
        np.full(len(new), gap),
        np.ones(len(new), dtype=bool),
    )
    cohort.run(span)
    without, middling = cohort.breakdowns(span), (np.arange(len(new)) * 0.618034 + 0.5) % 1
    if task:
        cohort.serve(task, everyone, lambda field: np.zeros(len(new)), lambda: middling)
    else:
        cohort.act(np.full(len(new), Kind.REPAIR), lambda field: np.zeros(len(new)), lambda: middling)
    return cohort.breakdowns(span) / without


def _wear(ratios: Ratios, enough: bool) -> Finding:
    later = "late in a run without maintenance than early in it"
    answer: Answer = "no"
    if ratios.rises >= SURE:
        size = ratios.times("as often as early in it")
        answer, sentence = (
            "yes",
            f"The equipment wears out: late in a run without maintenance it fails {size}.",
        )
    elif ratios.falls >= SURE:
        sentence = f"The equipment does not wear out: failures are {ratios.cut} rarer {later}."
    elif enough and ratios.quantile(SURE) < _SLIGHT:
        sentence = f"No wear that matters shows: failures are at most {at_most(_SLIGHT)} commoner {later}."
    else:
        answer = "cannot_tell"
        sentence = f"The data cannot tell whether the equipment wears out. {_odds(ratios.rises)}"
    return Finding(question="wears_out", answer=answer, probability=ratios.rises, sentence=sentence)


def _pm(ratios: Ratios, one: str, gap: str, enough: bool) -> Finding:
    failures = f"the failures of the next {gap}"
    answer: Answer = "no"
    if ratios.falls >= SURE:
        answer, sentence = "yes", f"PM helps: {one} cuts {failures} by {ratios.cut}."
    elif ratios.rises >= SURE:
        sentence = f"PM does harm: {one} raises {failures} by {ratios.rise}."
    elif enough and ratios.quantile(1 - SURE) > 1 / _SLIGHT:
        sentence = f"PM shows little or no good: {one} cuts {failures} by at most {at_most(1 / _SLIGHT)}."
    else:
        answer, sentence = "cannot_tell", f"The data cannot tell whether PM helps. {_odds(ratios.falls)}"
    return Finding(question="pm_helps", answer=answer, probability=ratios.falls, sentence=sentence)


def _repairs(ratios: Ratios, gap: str, enough: bool) -> Finding:
    failures = f"the failures of the next {gap}"
    answer: Answer = "no"
    if ratios.rises >= SURE:
        answer = "yes"
        sentence = f"Repairs do harm, or failures come in clusters: one raises {failures} by {ratios.rise}."
    elif ratios.falls >= SURE:
        sentence = f"Repairs do good: one cuts {failures} by {ratios.cut}."
    elif enough and ratios.quantile(SURE) < _SLIGHT_HARM:
        sentence = (
            f"Repairs do no harm that matters: one raises {failures} by at most {at_most(_SLIGHT_HARM)}."
        )
    else:
        answer, sentence = (
            "cannot_tell",
            f"The data cannot tell whether repairs do harm. {_odds(ratios.rises)}",
        )
    return Finding(question="repairs_harm", answer=answer, probability=ratios.rises, sentence=sentence)


def _unseen(question: str, action: str) -> Finding:
    sentence = f"The data cannot tell what a {action} does: the record holds no running time after one."
    return Finding(question=question, answer="cannot_tell", sentence=sentence)


def _presence(question: str, choice: Choice, enough: bool) -> Finding:
    """The weight of the models that have a component which answers the question."""
    claim, finding = _CLAIMS[question], Finding(question=question, answer="cannot_tell", sentence="")

    def answering(components: Iterable[Component]) -> list[Component]:
        return [component for component in Component.among(components) if component.answers == question]

    if not any(answering(row.tried.model) for row in choice.ranked):
        return replace(
            finding, sentence=f"The data cannot tell whether {claim}: this record gives no way to look."
        )
    present, changes = bool(answering(choice.best.model)), defaultdict[Hashable, float](float)
    for row in choice.ranked:
        changes[row.respect] += row.chance * (bool(answering(row.tried.model)) != present)
    unchanged = math.prod(1 - min(chance, 1.0) for chance in changes.values())
    chance = unchanged if present else 1 - unchanged
    finding, leader = replace(finding, probability=chance), choice.leader
    if present and chance >= SURE:
        unit, places = choice.context.histories.time_unit, leader.structure.places
        effects = [
            c.effect(leader.sample[:, places[c]].T, unit) for c in answering(leader.structure.components)
        ]
        return replace(
            finding, answer="yes", sentence=" ".join([f"{claim[0].upper()}{claim[1:]}.", *effects[:3]])
        )
    if enough and chance <= 1 - SURE:
        return replace(finding, answer="no", sentence=f"There is no sign that {claim}.")
    return replace(finding, sentence=f"The data cannot tell whether {claim}. {_odds(chance)}")


def _certainty(choice: Choice) -> Finding:
    leader, weight, tried = choice.best, choice.ranked[0].weight, len(choice.ranked)
    basis, name = many(choice.context.failures, "failure"), f'"{leader.peak.structure.label}"'
    clear = tried > 1 and weight >= CLEAR_LEAD
    if tried == 1:
        sentence = f"With {basis}, only one model could be fitted, {name}, so nothing was compared."
    elif clear:
        sentence = (
            f"From {basis}, {name} leads the {tried} models fitted, with {percent(weight)} of the weight."
        )
    else:
        sentence = (
            f"The data cannot tell which of the {tried} models fitted to {basis} is right: the one "
            f"reported, {name}, has {percent(weight)} of the weight."
        )
    if len(choice.candidates) > 1:
        sentence += f" Forecasts and schedules average over {len(choice.candidates)} of them."
    return Finding(
        question="one_model_stands_out",
        answer="yes" if clear else "cannot_tell",
        probability=weight if tried > 1 else None,
        sentence=sentence,
    )


def _odds(chance: float) -> str:
    if chance >= _LIKELY:
        return f"It is likely ({math.floor(100 * chance)}%), but short of the {SURE:.0%} needed."
    return f"The chance is about {chance:.0%}." if chance > 0.2 else "There is little sign of it."

"""What the models, taken together, say in plain words.

Each question is put to simulated new devices, drawn from every contending model and its uncertainty,
so the answer does not depend on how any one model is written.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.histories import Histories, Kind
from mendwise.inference.choice.designs import follows
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.process import Cohort, Origin
from mendwise.models.report import Answer, Finding

SURE = 0.95
_LIKELY = 0.8
_DRAWS = 400
_NO_EFFECT = 1e-6
_FEWEST_TO_CLEAR_REPAIRS = 15
_SLIGHT = 1.25
"""A rate that changes by less than this factor is as good as unchanged."""
_SLIGHT_HARM = 1.1


@dataclass(frozen=True, eq=False)
class Witness:
    model: ParametricModel
    weight: float


@dataclass(frozen=True, eq=False)
class _Ratios:
    """Draws of the factor by which something changes the failures to expect."""

    values: Floats
    weights: Floats

    def chance(self, event: Flags) -> float:
        return float(self.weights[event].sum() / self.weights.sum())

    def quantile(self, share: float) -> float:
        return float(np.quantile(self.values, share, weights=self.weights, method="inverted_cdf"))

    def among(self, chosen: Flags) -> "_Ratios | None":
        return _Ratios(self.values[chosen], self.weights[chosen]) if self.weights[chosen].any() else None

    @property
    def rises(self) -> float:
        return self.chance(self.values > 1 + _NO_EFFECT)

    @property
    def falls(self) -> float:
        return self.chance(self.values < 1 - _NO_EFFECT)

    @property
    def possible_effects(self) -> "_Ratios | None":
        """Absence of an effect is judged by the models that allow one, or the prior would decide it."""
        return self.among(np.abs(self.values - 1) > _NO_EFFECT)

    def size(self, words: Callable[[float], str], unit: str = "", *, falling: bool = False) -> str:
        """The median in these words, and the range that leaves 5% on each side."""
        low, middle, high = (words(self.quantile(share)) for share in (1 - SURE, 0.5, SURE))
        ends = f"{high} to {low}" if falling else f"{low} to {high}"
        return middle + unit + ("" if low == high else f" (90% range {ends})")

    @property
    def cut(self) -> str:
        return self.size(_change, falling=True)

    @property
    def rise(self) -> str:
        return self.size(_change)


def findings_of(histories: Histories, witnesses: Sequence[Witness], seed: int) -> list[Finding]:
    generator, spells = np.random.default_rng(seed), histories.spells
    cohorts = [_new_devices(histories, witness.model, generator) for witness in witnesses]
    weights = np.repeat([witness.weight for witness in witnesses], _DRAWS)
    exposure = float(spells.length[spells.observed].sum())

    def pooled(parts: list[Floats]) -> _Ratios:
        return _Ratios(np.clip(np.nan_to_num(np.concatenate(parts), nan=1.0), 1e-6, 1e6), weights)

    def after(kind: Kind) -> tuple[_Ratios, str]:
        actions = int(spells.opened_by(kind)[spells.observed].sum())
        gap = exposure / (actions + len(np.unique(spells.device[spells.observed])))
        # No model is asked about ages beyond those that it has seen.
        gap = min(gap, float(np.median([witness.model.oldest for witness in witnesses])))
        return pooled([_action_ratio(c, kind, gap) for c in cohorts]), f"{_figure(gap)} {histories.time_unit}"

    with np.errstate(all="ignore"):
        wear = pooled([_wear_ratio(c, w.model.oldest) for c, w in zip(cohorts, witnesses, strict=True)])
        found = [_wear(wear)]
        found.append(_pm(*after(Kind.PM)) if follows(histories, "pm_count") else _unseen("pm_helps", "PM"))
        if not follows(histories, "repair_count"):
            return [*found, _unseen("repairs_harm", "repair")]
        counted = np.repeat(["repair_count" in witness.model.covariates for witness in witnesses], _DRAWS)
        counted &= spells.failures.sum() >= _FEWEST_TO_CLEAR_REPAIRS
        repairs = float(spells.failures.sum() / spells.new_life.sum())
        return [
            *found,
            _repairs(after(Kind.REPAIR)[0], counted, min(1.5 ** (1 / max(repairs, 1)), _SLIGHT_HARM)),
        ]


def _new_devices(histories: Histories, model: ParametricModel, generator: np.random.Generator) -> Cohort:
    draws = model.draw(generator.standard_normal((_DRAWS, model.dimension)))
    spell = np.full(_DRAWS, histories.spells.observed.argmax())
    return model.cohort(Origin(histories, spell, draws, np.arange(_DRAWS), np.full(_DRAWS, 0.5), new=True))


def _wear_ratio(cohort: Cohort, oldest: float) -> Floats:
    half, whole = (cohort.cumulative(np.full(len(cohort), oldest * share)) for share in (0.5, 1.0))
    return whole / half - 1


def _action_ratio(new: Cohort, kind: Kind, gap: float) -> Floats:
    """Failures to expect in the second `gap` with the action at its start, over those without."""
    cohort, span = new.take(np.arange(len(new))), np.full(len(new), gap)
    cohort.run(span)
    without = cohort.cumulative(span)
    cohort.act(np.full(len(new), kind), lambda field: np.zeros(len(new)), lambda: np.full(len(new), 0.5))
    return cohort.cumulative(span) / without


def _wear(ratios: _Ratios) -> Finding:
    later = "late in a run without maintenance than early in it"
    answer: Answer = "no"
    if ratios.rises >= SURE:
        size = ratios.size(_figure, " times as often as early in it")
        answer = "yes"
        sentence = f"The equipment wears out: late in a run without maintenance it fails {size}."
    elif ratios.falls >= SURE:
        sentence = f"The equipment does not wear out: failures are {ratios.cut} rarer {later}."
    elif (effects := ratios.possible_effects) and (most := effects.quantile(SURE)) < _SLIGHT:
        sentence = (
            f"The equipment shows no wear that matters: failures are at most {_most(most)} commoner {later}."
        )
    else:
        answer = "cannot_tell"
        sentence = f"The data cannot tell whether the equipment wears out. {_odds(ratios, ratios.rises)}"
    return Finding(question="wears_out", answer=answer, probability=ratios.rises, sentence=sentence)


def _pm(ratios: _Ratios, gap: str) -> Finding:
    failures = f"the failures of the next {gap}"
    answer: Answer = "no"
    if ratios.falls >= SURE:
        answer, sentence = "yes", f"PM helps: one cuts {failures} by {ratios.cut}."
    elif ratios.rises >= SURE:
        sentence = f"PM does harm: one raises {failures} by {ratios.rise}."
    elif (effects := ratios.possible_effects) and (least := effects.quantile(1 - SURE)) > 1 / _SLIGHT:
        sentence = f"PM does little or no good: one cuts {failures} by at most {_most(2 - least)}."
    else:
        answer = "cannot_tell"
        sentence = f"The data cannot tell whether PM helps. {_odds(ratios, ratios.falls)}"
    return Finding(question="pm_helps", answer=answer, probability=ratios.falls, sentence=sentence)


def _repairs(ratios: _Ratios, counted: Flags, slight: float) -> Finding:
    lasting = ratios.among(counted)
    answer: Answer = "no"
    if ratios.rises >= SURE:
        answer = "yes"
        sentence = (
            f"Repairs do harm, or failures come in clusters: one raises the failure rate by {ratios.rise}."
        )
    elif ratios.falls >= SURE:
        sentence = f"Repairs do good: one cuts the failure rate by {ratios.cut}."
    elif lasting and (most := max(lasting.quantile(SURE), ratios.quantile(SURE))) < slight:
        sentence = f"Repairs do no harm that matters: one raises the failure rate by at most {_most(most)}."
    else:
        answer = "cannot_tell"
        sentence = f"The data cannot tell whether repairs do harm. {_odds(ratios, ratios.rises)}"
    return Finding(question="repairs_harm", answer=answer, probability=ratios.rises, sentence=sentence)


def _unseen(question: str, action: str) -> Finding:
    sentence = f"The data cannot tell what a {action} does: the record holds no running time after one."
    return Finding(question=question, answer="cannot_tell", sentence=sentence)


def _odds(ratios: _Ratios, chance: float) -> str:
    if ratios.possible_effects is None:
        return "No model that would show it could be fitted."
    if chance >= _LIKELY:
        return f"It is likely ({math.floor(100 * chance)}%), but short of the {SURE:.0%} needed."
    return f"The chance is {percent(chance)}." if chance > 0.2 else "There is little sign of it."


def percent(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"about {share:.0%}"


def _change(ratio: float) -> str:
    return "over 99%" if ratio < 0.01 else f"{_figure(round(abs(ratio - 1) * 100, 1))}%"


def _most(ratio: float) -> str:
    return f"{max(math.ceil((ratio - 1) * 100), 1)}%"


def _figure(value: float) -> str:
    """Two significant digits, or three just above 1."""
    return f"{value:.2f}" if 1 < value < 1.095 else f"{float(f'{value:.2g}'):,.10g}"

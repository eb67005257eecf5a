"""The models that `auto` may choose from, and how likely each is before the data are seen."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

from mendwise.errors import InvalidInput
from mendwise.histories import Histories
from mendwise.models.options import BaselineName, Effect, FitOptions
from mendwise.models.parametric.baselines import BASELINES

# Each trait's values with their prior odds, the usual one first.
_BASELINES = {"weibull": 0.7, "gumbel": 0.15, "lognormal": 0.15}
_REPAIRS = {"minimal": 0.45, "perfect": 0.25, "kijima1": 0.15, "kijima2": 0.15}
_PMS = {"perfect": 0.3, "minimal": 0.25, "kijima1": 0.2, "kijima2": 0.25}
_OVERHAULS = {"perfect": 0.6, "minimal": 0.15, "kijima2": 0.25}
_MEMORIES = {None: 0.7, "repair_count": 0.1, "pm_count": 0.07, "last_was_pm": 0.07, "age": 0.06}
_FRAILTY = {False: 0.65, True: 0.35}
_CONSTANT_RATE = 0.25

_FLAT = {"weibull": {"shape": 1.0}, "gamma": {"shape": 1.0}, "gumbel": {"growth": 0.0}, "exponential": {}}
"""What makes each baseline constant."""
_EFFECT_WORDS = {
    "minimal": "{} leaves wear as it was",
    "perfect": "{} renews",
    "kijima1": "{} undoes part of the latest wear (Kijima I)",
    "kijima2": "{} undoes part of all wear (Kijima II)",
}
_MEMORY_WORDS = {
    "repair_count": "each repair multiplies the rate",
    "pm_count": "each PM multiplies the rate",
    "last_was_pm": "the rate differs between a PM and the next repair",
    "age": "the rate also drifts with total age",
}


@dataclass(frozen=True)
class Design:
    """One candidate. `None` marks an effect that has no meaning, for want of wear or of such actions."""

    baseline: BaselineName | None
    """None for a constant rate."""
    repair: Effect | None
    pm: Effect | None
    overhaul: Effect | None
    memory: str | None
    """A derived covariate through which the past moves the rate."""
    frailty: bool

    @cached_property
    def effects(self) -> dict[str, Effect]:
        given = {"repair": self.repair, "pm": self.pm, "overhaul": self.overhaul}
        return {action: effect for action, effect in given.items() if effect}

    @cached_property
    def traits(self) -> tuple[Any, ...]:
        return self.baseline, self.repair, self.pm, self.overhaul, self.memory, self.frailty

    @property
    def label(self) -> str:
        parts = [f"{self.baseline.capitalize()} hazard" if self.baseline else "Flat hazard"]
        parts += [_EFFECT_WORDS[e].format(action.replace("pm", "PM")) for action, e in self.effects.items()]
        parts += [_MEMORY_WORDS[self.memory]] if self.memory else []
        return ", ".join(parts + ["devices differ"] * self.frailty)

    def own_parameters(self) -> set[str]:
        """Those beyond the baseline's and the caller's covariates."""
        names = {f"{action}_q" for action, effect in self.effects.items() if effect.startswith("kijima")}
        return names | {name for name in (self.memory, self.frailty and "frailty_variance") if name}

    def options(self, asked: FitOptions) -> FitOptions:
        """The named model that this is."""
        covariates = (*(asked.covariates or ()), *([self.memory] if self.memory else []))
        named = replace(asked, covariates=covariates, frailty=self.frailty, variance="model")
        named = replace(named, model="cox" if self.memory else "nhpp", baseline=self.baseline)
        if self.baseline is None:
            baseline = asked.baseline or "exponential"
            return replace(named, baseline=baseline, fixed={**asked.fixed, **_FLAT[baseline]})
        if set(self.effects.values()) == {"minimal"}:
            return named
        return replace(
            named,
            model="virtual_age",
            repair_effect=self.repair,
            pm_effect=self.pm or "minimal",
            overhaul_effect=self.overhaul or "perfect",
        )


def designs_for(histories: Histories, asked: FitOptions) -> dict[Design, float]:
    """The designs that suit the record and the options, with their log priors."""
    fitting = {d: prior for d, prior in _every_design(histories, asked) if _honours(d, asked)}
    if not fitting:
        detail = f"No model of `auto` has {' and '.join(asked.fixed)} on this record. Name a model."
        raise InvalidInput.at("/fixed", detail)
    sizes = {d: len((_form(d) | d.own_parameters()) - asked.fixed.keys()) for d in fitting}
    most = max(affordable(int(histories.spells.failures.sum())), min(sizes.values()))
    return {design: prior for design, prior in fitting.items() if sizes[design] <= most}


def affordable(failures: int) -> int:
    """How many parameters, beyond the level of the rate, this many failures can bear."""
    return (failures + 3) // 6


def follows(histories: Histories, count: str) -> bool:
    """Whether any observed time comes after the action that `count` counts."""
    return bool(histories.tally[count][histories.spells.observed].any())


def _every_design(histories: Histories, asked: FitOptions) -> Iterator[tuple[Design, float]]:
    repaired, serviced = follows(histories, "repair_count"), follows(histories, "pm_count")
    absent: Mapping[Any, float] = {None: 1.0}
    wear: list[Mapping[Any, float]] = [
        {asked.baseline: 1.0} if asked.baseline else _BASELINES,
        # With nothing seen after a repair, both extremes stay, so that forecasts show the doubt.
        _REPAIRS if repaired else {"minimal": 0.5, "perfect": 0.5},
        _PMS if serviced else absent,
        _OVERHAULS if follows(histories, "overhaul_count") else absent,
    ]
    seen = {None: True, "repair_count": repaired, "pm_count": serviced, "age": repaired or serviced}
    seen["last_was_pm"] = repaired and serviced
    memories = {m: odds for m, odds in _MEMORIES.items() if seen[m] and m not in (asked.covariates or ())}
    frailties = _FRAILTY if histories.device_count >= 3 and repaired else {False: 1.0}
    families = [([absent] * 4, _CONSTANT_RATE)] if (asked.baseline or "weibull") in _FLAT else []
    families += [(wear, 1 - _CONSTANT_RATE)] if asked.baseline != "exponential" else []
    for traits, share in families:
        for chosen in product(*(trait.items() for trait in (*traits, memories, frailties))):
            values, odds = zip(*chosen, strict=True)
            design = Design(*values)
            # Where nothing sets the clock back, a drift with age only repeats the baseline.
            if design.memory != "age" or set(design.effects.values()) - {"minimal"}:
                yield design, math.log(share * math.prod(odds))


def _form(design: Design) -> set[str]:
    """The baseline's parameters other than its level."""
    return {p.name for p in BASELINES[design.baseline or "exponential"].parameters[:-1]}


def _honours(design: Design, asked: FitOptions) -> bool:
    """Whether the design has every parameter that the caller holds fixed."""
    if not asked.fixed:
        return True
    level = BASELINES[design.baseline or asked.baseline or "exponential"].parameters[-1].name
    known = {level, *_form(design), *design.own_parameters(), *(asked.covariates or ())}
    return all(name in known or name.partition("=")[0] in (asked.covariates or ()) for name in asked.fixed)

"""Whether one model is another with some parameters held, and which."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from mendwise.models.parametric.baselines import (
    Baseline,
    ExpectedCountFeedback,
    Exponential,
    Gamma,
    Gumbel,
    TrendAndRenewal,
    Weibull,
)
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.structure import FRAILTY
from mendwise.models.parametric.virtual_age import VirtualAgeClock


class NotNested(Exception):
    """Says what the smaller model has that the larger cannot imitate."""


@dataclass(frozen=True)
class Restriction:
    name: str
    value: float
    on_bound: bool = False


def restrictions(
    small: ParametricModel, large: ParametricModel, actions: Collection[str]
) -> list[Restriction]:
    """What must be held in `large` to give `small`. Only the `actions` on record can make a difference."""
    mine, theirs = _held(small), _held(large)
    needed = dict(_baseline(small.structure.baseline, large.structure.baseline))
    timeless = isinstance(small.structure.baseline, Exponential)
    if (
        small.structure.terms
        and not timeless
        and small.structure.clock.accelerated != large.structure.clock.accelerated
    ):
        raise NotNested("covariates that act in another way")
    needed |= _effects(small, large, actions, timeless)
    if large.structure.frailty and not small.structure.frailty:
        needed[FRAILTY.name] = 0.0
    needed |= {term.name: 0.0 for term in large.structure.terms if term not in small.structure.terms}
    intercept = small.structure.names[small.structure.intercept_index]
    idle = {f"{action}_q" for action in ("repair", "pm", "overhaul") if action not in actions}
    for name in set(small.structure.names) - set(large.structure.names):
        renamed = name == intercept or (
            name == "growth" and isinstance(large.structure.baseline, TrendAndRenewal)
        )
        if name not in idle and (name in mine or not renamed):
            raise NotNested(name)

    needed |= {name: value for name, value in mine.items() if name in large.structure.names}
    for name, value in theirs.items():
        if name not in idle and not np.isclose(needed.get(name, np.nan), value, rtol=1e-9, atol=0):
            raise NotNested(f"another value of {name}")
    bounds = {p.name: (p.lower, p.upper) for p in large.structure.parameters if not (timeless and p.scan)}
    return [Restriction(n, v, v in bounds.get(n, ())) for n, v in needed.items() if n not in theirs]


def _held(model: ParametricModel) -> dict[str, float]:
    structure = model.structure
    logged = {parameter.name for parameter in structure.parameters if parameter.logged}
    entries = zip(structure.names, model.vector.tolist(), np.diag(model.covariance), strict=True)
    return {name: float(np.exp(x)) if name in logged else x for name, x, variance in entries if variance == 0}


def _baseline(small: Baseline, large: Baseline) -> Iterator[tuple[str, float]]:
    match small, large:
        case _ if small == large:
            return
        case ExpectedCountFeedback(mine), ExpectedCountFeedback(theirs):
            yield from _baseline(mine, theirs)
        case _, ExpectedCountFeedback(inner):
            yield from (("gamma", 0.0), *_baseline(small, inner))
        case Exponential(), Weibull() | Gamma():
            yield "shape", 1.0
        case Exponential(), Gumbel():
            yield "growth", 0.0
        case Exponential(), TrendAndRenewal():
            yield from (("beta", 0.0), ("gamma", 0.0))
        case Gumbel(), TrendAndRenewal():
            yield "gamma", 0.0
        case _:
            raise NotNested("another baseline")


def _effects(
    small: ParametricModel, large: ParametricModel, actions: Collection[str], timeless: bool
) -> dict[str, float]:
    mine, theirs = (
        {
            a: getattr(m.structure.clock, a) if isinstance(m.structure.clock, VirtualAgeClock) else "minimal"
            for a in actions
        }
        for m in (small, large)
    )
    if timeless:
        # Without wear, setting the age back changes nothing.
        mine = {
            action: effect if effect == "intensity_reduction" else "minimal"
            for action, effect in mine.items()
        }
        theirs = {action: "minimal" if effect == "perfect" else effect for action, effect in theirs.items()}
    needed = {}
    for action in (action for action in actions if mine[action] != theirs[action]):
        # Kijima I undoes only the latest wear, which is all of it if every action renews.
        renews = theirs[action] in ("kijima2", "pq") or (
            theirs[action] == "kijima1" and set(mine.values()) == {"perfect"}
        )
        if mine[action] == "minimal" and theirs[action] != "perfect":
            needed[f"{action}_q"] = 1.0
        elif mine[action] == "perfect" and renews:
            needed[f"{action}_q"] = 0.0
        else:
            raise NotNested(f"the {action} effect `{mine[action]}`")
    return needed

"""Fit the designs that could matter: one of each kind first, then the neighbours of those that lead."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.inference.choice.designs import Design
from mendwise.models.estimation.newton import Optimum, Space
from mendwise.models.options import FitOptions, Progress
from mendwise.models.parametric.problem import Problem, set_up
from mendwise.models.parametric.search import climb, search
from mendwise.models.parametric.structure import Structure

NO_ESTIMATE = "It has no finite estimate."
_LEADERS = 2
_WORTH_EXTENDING = 3.0
"""A runner-up has its neighbours tried while its log weight is within this of the best."""
_MOST_FITS = 70
_USUAL_FITS = 30


@dataclass(frozen=True, eq=False)
class Entrant:
    """A design once fitted. It keeps no data, so that a large contest stays small in memory."""

    design: Design
    options: FitOptions
    log_prior: float
    structure: Structure | None = None
    space: Space | None = None
    optimum: Optimum | None = None
    aic: float = np.inf
    failure: str | None = None

    @property
    def standing(self) -> float:
        return self.log_prior - self.aic / 2


def hold_contest(
    histories: Histories, asked: FitOptions, priors: Mapping[Design, float], progress: Progress
) -> list[Entrant]:
    """Best first, and those that could not be fitted last."""
    entrants: dict[Design, Entrant] = {}
    extended: list[Entrant | None] = [None]
    waiting = _openers(priors)
    while len(entrants) < _MOST_FITS:
        for design in waiting:
            entrant = Entrant(design, design.options(asked), priors[design])
            entrants[design] = _enter(histories, entrant, extended[-1])
            progress(len(entrants) / (len(entrants) + _USUAL_FITS / 3))
        leader = next((e for e in _leaders(list(entrants.values())) if e not in extended), None)
        if leader is None:
            break
        extended.append(leader)
        waiting = [d for d in priors if d not in entrants and _neighbours(leader.design, d)]
    return sorted(entrants.values(), key=lambda entrant: -entrant.standing)


def _openers(priors: Mapping[Design, float]) -> list[Design]:
    """Every design without wear, each pairing of the plain effects, and each Kijima rule once."""
    openers: dict[object, Design] = {}
    for design in sorted(priors, key=lambda design: -priors[design]):
        partial = [item for item in design.effects.items() if item[1].startswith("kijima")]
        kind = partial[0] if partial else (design.repair, design.pm)
        openers.setdefault(kind if design.baseline else design, design)
    return list(openers.values())


def _leaders(entrants: list[Entrant]) -> list[Entrant]:
    """The best with wear: a rate without wear has no neighbours left to try."""
    ranked = sorted((e for e in entrants if not e.failure), key=lambda entrant: -entrant.standing)
    wearing = [entrant for entrant in ranked if entrant.design.baseline][:_LEADERS]
    return wearing[:1] + [e for e in wearing[1:] if e.standing > ranked[0].standing - _WORTH_EXTENDING]


def _neighbours(one: Design, other: Design) -> bool:
    return sum(a != b for a, b in zip(one.traits, other.traits, strict=True)) == 1


def _enter(histories: Histories, entrant: Entrant, parent: Entrant | None) -> Entrant:
    try:
        problem = set_up(histories, entrant.options)
        best = _search_near(problem, entrant.design, parent) if parent else search(problem)
    except InsufficientData as error:
        return replace(entrant, failure=error.detail)
    if entrant.design.memory in [term.name for term in problem.dropped]:
        return replace(entrant, failure=f"{entrant.design.memory} repeats the other covariates.")
    if not best.converged:
        flat = best.level and not best.drift.any()
        why = "The data cannot tell its parameters apart." if flat else NO_ESTIMATE
        return replace(entrant, failure=why)
    if entrant.design.memory == "age" and best.point[-1] < 0:
        return replace(entrant, failure="Its drift is downwards, so it would forecast that failures die out.")
    aic = 2 * int(problem.space.free.sum()) - 2 * best.value
    return replace(entrant, structure=problem.structure, space=problem.space, optimum=best, aic=aic)


def _search_near(problem: Problem, design: Design, parent: Entrant) -> Optimum:
    """Scan only for a q that is new: the others start where the parent found them."""
    assert parent.structure and parent.optimum
    found = dict(zip(parent.structure.names, parent.optimum.point, strict=True))
    same = [f"{a}_q" for a, effect in design.effects.items() if parent.design.effects[a] == effect]
    inherited = np.isin(problem.structure.names, same)
    values = np.array([found.get(name, 0.0) for name in problem.structure.names])
    starts = tuple(np.where(inherited, values, start) for start in problem.starts)
    best = search(replace(problem, space=problem.space.holding(inherited), starts=starts))
    return climb(problem, best.point) if inherited.any() else best

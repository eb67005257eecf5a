"""The search among models: from the plainest, take the best move of one component until none is better."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.inference.choice.eligibility import is_eligible, log_prior, opening_model
from mendwise.models.intensity.component import OTHER_MODES, Component, Components, swapped
from mendwise.models.intensity.components.background import parts
from mendwise.models.intensity.components.catalogue import KINDS
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.posterior import Peak, find_peak
from mendwise.models.intensity.structure import Structure
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.options import Progress

_OUT_OF_SIGHT = 5.0
"""A model this far behind in log weight is not climbed to its top."""
_PROMISING = -1.0
"""A move that lost more than this is tried again only when no other is left."""
_CLOSE_RIVAL, _MOST_RIVALS = 2.5, 3
_MOST_FITS, _USUAL_FITS = 400, 60


@dataclass(frozen=True, eq=False)
class Tried:
    """A model, fitted."""

    model: Components
    peak: Peak
    log_prior: float

    @property
    def standing(self) -> float:
        return self.log_prior + self.peak.log_evidence


class Search:
    def __init__(self, context: Context, blocks: Sequence[Timeline], progress: Progress) -> None:
        self.context, self.blocks, self.progress = context, blocks, progress
        self.tried: dict[Components, Tried] = {}
        self._moves: dict[Hashable, tuple[float, float]] = {}
        """The standing before and after each move, when it was last tried."""

    def run(self) -> list[Tried]:
        """Every model tried, best first."""
        leader, rivals_heard = self._fit(opening_model(self.context), None), False
        while len(self.tried) < _MOST_FITS:
            if not any(
                self._overtaken(leader, moves(leader))
                for moves in (self._promising, self._refined, self._possible)
            ):
                if rivals_heard:
                    break
                rivals_heard = True
                self._hear_rivals(leader)
            leader = self._best
        return sorted(self.tried.values(), key=lambda tried: -tried.standing)

    @property
    def _best(self) -> Tried:
        return max(self.tried.values(), key=lambda tried: tried.standing)

    def _hear_rivals(self, leader: Tried) -> None:
        """A close model with other wear may lead once it is refined, or rid of what only the leader needs."""
        refined = set(self._refined(leader))
        if others := [rival for rival in self._rivals(leader) if rival.model not in refined]:
            self._overtaken(others[0], self._refined(others[0]))
        for rival in self._rivals(leader)[:_MOST_RIVALS]:
            self._overtaken(rival, self._plainer(rival))

    def _rivals(self, leader: Tried) -> list[Tried]:
        close = (t for t in self.tried.values() if t.standing > leader.standing - _CLOSE_RIVAL)
        rivals = [t for t in close if any(part.remembers for part in parts(t.model - leader.model))]
        return sorted(rivals, key=lambda tried: -tried.standing)

    def _plainer(self, origin: Tried) -> Iterator[Components]:
        return (origin.model - {component} for component in Component.among(origin.model))

    def _all(self, origin: Tried) -> Iterator[Components]:
        return (model for kind in KINDS for model in kind.proposals(origin.model, self.context))

    def _promising(self, origin: Tried) -> Iterator[Components]:
        for model in self._all(origin):
            before, after = self._moves.get(_move(origin.model, model), (0.0, 0.0))
            if after - before > _PROMISING:
                yield model

    def _possible(self, origin: Tried) -> Iterator[Components]:
        """A move that lost badly gets another try only if the model has since gained as much."""
        for model in self._all(origin):
            before, after = self._moves.get(_move(origin.model, model), (0.0, 0.0))
            if before - after < max(_OUT_OF_SIGHT, origin.standing - before):
                yield model

    def _refined(self, origin: Tried) -> Iterator[Components]:
        for component in Component.among(origin.model):
            yield from (
                swapped(origin.model, component, form) for form in component.refinements(self.context)
            )

    def _overtaken(self, origin: Tried, models: Iterable[Components]) -> bool:
        for model in models:
            if model not in self.tried and is_eligible(model, self.context):
                self._moves[_move(origin.model, model)] = origin.standing, self._fit(model, origin).standing
        return self._best is not origin

    def _fit(self, model: Components, near: Tried | None) -> Tried:
        options, prior = self.context.options, log_prior(model, self.context)
        structure = Structure.of(model, options.fixed, options.priors)
        start = structure.start(near.peak.structure, near.peak.vector) if near else structure.start()
        best = max((tried.standing for tried in self.tried.values()), default=-np.inf)
        peak = find_peak(structure, self.blocks, start, hopeless=best - prior - _OUT_OF_SIGHT)
        self.tried[model] = Tried(model, peak, prior)
        self.progress(len(self.tried) / (len(self.tried) + _USUAL_FITS))
        return self.tried[model]


def _move(origin: Components, model: Components) -> Hashable:
    """What changes, in words, so that it is known again after other modes have left the general pool."""
    before, after = (
        {(c.label, None if c.stratum == OTHER_MODES else c.stratum) for c in one} for one in (origin, model)
    )
    return frozenset(before - after), frozenset(after - before)

"""The search among models: from the plainest, take the best move of one component until none is better."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.inference.choice.eligibility import is_eligible, log_prior, opening_model
from mendwise.models.intensity.component import Components
from mendwise.models.intensity.components.background import parts
from mendwise.models.intensity.components.catalogue import KINDS
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.posterior import Peak, find_peak
from mendwise.models.intensity.structure import Structure
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.options import Progress

_OUT_OF_SIGHT = 6.0
"""A model this far behind in log weight is not climbed to its top."""
_PROMISING = -1.0
"""A move that lost more than this is tried again only when no other is left."""
_CLOSE_RIVAL = 1.5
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
        self._gains: dict[Components, float] = {}

    def run(self) -> list[Tried]:
        """Every model tried, best first."""
        leader = self._fit(opening_model(self.context), None)
        rivals_left = 1
        while len(self.tried) < _MOST_FITS:
            for patient in (False, True):
                self._try_moves(leader, patient)
                if self.ranked[0] is not leader:
                    break
            else:
                if not (rivals_left and (rival := self._rival(leader))):
                    break
                rivals_left -= 1
                self._try_moves(rival, patient=False)
            leader = self.ranked[0]
        return self.ranked

    @property
    def ranked(self) -> list[Tried]:
        return sorted(self.tried.values(), key=lambda tried: -tried.standing)

    def _rival(self, leader: Tried) -> Tried | None:
        """The best model with other parts. A variant of it may lead where it does not."""
        close = (
            t
            for t in self.ranked
            if t.standing > leader.standing - _CLOSE_RIVAL - 2 * (len(leader.model) == 1)
        )
        return next(
            (t for t in close if any(part.remembers for part in parts(t.model - leader.model))),
            None,
        )

    def _try_moves(self, origin: Tried, patient: bool) -> None:
        for kind in KINDS:
            for model in kind.proposals(origin.model, self.context):
                move = model ^ origin.model
                worth_it = patient or self._gains.get(move, np.inf) > _PROMISING
                if worth_it and model not in self.tried and is_eligible(model, self.context):
                    self._gains[move] = self._fit(model, origin).standing - origin.standing

    def _fit(self, model: Components, near: Tried | None) -> Tried:
        options, prior = self.context.options, log_prior(model, self.context)
        structure = Structure.of(model, options.fixed, options.priors)
        start = structure.start(near.peak.structure, near.peak.vector) if near else structure.start()
        best = max((tried.standing for tried in self.tried.values()), default=-np.inf)
        peak = find_peak(structure, self.blocks, start, hopeless=best - prior - _OUT_OF_SIGHT)
        self.tried[model] = Tried(model, peak, prior)
        self.progress(len(self.tried) / (len(self.tried) + _USUAL_FITS))
        return self.tried[model]

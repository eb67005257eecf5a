"""From the models tried to their weights, and to the few that decisions are averaged over.

Most models tried differ from the leader in one respect, such as the season or the parts. Those that differ in
two were never fitted, so each respect is weighed on its own. Otherwise doubt about the season would drown
doubt about what PM does.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.inference.choice.search import Tried
from mendwise.models.intensity.component import Components
from mendwise.models.intensity.components.background import parts

_MOST_VIEWS, _MOST_VARIANTS, _LEAST_CHANCE = 8, 3, 0.01
_LEFT_TO_VARIANTS = 0.7
PARTS = "parts"


@dataclass(frozen=True, eq=False)
class Weighed:
    tried: Tried
    weight: float
    """Its share of the posterior among the models tried."""
    respect: Hashable
    """In which it differs from the leader."""
    chance: float
    """That it is right in that respect. For the leader, that its parts are."""
    decision_weight: float


def weigh(ranked: Sequence[Tried]) -> list[Weighed]:
    """Expects the best first, and keeps that order."""
    odds = np.exp([tried.standing - ranked[0].standing for tried in ranked])
    respects = [_respect(tried.model ^ ranked[0].model) for tried in ranked]
    rivalry: dict[Hashable, float] = defaultdict(float)
    for respect, odd in zip(respects, odds, strict=True):
        rivalry[respect] += odd
    chances = odds / [rivalry[respect] + (respect != PARTS) for respect in respects]

    # Each view of the parts keeps its chance. The leader's is shared with the variants that have its parts.
    is_view = np.array([respect == PARTS for respect in respects])
    likely = (chances >= _LEAST_CHANCE) | (np.arange(len(ranked)) == 0)
    views, variants = (
        np.flatnonzero(is_view & likely)[:_MOST_VIEWS],
        np.flatnonzero(~is_view & likely)[:_MOST_VARIANTS],
    )
    shares = np.zeros(len(ranked))
    shares[views] = chances[views] / chances[views].sum()
    shares[variants] = chances[variants] * min(
        1.0, _LEFT_TO_VARIANTS * shares[0] / (chances[variants].sum() or 1)
    )
    shares[0] -= shares[variants].sum()
    rows = zip(ranked, (odds / odds.sum()).tolist(), respects, chances.tolist(), shares.tolist(), strict=True)
    return [Weighed(*row) for row in rows]


def _respect(difference: Components) -> Hashable:
    if not difference or parts(difference):
        return PARTS
    return frozenset((type(c), c.stratum, c.covariates) for c in difference)

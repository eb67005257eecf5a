"""From the models tried to their weights, and to the few that decisions are averaged over.

Most models tried differ from the leader in one respect, such as the season or the parts. Those that differ in
two were never fitted, so each respect is weighed on its own. Otherwise doubt about the season would drown
doubt about what PM does. Nor may doubt about the form of one part drown doubt about which tasks act.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats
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
    weights = odds / odds.sum()
    respects = [_respect(tried.model ^ ranked[0].model) for tried in ranked]
    is_view = np.array([respect == PARTS for respect in respects])
    families = _families(ranked, is_view)
    leading, *others = families
    for tasks in (tasks for tasks in others if tasks > leading):
        # With a part added, a model has all the forms that the leader has, though few of them were tried.
        own = families[tasks]
        odds[own] *= max(1.0, odds[families[leading]].sum() * odds[own[0]] / max(odds[own].sum(), 1e-300))
    rivalry: dict[Hashable, float] = defaultdict(float)
    for respect, odd in zip(respects, odds, strict=True):
        rivalry[respect] += odd
    chances = odds / [rivalry[respect] + (respect != PARTS) for respect in respects]

    # Each view of the parts keeps its chance. The leader's is shared with the variants that have its parts.
    shares = _shares_of_views(list(families.values()), chances)
    variants = np.flatnonzero(~is_view & (chances >= _LEAST_CHANCE))[:_MOST_VARIANTS]
    shares[variants] = chances[variants] * min(
        1.0, _LEFT_TO_VARIANTS * shares[0] / (chances[variants].sum() or 1)
    )
    shares[0] -= shares[variants].sum()
    rows = zip(ranked, weights.tolist(), respects, chances.tolist(), shares.tolist(), strict=True)
    return [Weighed(*row) for row in rows]


def _families(ranked: Sequence[Tried], is_view: Flags) -> dict[frozenset[str], list[int]]:
    """The places of the views, by the tasks that act in them."""
    families = defaultdict(list)
    for place in np.flatnonzero(is_view).tolist():
        acting = frozenset(task for part in parts(ranked[place].model) for task in part.after_tasks)
        families[acting].append(place)
    return families


def _shares_of_views(families: list[list[int]], chances: Floats) -> Floats:
    """The best few views of each family stand for all of it."""
    heard = [own for own in families if own[0] == 0 or chances[own].sum() >= _LEAST_CHANCE]
    spare = sorted(place for own in heard for place in own[1:] if chances[place] >= _LEAST_CHANCE)
    spare = spare[: max(_MOST_VIEWS - len(heard), _MOST_VIEWS // 2)]
    shares = np.zeros(len(chances))
    for own in heard:
        kept = [own[0], *(place for place in own if place in spare)]
        shares[kept] = chances[kept] * chances[own].sum() / chances[kept].sum()
    return np.asarray(shares / shares.sum())


def _respect(difference: Components) -> Hashable:
    if not difference or parts(difference):
        return PARTS
    return frozenset((type(c), c.stratum, c.covariates) for c in difference)

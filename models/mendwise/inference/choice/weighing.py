"""From fitted entrants to weights, and to the few models that decisions are averaged over."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from mendwise.histories import Histories
from mendwise.inference.choice.contest import Entrant
from mendwise.inference.choice.holdout import hold_out
from mendwise.models.options import Progress

_CONTENDING = 5.5
"""An entrant further behind than this, in log weight, is not worth a forecast trial."""
_WORST_FORECAST = np.log(4)
"""One forecast trial is noisy, and reuses the data, so it can cost a model only this much log weight."""
_MOST_KEPT = 8
_LEAST_WEIGHT = 0.01
_UNBOUNDED = ("repair_count", "pm_count", "age")
"""These multiply the rate without limit, so even a doubtful effect would rule a long forecast."""
_SUPPORT_NEEDED = 0.4
_STRONG_SUPPORT = 0.95
_FLAWS = {
    ("pm_count", "lowers"): "it would reward endless PM",
    ("pm_count", "raises"): "the harm that it finds in PM may be plain ageing",
    ("repair_count", "lowers"): "it would reward endless repairs",
}
"""A count that moves the rate in one of these ways needs strong support."""


@dataclass(frozen=True, eq=False)
class Weighed:
    entrant: Entrant
    weight: float = 0.0
    holdout: float = np.nan
    decision_weight: float = 0.0
    note: str | None = None


def weigh(histories: Histories, entrants: list[Entrant], progress: Progress) -> list[Weighed]:
    """Heaviest first. Expects the entrants best first, and at least one fitted."""
    contenders = [e for e in entrants if e.standing > entrants[0].standing - _CONTENDING]
    scores = np.full(len(contenders), np.nan)
    if len(contenders) > 1 and (holdout := hold_out(histories)):
        for index, entrant in enumerate(contenders):
            scores[index] = holdout.score(entrant)
            progress((index + 1) / len(contenders))
    behind = np.fmin((np.fmax.reduce(scores) - scores) / 2, _WORST_FORECAST)
    weights = softmax([entrant.standing for entrant in contenders] - behind)
    weighed = [Weighed(*row) for row in zip(contenders, weights.tolist(), scores.tolist(), strict=True)]
    weighed = _for_decisions(sorted(weighed, key=lambda row: -row.weight))
    return weighed + [Weighed(entrant, note=entrant.failure) for entrant in entrants[len(contenders) :]]


def _for_decisions(weighed: list[Weighed]) -> list[Weighed]:
    support: dict[str | None, float] = defaultdict(float)
    for row in weighed:
        support[row.entrant.design.memory] += row.weight
    noted = [replace(row, note=_objection(row.entrant, support)) for row in weighed]
    usable = [row for row in noted if not row.note]
    if sum(row.weight for row in usable) < 1 - _STRONG_SUPPORT:
        noted = usable = weighed

    # Each outlook keeps its own weight, so that a minority view such as "PM is useless" is not lost
    # among the many variants of the leader.
    outlooks: dict[object, list[Weighed]] = defaultdict(list)
    for row in usable:
        design = row.entrant.design
        outlooks[design.baseline is None, str(design.pm).rstrip("12"), design.memory == "pm_count"].append(
            row
        )
    total = sum(row.weight for row in usable)
    groups = [rows for rows in outlooks.values() if sum(r.weight for r in rows) >= _LEAST_WEIGHT * total]
    others = sorted((row for rows in groups for row in rows[1:]), key=lambda row: -row.weight)
    extra = [row for row in others[: max(_MOST_KEPT - len(groups), 0)] if row.weight >= _LEAST_WEIGHT * total]
    total, shares = sum(row.weight for rows in groups for row in rows), dict[Weighed, float]()
    for rows in groups:
        kept = [row for row in rows if row is rows[0] or row in extra]
        scale = sum(row.weight for row in rows) / sum(row.weight for row in kept) / total
        shares |= {row: row.weight * scale for row in kept}
    return [replace(row, decision_weight=shares.get(row, 0.0)) for row in noted]


def _objection(entrant: Entrant, support: dict[str | None, float]) -> str | None:
    """Why a model that fits should still not steer a decision."""
    memory = entrant.design.memory
    if memory not in _UNBOUNDED or memory in entrant.options.fixed:
        return None
    if support[memory] < _SUPPORT_NEEDED:
        return f"Left out of forecasts: the effect of {memory} is doubtful, and would grow without limit."
    assert entrant.optimum
    flaw = _FLAWS.get((memory, "lowers" if entrant.optimum.point[-1] < 0 else "raises"))
    return f"Left out of forecasts: {flaw}." if flaw and support[memory] < _STRONG_SUPPORT else None

"""How well a model forecasts the end of each record when fitted to the rest."""

from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Flags
from mendwise.histories import Histories
from mendwise.inference.choice.contest import Entrant
from mendwise.models.estimation.newton import maximise
from mendwise.models.parametric.hidden_renewals import likelihood_of

HELD_OUT = 0.25
"""The share of each device's observed time."""
_FEWEST_TO_FIT, _FEWEST_TO_FORECAST = 10, 3


@dataclass(frozen=True, eq=False)
class Holdout:
    whole: Histories
    beginning: Histories

    def score(self, entrant: Entrant) -> float:
        """The log-likelihood of the held-out part given all before it, or NaN where the refit fails."""
        assert entrant.structure and entrant.space and entrant.optimum
        early = likelihood_of(entrant.structure, self.beginning)
        refit = maximise(early, entrant.optimum.point, entrant.space, gain_left=1e-3)
        if not refit.level:
            return np.nan
        nothing = np.zeros(len(refit.point), dtype=bool)
        with np.errstate(all="ignore"):
            score = likelihood_of(entrant.structure, self.whole)(refit.point, nothing).value - refit.value
        return score if np.isfinite(score) else np.nan


def hold_out(histories: Histories) -> Holdout | None:
    """None where either part would have too few failures to judge by."""
    spells = histories.spells
    cut = histories.exit - HELD_OUT * (histories.exit - histories.entry)
    # Judging a spell by its start keeps the cut from depending on how the spell ends.
    early: Flags = spells.observed & (spells.born + spells.start < cut[spells.device] * (1 - 1e-9))
    if spells.failures[early].sum() < _FEWEST_TO_FIT or spells.failures[~early].sum() < _FEWEST_TO_FORECAST:
        return None
    return Holdout(histories, replace(histories, restriction=lambda tally: early))

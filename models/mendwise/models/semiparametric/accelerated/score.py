"""Lin and Ying's rank score: the log-rank score once every device's clock has been sped up.

On the right clock failures are blind to covariates, so the score X'(events - expected) is near zero.
It changes only when two rows swap places, which makes it a step function of the coefficients.
One evaluation is one sort.
"""

from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Histories
from mendwise.models.design import design_matrix
from mendwise.models.semiparametric.forecast.process import accelerated_clock
from mendwise.models.semiparametric.forecast.rates import relative_risk
from mendwise.models.semiparametric.layouts import Table
from mendwise.models.semiparametric.proportional.likelihood import PartialLikelihood, centred
from mendwise.models.semiparametric.risk.rows import Rows
from mendwise.models.semiparametric.risk.sets import RiskSets


@dataclass(frozen=True, eq=False)
class Spread:
    """The score at one point, with its variance under the model and each device's part in it."""

    score: Floats
    information: Floats
    scale: Floats
    """What the diagonal of `information` could be, for telling it from zero."""
    parts: Floats | None


class RankScore:
    def __init__(self, histories: Histories, table: Table, by_device: bool) -> None:
        self._by_device, self.events = by_device, table.rows.events
        self._spells, self._observed, self._rows = histories.spells, table.spell, table.rows
        self.x, self.centre = centred(table.rows.x)
        # The clock also runs while a device is not observed.
        self._all_x = design_matrix(histories, table.terms) - self.centre

    def __call__(self, beta: Floats) -> Floats:
        rows = self.rows(beta)
        sets = RiskSets(rows)
        score: Floats = (rows.events - sets.while_at_risk(1 / sets.headcount)) @ self.x
        return score

    def rows(self, beta: Floats) -> Rows:
        """On the clock of a device with average covariates."""
        speed = relative_risk(self._all_x @ beta)
        start, stop = accelerated_clock(speed, self._spells.length, self._spells.new_life)
        return replace(self._rows, start=start[self._observed], stop=stop[self._observed], resolution=0.0)

    def spread(self, beta: Floats) -> Spread:
        """The score and its variance are those of a partial likelihood at zero, on the new clock."""
        state = PartialLikelihood(self.rows(beta), efron=False).at(np.zeros(len(beta)))
        parts = state.cluster_scores() if self._by_device else None
        return Spread(state.score, state.information, np.diag(state.second_moments), parts)

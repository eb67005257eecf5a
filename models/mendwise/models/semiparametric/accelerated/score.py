"""Lin and Ying's rank score: the log-rank score once every device's clock has been sped up.

On the right clock failures are blind to covariates, so the score X'(events - expected) is near zero.
It changes only when two rows swap places, which makes it a step function of the coefficients.
One evaluation is one sort.
"""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Histories
from mendwise.models.design import design_matrix
from mendwise.models.semiparametric.forecast.process import accelerated_clock
from mendwise.models.semiparametric.forecast.rates import relative_risk
from mendwise.models.semiparametric.layouts import Table
from mendwise.models.semiparametric.proportional.likelihood import PartialLikelihood, State, centred
from mendwise.models.semiparametric.risk.sets import RiskSets, Rows


class RankScore:
    def __init__(self, histories: Histories, table: Table) -> None:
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

    def state(self, beta: Floats) -> State:
        """The score with its variance: they are those of a partial likelihood at zero on the new clock."""
        return PartialLikelihood(self.rows(beta), efron=False).at(np.zeros(len(beta)))

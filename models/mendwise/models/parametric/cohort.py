"""Simulated devices under a parametric model, each path with parameters of its own."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.models.parametric.frailty import multiplier, record_so_far
from mendwise.models.parametric.hidden_renewals import likelihood_of
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.structure import FRAILTY, Structure
from mendwise.models.process import Amounts, Cohort, Origin


class ParametricCohort(Cohort):
    def __init__(self, structure: Structure, oldest: float, reach: float, origin: Origin) -> None:
        super().__init__(origin, structure.terms)
        self.structure, self.moment, self.reach = structure, 1e-12 * (oldest or 1.0), reach
        vectors = np.ascontiguousarray(origin.parameters[origin.draw].T)
        with np.errstate(over="ignore"):  # A draw from a nearly flat likelihood can be infinite.
            self.values = structure.values(vectors)
        self.coefficients = dict(zip(structure.terms, vectors[structure.intercept_index + 1 :], strict=True))
        self.intercept: Floats = -structure.centre @ vectors[structure.intercept_index + 1 :]
        if structure.anchor is not None:
            self.intercept += vectors[structure.intercept_index]
        self.memory = {name: np.zeros(len(self)) for name in structure.clock.remembers}
        failures, expected = np.zeros((2, len(self))) if origin.new else self._recall(origin)
        self.log_frailty: Floats | None = None
        if structure.frailty:
            frailty = multiplier(self.values[FRAILTY.name], failures, expected, origin.uniforms)
            self.log_frailty = np.log(np.maximum(frailty, 1e-100))
        self._predict()

    def _recall(self, origin: Origin) -> Floats:
        """Replay each record under each draw. Returns the observed and expected failures so far."""
        device = origin.histories.spells.device
        used, position = np.unique(device[origin.spell], return_inverse=True)
        histories = origin.histories.take(used)
        shift = np.searchsorted(histories.spells.device, np.arange(len(used))) - np.searchsorted(device, used)
        spell, likelihood = origin.spell + shift[position], likelihood_of(self.structure, histories)
        record = np.zeros((2, len(self)))
        for draw in np.unique(origin.draw):
            paths, vector = np.flatnonzero(origin.draw == draw), origin.parameters[draw]
            with np.errstate(all="ignore"):
                for name, values in likelihood.recall(vector, spell[paths], origin.uniforms[paths]).items():
                    self.memory[name][paths] = values
            if self.structure.frailty:
                so_far = record_so_far(histories.spells, likelihood.compensator(vector).expected)
                record[:, paths] = [total[spell[paths]] for total in so_far]
        return record

    def _predict(self) -> None:
        effects = (coefficient * self.column(term) for term, coefficient in self.coefficients.items())
        self.predictor = sum(effects, self.intercept)

    def _now(self) -> Intensity:
        now = self.structure.clock.intensity(
            self.memory, self.structure.baseline, self.values, self.predictor
        )
        return now if self.log_frailty is None else replace(now, log_risk=now.log_risk + self.log_frailty)

    def intensity(self, ahead: Floats) -> Floats:
        with np.errstate(all="ignore"):
            # The formulas take the log of the clock, which is zero on a new device.
            rate: Floats = np.exp(self._now().log_rate(np.maximum(ahead, self.moment)))
        return np.where(np.isnan(rate), 0.0, rate) if "reduction" in self.memory else rate

    def cumulative(self, ahead: Floats) -> Floats:
        with np.errstate(all="ignore"):
            now = self._now()
            total: Floats = now.cumulative(ahead)
            if now.reduction is not None and np.isnan(total).any():
                total = now.cumulative(self._while_positive(ahead))
        # NaN is a difference of two overflows.
        return np.where(ahead > 0, np.where(np.isnan(total), np.inf, np.maximum(total, 0)), 0.0)

    def _while_positive(self, ahead: Floats) -> Floats:
        """Past the data, a falling baseline may sink to its reduction. From there the rate is zero."""
        lasting, step = np.zeros(len(self)), ahead * 1.0
        for _ in range(40):
            trial = np.minimum(lasting + step, ahead)
            lasting, step = np.where(self.intensity(trial) > 0, trial, lasting), step / 2
        return lasting

    def beyond_data(self, ahead: Floats) -> Flags:
        with np.errstate(all="ignore"):
            now = self._now()
            beyond: Flags = now.clock + now.clock_gain(ahead) > self.reach * (1 + 1e-9)
        return beyond

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        with np.errstate(all="ignore"):
            wait = self._now().wait(exposure)
        return super().wait(exposure, limit) if wait is None else np.fmin(np.maximum(wait, 0), limit)

    def run(self, elapsed: Floats) -> None:
        with np.errstate(all="ignore"):
            self.memory = self.structure.clock.run(self.memory, self._now(), elapsed)
        super().run(elapsed)

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        with np.errstate(all="ignore"):
            self.memory = self.structure.clock.act(
                self.memory, self.structure.baseline, self.values, kind, uniforms
            )
        super().act(kind, amounts, uniforms)
        if self.tally:
            self._predict()

    def rejuvenate(self, share: Floats) -> None:
        super().rejuvenate(share)
        self._predict()

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        super().set_conditions(values)
        self._predict()

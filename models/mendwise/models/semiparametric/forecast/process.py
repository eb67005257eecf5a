"""The intensity of a proportional or an accelerated model with a piecewise-constant baseline."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints, previous, running_total
from mendwise.histories import Histories
from mendwise.histories.covariates import covariate_values
from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise.models.design import Term, design_matrix
from mendwise.models.process import Cohort, Compensator, Origin, Renewal, Traits
from mendwise.models.semiparametric.forecast.pieces import Overlap
from mendwise.models.semiparametric.forecast.rates import Rates, relative_risk
from mendwise.models.semiparametric.layouts import Restart, by_order
from mendwise.models.semiparametric.strata import Strata, nearest
from mendwise.models.stored import stored

_ONLY_MOVED_BY = {
    "repair_count": "repair",
    "last_repair_age": "repair",
    "overhaul_count": "overhaul",
    **dict.fromkeys(("pm_count", "pm_downtime", "pm_labor", "mean_pm_interval"), "pm"),
}


def traits_of(names: Collection[str], restart: Restart | None = None) -> Traits:
    """What each action does to a model that reads these covariates and counts time from `restart`."""
    derived = [name for name in names if name in DERIVED_COVARIATES]

    def effect(action: str) -> Renewal:
        if restart and _ONLY_MOVED_BY.get(restart, action) == action:
            return "partial" if derived else "full"
        return "partial" if any(_ONLY_MOVED_BY.get(name, action) == action for name in derived) else "none"

    return Traits(repair=effect("repair"), pm=effect("pm"), overhaul=effect("overhaul"))


def term_values(cohort: Cohort) -> Floats:
    """One row a path, and one column a term."""
    return np.array([cohort.column(term) for term in cohort.terms]).reshape(len(cohort.terms), len(cohort)).T


def accelerated_clock(speed: Floats, length: Floats, new_life: Flags) -> tuple[Floats, Floats]:
    """The clock at the start and stop of each spell."""
    stop = running_total(speed * length, new_life)
    return previous(stop, new_life), stop


@stored("piecewise_process")
@dataclass(frozen=True, eq=False)
class PiecewiseProcess:
    """rate(clock) * exp(x . beta). The clock is age, a gap, or if `accelerated` runs at that multiple."""

    terms: tuple[Term, ...]
    centre: Floats
    strata: Strata
    rates: Rates
    restart: Restart | None = None
    accelerated: bool = False
    shift: Floats | None = None
    """Set where each failure number has its own coefficients: see `Table.shift`."""
    last_order: int | None = None
    """The most failures that any device had behind it, where that number chooses the stratum."""

    @property
    def covariates(self) -> tuple[str, ...]:
        names = [term.covariate for term in self.terms] + [f.covariate for f in self.strata.factors]
        return tuple(dict.fromkeys(names + ["repair_count"] * (self.strata.orders > 1)))

    @property
    def traits(self) -> Traits:
        return traits_of(self.covariates, self.restart)

    @property
    def dimension(self) -> int:
        return self.rates.dimension

    def draw(self, normals: Floats | None) -> Floats:
        return self.rates.draw(normals)

    def cohort(self, origin: Origin) -> "PiecewiseCohort":
        return PiecewiseCohort(self, origin)

    def columns(self, values: Floats, order: Floats) -> Floats:
        """From the terms' values to the centred columns that the coefficients multiply."""
        if self.shift is not None:
            values = by_order(values - self.shift, order, len(self.centre) // max(len(self.terms), 1) or 1)
        return values - self.centre

    def compensator(self, histories: Histories) -> Compensator:
        spells, order = histories.spells, histories.tally["repair_count"]
        seen = np.flatnonzero(spells.observed)
        risk = relative_risk(self.columns(design_matrix(histories, self.terms), order) @ self.rates.beta)
        since = histories.tally[self.restart] if self.restart else 0.0
        start, stop = spells.start - since, spells.stop - since
        if self.accelerated:
            start, stop = accelerated_clock(risk, spells.length, spells.new_life)
        codes = [f.encode(covariate_values(histories, f.covariate)[seen]) for f in self.strata.factors]
        stratum = nearest(self.strata.keys, self.strata.key(codes, order[seen]))
        overlap = Overlap(self.rates.pieces, stratum, start[seen], stop[seen])
        expected, log_intensity = np.zeros((2, len(spells)))
        expected[seen] = overlap.integral(self.rates.rate) * (1.0 if self.accelerated else risk[seen])
        log_intensity[seen] = spells.failures[seen] * np.log(self.rates.rate[overlap.last] * risk[seen])
        return Compensator(expected, log_intensity)


@dataclass(frozen=True, eq=False)
class _Draws:
    """One row a parameter draw. Kept apart from the cohort's arrays, which have one row a path."""

    beta: Floats
    rate: Floats
    gathered: Floats


class PiecewiseCohort(Cohort):
    def __init__(self, process: PiecewiseProcess, origin: Origin) -> None:
        factors = process.strata.factors
        tallied = [factor.covariate for factor in factors if factor.is_derived]
        tallied += ["repair_count", *([process.restart] if process.restart else [])]
        super().__init__(origin, process.terms, tuple(tallied))
        self.process, self.pieces, self.draw = process, process.rates.pieces, origin.draw
        beta, rate = np.split(origin.parameters, [len(process.centre)], axis=1)
        self.draws = _Draws(beta, rate, self.pieces.accumulate(rate))
        self.codes = {f.covariate: f.encode(origin.values(f.covariate)) for f in factors if not f.is_derived}
        if process.accelerated:
            self.memory = {"clock": np.zeros(len(self)) if origin.new else self._recorded_clock(origin)}

    def intensity(self, ahead: Floats) -> Floats:
        stratum, clock, speed, multiple = self._now()
        rate: Floats = self.draws.rate[self.draw, self.pieces.holding(stratum, clock + speed * ahead)]
        return rate * speed * multiple

    def cumulative(self, ahead: Floats) -> Floats:
        stratum, clock, speed, multiple = self._now()
        here, there = self.pieces.holding(stratum, clock), self.pieces.holding(stratum, clock + speed * ahead)
        across = self._gathered(there, clock + speed * ahead) - self._gathered(here, clock)
        return multiple * np.where(here == there, self.draws.rate[self.draw, here] * speed * ahead, across)

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        stratum, clock, speed, multiple = self._now()
        here, needed = self.pieces.holding(stratum, clock), exposure / multiple
        target = self._gathered(here, clock) + needed
        there = _last_where(
            lambda at: self.draws.gathered[self.draw, at] < target, here, self.pieces.last[stratum]
        )
        left = np.where(there == here, needed, target - self.draws.gathered[self.draw, there])
        with np.errstate(over="ignore"):
            time = (
                np.maximum(self.pieces.begin[there] - clock, 0.0) + left / self.draws.rate[self.draw, there]
            )
            return np.minimum(time / speed, limit)

    def beyond_data(self, ahead: Floats) -> Flags:
        stratum, clock, speed, _ = self._now()
        beyond: Flags = clock + speed * ahead > self.pieces.reach[stratum] * (1 + 1e-9)
        if self.process.last_order is not None:
            beyond |= self.tally["repair_count"] > self.process.last_order
        if self.process.strata.factors:
            beyond |= self.process.strata.keys[stratum] != self._key()
        return beyond

    def run(self, elapsed: Floats) -> None:
        if self.process.accelerated:
            self.memory = {"clock": self.memory["clock"] + self._risk() * elapsed}
        super().run(elapsed)

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        super().set_conditions(values)
        changed = (f for f in self.process.strata.factors if f.covariate in values and not f.is_derived)
        self.codes = self.codes | {
            factor.covariate: factor.encode(values[factor.covariate]) for factor in changed
        }

    def _now(self) -> tuple[Ints, Floats, Floats | float, Floats | float]:
        """Each path's stratum, its clock, the clock's speed, and what multiplies the hazard on that clock."""
        process = self.process
        stratum = nearest(process.strata.keys, self._key())
        if process.accelerated:
            return stratum, self.memory["clock"], self._risk(), 1.0
        clock = np.maximum(self.age - self.tally[process.restart], 0.0) if process.restart else self.age
        return stratum, clock, 1.0, self._risk()

    def _key(self) -> Floats:
        strata = self.process.strata
        codes = [
            factor.encode(self.tally[factor.covariate]) if factor.is_derived else self.codes[factor.covariate]
            for factor in strata.factors
        ]
        return strata.key(codes, self.tally["repair_count"])

    def _risk(self) -> Floats:
        x = self.process.columns(term_values(self), self.tally["repair_count"])
        return relative_risk(np.einsum("ij,ij->i", x, self.draws.beta[self.draw]))

    def _gathered(self, piece: Ints, clock: Floats) -> Floats:
        within = self.draws.rate[self.draw, piece] * (clock - self.pieces.begin[piece])
        gathered: Floats = self.draws.gathered[self.draw, piece] + within
        return gathered

    def _recorded_clock(self, origin: Origin) -> Floats:
        """Where each path's record has brought its clock, under that path's coefficients."""
        spells, clock = origin.histories.spells, np.zeros(len(self))
        life = np.cumsum(spells.new_life)
        past = np.flatnonzero(np.isin(life, life[origin.spell]))
        x = design_matrix(origin.histories, self.terms)[past] - self.process.centre
        length, new_life, place = (
            spells.length[past],
            spells.new_life[past],
            np.searchsorted(past, origin.spell),
        )
        for draw in np.unique(self.draw):
            paths, speed = self.draw == draw, relative_risk(x @ self.draws.beta[draw])
            clock[paths] = accelerated_clock(speed, length, new_life)[0][place[paths]]
        return clock


def _last_where(holds: Callable[[Ints], Flags], low: Ints, high: Ints) -> Ints:
    """Bisect on every path at once for the last position at which a condition still holds, or `low`."""
    while (low < high).any():
        middle = (low + high + 1) // 2
        good = holds(middle)
        low, high = np.where(good, middle, low), np.where(good, high, np.maximum(middle - 1, low))
    return low

"""A parametric model before it is fitted: baseline, clock and covariates, and the vector that is searched."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats
from mendwise.histories import Kind
from mendwise.models.autodiff.jets import Jet, Number, exp
from mendwise.models.design import Term
from mendwise.models.parametric.baselines import Baseline, Exponential
from mendwise.models.parametric.clocks import Clock
from mendwise.models.parametric.parameters import Parameter, Values
from mendwise.models.process import Renewal
from mendwise.models.stored import stored

FRAILTY = Parameter("frailty_variance", lower=0.0, neutral=0.0)
_MOVED_BY = {
    "repair_count": (Kind.REPAIR,),
    "overhaul_count": (Kind.OVERHAUL,),
    **dict.fromkeys(("pm_count", "pm_downtime", "pm_labor", "mean_pm_interval"), (Kind.PM,)),
}
"""Any other derived covariate moves at every action."""


@stored("structure")
@dataclass(frozen=True, eq=False)
class Structure:
    """The vector holds the `parameters`, logged where they are positive, then one coefficient a term.

    Where the baseline can absorb a constant in the predictor, the search is `anchored`: the level
    parameter stays at `anchor`, its place in the vector holds an intercept, and covariates are centred.
    That keeps the likelihood close to quadratic, whatever the units. `stated` undoes it.
    """

    baseline: Baseline
    clock: Clock
    terms: tuple[Term, ...]
    frailty: bool
    centre: Floats
    """Subtracted from the covariates."""
    anchor: float | None

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The level comes last, so that an intercept stands next to the coefficients."""
        *form, level = self.baseline.parameters
        return (*form, *self.clock.parameters, *([FRAILTY] if self.frailty else []), level)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return (*(parameter.name for parameter in self.parameters), *(term.name for term in self.terms))

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        limits = [(parameter.lower, parameter.upper) for parameter in self.parameters]
        lower, upper = np.array(limits + [(-np.inf, np.inf)] * len(self.terms)).T
        return lower, upper

    @cached_property
    def logged(self) -> Flags:
        return np.array([parameter.logged for parameter in self.parameters] + [False] * len(self.terms))

    @property
    def intercept_index(self) -> int:
        return len(self.parameters) - 1

    @property
    def linear(self) -> slice:
        """The part of the vector that makes up the predictor."""
        return slice(self.intercept_index + (self.anchor is None), len(self.names))

    def renewal(self, kind: Kind) -> Renewal:
        """What an action does to the intensity, through the clock and the covariates."""
        renewal = self.clock.renewal(kind)
        if isinstance(self.baseline, Exponential) and "reduction" not in self.clock.remembers:
            renewal = "none"
        derived = [term.covariate for term in self.terms if term.is_derived]
        moves_one = any(kind in _MOVED_BY.get(name, (kind,)) for name in derived)
        return "partial" if moves_one or (derived and renewal == "full") else renewal

    def columns(self, design: Floats) -> Floats:
        """The design matrix that goes with `linear`."""
        if self.anchor is None:
            return design - self.centre if self.centre.any() else design
        columns = np.ones((len(design), design.shape[1] + 1), order="F")
        np.subtract(design, self.centre, out=columns[:, 1:])
        return columns

    def values(self, vector: Floats, free: Flags | None = None) -> dict[str, Number]:
        """The parameters by name, as jets where `free`. `vector` may have one column a path."""
        values = {}
        for index, parameter in enumerate(self.parameters):
            value = Jet.variable(vector[index], index) if free is not None and free[index] else vector[index]
            values[parameter.name] = exp(value) if parameter.logged else value
        if self.anchor is not None:
            values[self.parameters[-1].name] = np.float64(self.anchor)
        return values

    def restate(self, values: Values, log_factor: Number) -> Values | None:
        """The baseline parameters that change to absorb a constant in the predictor, if any can."""
        absorb = self.baseline.hastened if self.clock.accelerated else self.baseline.multiplied
        return absorb(values, log_factor)

    def restated(self, entries: list[Number], at_centre: bool = False) -> list[Number]:
        """A vector's entries, as arrays or jets, with the baseline at covariates zero or `at_centre`."""
        if self.anchor is None:
            return entries
        log_factor, coefficients = entries[self.intercept_index], entries[self.intercept_index + 1 :]
        for coefficient, centre in () if at_centre else zip(coefficients, self.centre, strict=True):
            log_factor = log_factor - coefficient * centre
        pairs = zip(self.parameters, entries, strict=False)
        values = {parameter.name: exp(entry) if parameter.logged else entry for parameter, entry in pairs}
        changed = self.restate(values | {self.parameters[-1].name: np.float64(self.anchor)}, log_factor) or {}
        return [changed.get(name, entry) for name, entry in zip(self.names, entries, strict=True)]

    def log_jacobian(self, vectors: Floats) -> Number:
        """Of `restated`, for each row. Its matrix is triangular, so the diagonal is enough."""
        entries = [Jet.variable(v, i) if i <= self.intercept_index else v for i, v in enumerate(vectors.T)]
        return sum(
            np.log(np.abs(jet.first[i]))
            for i, jet in enumerate(self.restated(entries)[: self.intercept_index + 1])
        )

    def stated(self, vector: Floats) -> tuple[Floats, Floats]:
        """The vector with the baseline restated at covariates zero, and the Jacobian of that change."""
        stated, jacobian = vector.copy(), np.eye(len(vector))
        if self.anchor is None:
            return stated, jacobian
        slopes = dict(enumerate([1.0, *-self.centre], start=self.intercept_index))
        log_factor = Jet(
            vector[self.intercept_index] - self.centre @ vector[self.intercept_index + 1 :], slopes, {}
        )
        with np.errstate(all="ignore"):
            changed = self.restate(self.values(vector, np.ones(len(vector), dtype=bool)), log_factor) or {}
        for name, jet in changed.items():
            index = self.names.index(name)
            stated[index], jacobian[index] = jet.value, [jet.first.get(i, 0.0) for i in range(len(vector))]
        return stated, jacobian

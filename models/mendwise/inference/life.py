"""A new device's time to its first failure without PM, under any fit that can forecast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import InsufficientData
from mendwise.histories import Histories
from mendwise.histories.covariates import devices_by_conditions
from mendwise.histories.tally import DERIVED_COVARIATES, LANDMARKS
from mendwise.models.fit import Candidate, Fit
from mendwise.models.process import Cohort, Origin
from mendwise.models.report import Life

_PATHS = 128
_FRAILTY_EDGES = np.r_[0.0, 4.0 ** np.arange(-17, 0) / _PATHS, np.arange(1, _PATHS + 1) / _PATHS]
"""Equal shares of the fleet, with the soundest split finely: those devices decide whether a mean exists."""
_GOLDEN = (np.sqrt(5) - 1) / 2

# Survival is handled as the log of its cumulative hazard, which is nearly straight in the log of age.
_B10, _MEDIAN, _NEARLY_ALL, _FAR_TAIL, _ALL = np.log(-np.log([0.9, 0.5, 0.01, 1e-9, 1e-12]))
_LOG_HAZARDS: Floats = np.r_[-9.0, -7.0, np.linspace(-5, _ALL, 48)]
_DECADES = np.log(10) * np.arange(-8, 3)
_LONGEST = np.log(1e30)


def life_of(fit: Fit, histories: Histories) -> Life | None:
    """At the estimates, averaged over the candidates, frailty and the conditions of the fleet's devices."""
    if fit.refusal or not fit.report.converged or not fit.candidates:
        return None
    try:
        groups = [_new_devices(candidate, histories) for candidate in fit.candidates]
    except InsufficientData:  # A covariate is missing, so there is no telling what a new device meets.
        return None
    with np.errstate(all="ignore"):
        curve = _survival_curve(groups, float(histories.exit.max()) or 1.0)
        b10, median, mean = curve.age_at(_B10), curve.age_at(_MEDIAN), curve.mean()
    if fit.report.baseline != "nonparametric":
        return Life(b10=b10, median=median, mean=mean)

    def on_record(age: float | None) -> bool:
        """A baseline without a formula says nothing of ages beyond the record."""
        return age is not None and not any(
            group.cohort.beyond_data(np.full(len(group.cohort), age)).all() for group in groups
        )

    return Life(
        b10=b10 if on_record(b10) else None,
        median=median if on_record(median) else None,
        mean=mean if on_record(curve.age_at(_NEARLY_ALL)) else None,
    )


@dataclass(frozen=True, eq=False)
class _NewDevices:
    cohort: Cohort
    shares: Floats

    def surviving(self, ages: Floats) -> Floats:
        paths = len(self.shares)
        copies = self.cohort.take(np.arange(paths * len(ages)) % paths)
        return np.exp(-copies.cumulative(ages.repeat(paths))).reshape(-1, paths) @ self.shares


def _new_devices(candidate: Candidate, histories: Histories) -> _NewDevices:
    process = candidate.process
    spell = _spells_by_conditions(histories, process.covariates)
    edges = _FRAILTY_EDGES if process.traits.frailty else np.linspace(0, 1, len(spell) + 1)
    paths = np.arange(len(edges) - 1)
    if process.traits.frailty:
        spell = spell[(paths * _GOLDEN % 1 * len(spell)).astype(int)]
    uniforms = (edges[:-1] + edges[1:]) / 2
    origin = Origin(histories, spell, process.draw(None), np.zeros_like(paths), uniforms, new=True)
    return _NewDevices(process.cohort(origin), np.diff(edges) * candidate.weight)


def _spells_by_conditions(histories: Histories, covariates: Sequence[str]) -> Ints:
    """The present spells of devices that stand for the fleet in equal shares."""
    names = [name for name in covariates if name not in DERIVED_COVARIATES + LANDMARKS]
    if not names:
        return np.zeros(1, dtype=int)
    present = histories.spells.present[devices_by_conditions(histories, names)]
    count = min(len(present), 2 * _PATHS)
    return np.asarray(present[((np.arange(count) + 0.5) * len(present) / count).astype(int)])


@dataclass(frozen=True, eq=False)
class _Curve:
    log_age: Floats
    log_hazard: Floats
    """The log of the cumulative hazard."""

    def age_at(self, target: float) -> float | None:
        if not self.log_hazard[0] < target <= self.log_hazard[-1]:
            return None
        return float(np.exp(np.interp(target, self.log_hazard, self.log_age)))

    def mean(self) -> float | None:
        """None if some devices never fail, or the rarest lives are long enough to sway the mean."""
        if self.age_at(_ALL) is None:
            return None
        knots = np.arange(len(self.log_age))
        places = np.arange(0, knots[-1], 1 / 16)
        log_age, log_hazard = (np.interp(places, knots, y) for y in (self.log_age, self.log_hazard))
        heights = np.exp(log_age - np.exp(log_hazard))
        areas = np.diff(log_age) * (heights[1:] + heights[:-1]) / 2
        mean = float(heights[0] + areas.sum())
        return mean if areas[log_hazard[1:] > _FAR_TAIL].sum() < 0.01 * mean else None


def _survival_curve(groups: Sequence[_NewDevices], typical_age: float) -> _Curve:
    """Reach out by decades until all have failed, then add ages where the survival changes."""
    log_age, log_hazard = np.empty(0), np.empty(0)

    def add(log_ages: Floats) -> None:
        nonlocal log_age, log_hazard
        surviving = sum(group.surviving(np.exp(log_ages)) for group in groups)
        found = np.log(-np.log(np.clip(surviving, 1e-300, 1 - 1e-15)))
        log_age, first = np.unique(np.append(log_age, log_ages), return_index=True)
        log_hazard = np.maximum.accumulate(np.append(log_hazard, found)[first])

    add(np.log(typical_age) + _DECADES)
    while log_hazard[-1] < _ALL and log_age[-1] < _LONGEST:
        add(log_age[-1] + _DECADES - _DECADES[0])
    for targets in (_LOG_HAZARDS, np.r_[(_LOG_HAZARDS[1:] + _LOG_HAZARDS[:-1]) / 2, _B10, _MEDIAN]):
        add(np.asarray(np.interp(targets, log_hazard, log_age)))
    return _Curve(log_age, log_hazard)

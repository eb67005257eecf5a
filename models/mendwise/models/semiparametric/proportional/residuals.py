"""Lin, Wei and Ying's checks: sums of martingale residuals, against what chance would make of them.

Residuals are summed in order of a covariate (its functional form), of the linear predictor (the link),
or of time (proportionality). Under the model each sum wanders about zero. Multiplying the residuals by
random normals, and taking out what a refit would absorb, shows how far it should wander.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mendwise.arrays import Floats, Ints, total_by
from mendwise.errors import InsufficientData
from mendwise.models.options import Progress, no_progress
from mendwise.models.semiparametric.proportional.regression import Regression
from mendwise.models.semiparametric.risk.curves import evenly

Check: TypeAlias = Literal["functional_form", "link", "proportionality"]


@dataclass(frozen=True, kw_only=True)
class ResidualProcess:
    """One cumulative sum `y`, with the pointwise band that it would keep to under the model."""

    check: Check
    parameter: str | None
    stratum: str | None
    x: tuple[float, ...]
    y: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    statistic: float
    """The farthest that it strays from zero."""
    p_value: float


@dataclass(frozen=True, eq=False)
class _Residuals:
    by_row: Floats
    by_slot: Floats
    """The score's steps, with a column for each free coefficient."""


@dataclass(frozen=True, eq=False)
class _Path:
    check: Check
    parameter: str | None
    stratum: str | None
    x: Floats
    place: Ints
    column: int | None = None
    """Of the score's steps. None for a sum over rows."""

    def follow(self, residuals: _Residuals) -> Floats:
        steps = residuals.by_row if self.column is None else residuals.by_slot[:, self.column]
        return np.cumsum(total_by(self.place, steps, len(self.x)))


def residual_processes(
    regression: Regression, resamples: int, seed: int, level: float, progress: Progress = no_progress
) -> tuple[ResidualProcess, ...]:
    if not regression.converged:
        raise InsufficientData("not_converged", "This fit did not converge, so its residuals mean nothing.")
    if not (paths := list(_paths(regression))):
        return ()
    resampler, generator = _Resampler(regression), np.random.default_rng(seed)
    simulated = [np.empty((resamples, len(path.x))) for path in paths]
    for round_ in range(resamples):
        progress(round_ / resamples)
        residuals = resampler.draw(generator)
        for path, draws in zip(paths, simulated, strict=True):
            draws[round_] = path.follow(residuals)
    processes = []
    for path, draws in zip(paths, simulated, strict=True):
        observed, farthest = path.follow(resampler.observed), np.abs(draws).max(axis=1)
        # A sum that the fit itself forces to zero, as over a yes/no covariate, can show nothing.
        if farthest.max() > 1e-7:
            statistic = float(np.abs(observed).max())
            lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
            process = ResidualProcess(
                check=path.check,
                parameter=path.parameter,
                stratum=path.stratum,
                x=tuple(path.x.tolist()),
                y=tuple(observed.tolist()),
                lower=tuple(lower.tolist()),
                upper=tuple(upper.tolist()),
                statistic=statistic,
                p_value=(1 + int(np.sum(farthest >= statistic))) / (1 + resamples),
            )
            processes.append(process)
    return tuple(processes)


class _Resampler:
    """Under a clustered variance each device gets a multiplier; under the model's own, each failure."""

    def __init__(self, regression: Regression) -> None:
        self.regression, self.state = regression, regression.state
        state, free = regression.state, regression.space.free
        self.x, self.means = state.x[:, free], state.means[:, free]
        self.covariance = regression.model_covariance[np.ix_(free, free)]
        self.errors = np.sqrt(np.diag(self.covariance))
        steps = np.column_stack([state.sets.of_failures(column) for column in self.x.T]) - self.means
        self.observed = _Residuals(state.residual, steps * self.errors)

    def draw(self, generator: np.random.Generator) -> _Residuals:
        state, sets, likelihood = self.state, self.state.sets, self.regression.likelihood
        if self.regression.influence is None:
            weight = generator.standard_normal(len(self.x)) / np.sqrt(np.maximum(state.events, 1))
            compensated = np.zeros(len(self.x))
        else:
            weight = compensated = generator.standard_normal(likelihood.clusters)[likelihood.rows.cluster]
        own = weight * state.events - compensated * state.expected
        by_row = own - state.accrued((sets.of_failures(weight) - state.mean(compensated)) * state.hazard)
        # Refitting would move each row's log risk by x . step, which acts as one more weight on its risk.
        moved = self.x @ (self.covariance @ (by_row @ self.x))
        by_row -= moved * state.expected - state.accrued(state.mean(moved) * state.hazard)
        on_risk = compensated + moved
        mass = sets.of_failures(weight) - state.mean(on_risk)
        steps = [sets.of_failures(weight * column) - state.mean(on_risk * column) for column in self.x.T]
        return _Residuals(by_row, (np.column_stack(steps) - self.means * mass[:, None]) * self.errors)


def _paths(regression: Regression) -> Iterator[_Path]:
    likelihood, sets, free = (
        regression.likelihood,
        regression.state.sets,
        np.flatnonzero(regression.space.free),
    )
    for index in free.tolist():
        yield _Path(
            "functional_form",
            *regression.labels[index],
            *_grid(likelihood.x[:, index] + likelihood.centre[index]),
        )
    if len(free) > 1:
        yield _Path("link", None, None, *_grid(likelihood.x @ regression.beta))
    times = _grid(sets.time[sets.slot_moment])
    for column, index in enumerate(free.tolist()):
        yield _Path("proportionality", *regression.labels[index], *times, column)


def _grid(values: Floats) -> tuple[Floats, Ints]:
    """Points among the `values`, and the first point that is not below each value."""
    distinct = np.unique(values)
    distinct = distinct[np.append(np.diff(distinct) > 1e-10 * np.ptp(distinct), True)]
    points = distinct[evenly(0, len(distinct))]
    return points, np.searchsorted(points, values)

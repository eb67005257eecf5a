"""Sums of observed less expected failures, taken in several orders. Under the model each stays near zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mendwise.arrays import Column, Floats, Ints, run_starts, total_by
from mendwise.histories import Histories
from mendwise.models.design import Term, design_matrix, terms_of
from mendwise.models.process import Cohort, Origin, Process

PERIODS = 20
_MOST_TERMS = 20
_FOR_JOBS = ("rescaled_residuals", "functional_form", "devices")
RESCALED_GRID = -np.log1p(-np.linspace(0, 0.98, 36)[1:])


class Key(NamedTuple):
    name: str
    parameter: str | None = None


@dataclass(frozen=True, eq=False)
class Account:
    """A process's expectation for each observed spell of some histories."""

    process: Process
    histories: Histories
    of_jobs: bool = False
    """The "failures" are the ends of jobs laid end to end, so age and order mean nothing."""

    @cached_property
    def rows(self) -> Ints:
        return np.flatnonzero(self.histories.spells.observed)

    @cached_property
    def observed(self) -> Floats:
        return self.histories.spells.failures[self.rows].astype(float)

    @cached_property
    def expected(self) -> Floats:
        return self.process.compensator(self.histories).expected[self.rows]

    @cached_property
    def length(self) -> Floats:
        return self.histories.spells.length[self.rows]

    @cached_property
    def age(self) -> Floats:
        return self.histories.spells.start[self.rows]

    @cached_property
    def since_pm(self) -> Floats:
        return self.age - self.histories.tally["last_pm_age"][self.rows]

    @cached_property
    def _cohort(self) -> Cohort:
        draw, uniforms = np.zeros_like(self.rows), np.full(len(self.rows), 0.5)
        return self.process.cohort(Origin(self.histories, self.rows, self.process.draw(None), draw, uniforms))

    def up_to(self, clock: Floats, edges: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """Weighted observed and expected failures until a clock reaches each edge. The last edge is open."""
        whole, observed, expected = self._cohort.cumulative(self.length), [], []
        for edge in (*edges[:-1], np.inf):
            done = clock + self.length <= edge * (1 + 1e-9)
            share = self._cohort.cumulative(np.clip(edge - clock, 0, self.length)) / whole
            observed.append((self.observed * done) @ weights)
            expected.append((self.expected * np.where(done, 1, np.nan_to_num(share, posinf=1))) @ weights)
        return np.array(observed), np.array(expected)

    def by_device(self) -> tuple[Floats, Floats]:
        device, count = self.histories.spells.device[self.rows], self.histories.device_count
        return total_by(device, self.observed, count), total_by(device, self.expected, count)

    def rescaled(self) -> tuple[Floats, Floats]:
        """On the model's own clock, gaps between failures are unit exponentials, a device's last censored.

        Returns their Nelson-Aalen estimate, which should follow the diagonal, and observed less expected.
        """
        begins = run_starts(self.histories.spells.device[self.rows]) | (np.roll(self.observed, 1) > 0)
        gaps, failures = (np.add.reduceat(x, np.flatnonzero(begins)) for x in (self.expected, self.observed))
        order = np.argsort(gaps)
        gaps, failed, at_risk = gaps[order], failures[order] > 0, np.arange(len(gaps), 0, -1)
        # A second failure at the same instant is a gap of zero.
        instant, shorter = failures.sum() - failed.sum(), gaps.searchsorted(RESCALED_GRID, side="right")

        def so_far(values: Column) -> Floats:
            return np.append(0.0, np.cumsum(values))[shorter]

        hazard = so_far(failed / at_risk) - np.log1p(-instant / (len(gaps) + instant))
        exposure = so_far(gaps) + RESCALED_GRID * (len(gaps) - shorter)
        return np.where(shorter < len(gaps), hazard, np.nan), so_far(failed * 1.0) + instant - exposure


@dataclass(frozen=True, eq=False)
class ReadingPoints:
    """The points at which the sums are read. They are set on the real record, and used for its replays."""

    grids: dict[Key, Floats]
    terms: tuple[Term, ...]
    centre: Floats

    @staticmethod
    def of(account: Account) -> "ReadingPoints":
        histories, length = account.histories, account.length
        terms = terms_of(histories, account.process.covariates)[:_MOST_TERMS]
        design = design_matrix(histories, terms)[account.rows]
        grids = {Key("rescaled_residuals"): RESCALED_GRID, Key("age"): _edges(account.age, length)}
        if histories.tally["pm_count"][account.rows].any():
            grids[Key("time_since_pm")] = _edges(account.since_pm, length)
        repairs = histories.tally["repair_count"][account.rows]
        if repairs.any() and Term("repair_count") not in terms:
            grids[Key("earlier_repairs")] = _points(repairs)
        for term, column in zip(terms, design.T, strict=True):
            # Over a yes/no covariate, the fit itself forces the sum to zero.
            if len(points := _points(column)) > 2:
                grids[Key("functional_form", term.name)] = points
            if len(points) > 1 and not term.is_derived:
                grids[Key("proportionality", term.name)] = grids[Key("age")]
        if (
            repairs.any()
            and not account.process.traits.frailty
            and len(np.unique(histories.spells.device[account.rows])) > 2
        ):
            grids[Key("devices")] = np.zeros(1)
        if account.of_jobs:
            grids = {key: grid for key, grid in grids.items() if key.name in _FOR_JOBS}
        return ReadingPoints(grids, terms, account.observed @ design / account.observed.sum())

    def sums(self, account: Account) -> Iterator[tuple[Key, Floats]]:
        residual, ones = account.observed - account.expected, np.ones(len(account.rows))
        design = design_matrix(account.histories, self.terms)[account.rows]
        column = {term.name: index for index, term in enumerate(self.terms)}
        ages = self.grids.get(Key("age"), np.zeros(1))
        by_age = np.subtract(*account.up_to(account.age, ages, np.c_[design - self.centre, ones]))
        for key, grid in self.grids.items():
            match key.name:
                case "rescaled_residuals":
                    yield key, account.rescaled()[1]
                case "age" | "proportionality":
                    yield key, by_age[:, column.get(key.parameter or "", -1)]
                case "time_since_pm":
                    yield key, np.subtract(*account.up_to(account.since_pm, grid, ones))
                case "earlier_repairs":
                    yield key, _summed(account.histories.tally["repair_count"][account.rows], grid, residual)
                case "functional_form":
                    yield key, _summed(design[:, column[str(key.parameter)]], grid, residual)
                case "devices":
                    observed, expected = account.by_device()
                    excess = np.sum((observed - expected) ** 2 - observed) / np.sqrt(2 * expected @ expected)
                    yield key, np.array([excess])


def _edges(clock: Floats, length: Floats) -> Floats:
    return np.linspace(clock.min(), (clock + length).max(), PERIODS + 1)[1:]


def _points(values: Floats) -> Floats:
    distinct = np.unique(values)
    if len(distinct) <= PERIODS:
        return distinct
    return np.unique(np.quantile(values, np.linspace(0, 1, PERIODS + 1), method="inverted_cdf"))


def _summed(values: Floats, points: Floats, residual: Floats) -> Floats:
    place = np.minimum(points.searchsorted(values), len(points) - 1)
    return np.cumsum(total_by(place, residual, len(points)))

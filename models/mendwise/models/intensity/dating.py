"""Operating times on the calendar, and factors that change in steps along it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mendwise.arrays import Dates, Floats, Ints
from mendwise.histories import Histories
from mendwise.histories.practice import Task

if TYPE_CHECKING:
    from mendwise.models.intensity.cohort import ComponentCohort

DAYS_A_YEAR = 365.2425


def in_days(dates: Dates) -> Floats:
    """Since 1970, and NaN for no date."""
    return np.asarray((dates - np.datetime64("1970-01-01")) / np.timedelta64(1, "D"))


def in_step_with_year(task: Task) -> float:
    """From 0 to 1, how far it keeps to one time of year: the mean cosine between two of its dates."""
    days = in_days(task.histories.events.date[task.events])
    turns = np.exp(2j * np.pi * days[~np.isnan(days)] / DAYS_A_YEAR)
    pairs = len(turns) * (len(turns) - 1)
    return max(float(abs(turns.sum())) ** 2 - len(turns), 0.0) / max(pairs, 1)


def days_per_unit(histories: Histories) -> Floats:
    """How fast each device's calendar runs. For a usage unit, as fast as it has on record."""
    if histories.hours_per_unit:
        return np.full(histories.device_count, histories.hours_per_unit / 24)
    days, used = (
        in_days(histories.exit_date) - in_days(histories.entry_date),
        histories.exit - histories.entry,
    )
    known = (days > 0) & (used > 0)
    usual = days[known].sum() / used[known].sum() if known.any() else np.nan
    return np.where(known, days / np.where(known, used, 1.0), usual)


def days_at(histories: Histories, device: Ints, time: Floats) -> Floats:
    """The day at these operating times, between the dates that the record gives."""
    events, everyone = histories.events, np.arange(histories.device_count)
    ends, starts = in_days(histories.exit_date), in_days(histories.entry_date)
    starts = np.where(
        np.isnan(starts), ends - (histories.exit - histories.entry) * days_per_unit(histories), starts
    )
    dated = np.flatnonzero(~np.isnat(events.date) & (events.time > histories.entry[events.device]))
    offset = np.cumsum(histories.exit + 1.0) - histories.exit
    owners = np.concatenate([everyone, events.device[dated], everyone])
    keys = offset[owners] + np.concatenate([histories.entry, events.time[dated], histories.exit])
    days, order = np.concatenate([starts, in_days(events.date[dated]), ends]), np.argsort(keys, kind="stable")
    wanted = offset[device] + np.clip(time, histories.entry[device], histories.exit[device])
    return np.where(np.isnan(starts + ends)[device], np.nan, np.interp(wanted, keys[order], days[order]))


@dataclass(frozen=True)
class Steps:
    """Equal periods of the calendar. They come round again if `cyclic`; otherwise the outer two run on."""

    start: float
    width: float
    count: int
    cyclic: bool = False

    def shares(self, begins: Floats, ends: Floats) -> sparse.csr_array:
        """The share of each stretch of days that lies in each period. An undated one is spread evenly."""
        low, high = self._span(begins, ends)
        if self.cyclic:  # Further whole turns would only add entries.
            high = np.where(high - low > 2 * self.count, low + self.count, high)
        else:
            low, high = low.clip(0, self.count - 2e-6), high.clip(1e-6, self.count - 1e-6)
        first = np.floor(low).astype(np.intp)
        sizes = np.floor(high).astype(np.intp) - first + 1
        bounds = np.append(0, np.cumsum(sizes))
        row = np.repeat(np.arange(len(low)), sizes)
        period = (first - bounds[:-1])[row] + np.arange(bounds[-1])
        share = (np.minimum(high[row], period + 1) - np.maximum(low[row], period)) / (high - low)[row]
        return sparse.csr_array((share, period % self.count, bounds), shape=(len(low), self.count))

    def multiplier(self, levels: Floats) -> Callable[["ComponentCohort", Floats], Floats]:
        """Each path's mean level over the time ahead, given a row of `levels` for each draw."""
        totals = np.pad(levels.cumsum(axis=1), ((0, 0), (1, 0)))
        return lambda cohort, ahead: self._mean(
            totals, cohort.draw, cohort.day, cohort.day + ahead * cohort.pace
        )

    def _mean(self, totals: Floats, draw: Ints, begins: Floats, ends: Floats) -> Floats:
        low, high = self._span(begins, ends)
        row, whole = draw * totals.shape[1], totals[:, -1].take(draw) if self.cyclic else 0.0

        def integral(place: Floats) -> Floats:
            turns = np.floor(place / self.count) if self.cyclic else 0.0
            place = place - turns * self.count
            period = place.clip(0, self.count - 1).astype(np.intp)
            before, after = totals.take(row + period), totals.take(row + period + 1)
            return np.asarray(before + (place - period) * (after - before) + turns * whole)

        return np.asarray((integral(high) - integral(low)) / (high - low))

    def _span(self, begins: Floats, ends: Floats) -> tuple[Floats, Floats]:
        low, high = (begins - self.start) / self.width, (ends - self.start) / self.width
        undated = np.isnan(low)
        return np.where(undated, 0.0, low), np.where(undated, self.count, np.maximum(high, low + 1e-6))

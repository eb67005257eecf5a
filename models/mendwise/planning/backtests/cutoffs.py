"""The first step of a backtest: where to cut the record, and how far to look ahead."""

from dataclasses import dataclass
from datetime import time
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Column, Floats
from mendwise.errors import InsufficientData, InvalidInput
from mendwise.histories import Histories
from mendwise.histories.reading import local_time, to_date
from mendwise.histories.units import MICROSECONDS_PER_HOUR
from mendwise.planning.backtests.options import BacktestOptions
from mendwise.wording import figure

_FOLDS = 3
_LATEST_END = 0.9
"""A few devices that outlast this share of the others do not set the end of the record."""


@dataclass(frozen=True)
class Cut:
    at: np.datetime64 | float
    label: str | float


def cuts_of(histories: Histories, options: BacktestOptions) -> tuple[list[Cut], float]:
    """The cuts in order, and the horizon. They depend only on when the devices were in service."""
    if options.cutoffs is None:
        return _usual_cuts(histories, options.horizon)
    zone = ZoneInfo(histories.timezone)
    given = {float(c) if isinstance(c, int | float) else to_date(c, zone) for c in options.cutoffs}
    cuts = [_cut(at, histories) for at in sorted(given)]
    if isinstance(cuts[0].at, np.datetime64) and np.isnat(histories.exit_date).any():
        raise InvalidInput.at("/cutoffs", "Some of these devices' records have no dates. Give ages.")
    return cuts, options.horizon or _to_the_end(histories, cuts)


def _usual_cuts(histories: Histories, horizon: float | None) -> tuple[list[Cut], float]:
    """Side by side up to the end, with at least half of all the time in service before the first."""
    dated = bool(histories.hours_per_unit) and not np.isnat([histories.entry_date, histories.exit_date]).any()
    starts, ends = histories.entry, histories.exit
    if dated:
        origin = histories.entry_date.min()
        starts, ends = (
            in_units(dates - origin, histories) for dates in (histories.entry_date, histories.exit_date)
        )
    if not (ends > starts).any():
        raise too_short("No device has been watched for any time.")
    middle, end = _halfway(starts, ends), float(np.quantile(ends, _LATEST_END, method="higher"))
    end = end if end > middle else float(ends.max())
    horizon = horizon or _rounded_down((end - middle) / _FOLDS)
    if end - horizon < (starts.min() + middle) / 2:
        raise too_short(
            f"A horizon of {figure(horizon)} {histories.time_unit} leaves too little to fit on. Shorten "
            f"`horizon` to {figure(_rounded_down(end - middle))} or less."
        )
    step = min(horizon, max(end - horizon - middle, 0) / (_FOLDS - 1))
    times = sorted({end - horizon - fold * step for fold in range(_FOLDS)})
    if not dated:
        return [_cut(float(f"{at:.12g}"), histories) for at in times], horizon
    dates = [after(origin, at, histories) for at in times]
    if after(origin, horizon, histories) - origin >= np.timedelta64(7, "D"):
        zone = ZoneInfo(histories.timezone)
        dates = sorted({to_date(local_time(at, histories.timezone).date(), zone) for at in dates})
    return [_cut(at, histories) for at in dates], horizon


def _halfway(starts: Floats, ends: Floats) -> float:
    """The time by which half of all the time in service has passed."""
    knots = np.concatenate([starts, ends])
    order = np.argsort(knots, kind="stable")
    in_service = np.cumsum(np.where(order < len(starts), 1, -1))[:-1]
    passed = np.append(0.0, np.cumsum(in_service * np.diff(knots[order])))
    return float(np.interp(passed[-1] / 2, passed, knots[order]))


def _to_the_end(histories: Histories, cuts: list[Cut]) -> float:
    """From the last cut that lies within the record."""
    for at in (cut.at for cut in reversed(cuts)):
        if not isinstance(at, np.datetime64):
            left = histories.exit.max() - at
        elif histories.hours_per_unit:
            left = in_units(histories.exit_date - at, histories).max()
        else:
            detail = f"Give `horizon` in {histories.time_unit}, since the cutoffs are dates."
            raise InvalidInput.at("/horizon", detail)
        if left > 0:
            return float(left)
    raise too_short("The record ends before every cutoff. Give earlier `cutoffs`.")


def _cut(at: np.datetime64 | float, histories: Histories) -> Cut:
    if not isinstance(at, np.datetime64):
        return Cut(at, at)
    moment = local_time(at, histories.timezone)
    return Cut(at, (moment.date() if moment.time() == time() else moment).isoformat())


def _rounded_down(time: float) -> float:
    step = 10 ** np.floor(np.log10(time) - 1)
    return float(f"{np.floor(time / step + 1e-9) * step:.2g}")


def in_units(spans: Column, histories: Histories) -> Floats:
    """Stretches of the calendar in the fleet's unit."""
    return np.asarray(spans / np.timedelta64(1, "h") / (histories.hours_per_unit or np.nan))


def after(moment: np.datetime64, time: float, histories: Histories) -> np.datetime64:
    hours = min(time * (histories.hours_per_unit or np.nan), 1e8)
    return moment + np.timedelta64(round(hours * MICROSECONDS_PER_HOUR), "us")


def too_short(reason: str) -> InsufficientData:
    return InsufficientData("record_too_short", f"The record is too short for a backtest. {reason}")

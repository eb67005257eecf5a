"""What a row's verdict rests on, in a few dozen numbers."""

from dataclasses import replace

import numpy as np

from mendwise.arrays import Floats, Ints, pick, run_starts
from mendwise.histories import Histories, Kind
from mendwise.planning.reviews.decisions import Case, Decision
from mendwise.planning.reviews.results import CostPoint, Evidence, FailureBand
from mendwise.planning.reviews.savings import saving_of

_BANDS = 6
_SHOWN = 2.0 ** np.arange(-2, 2.01, 1 / 3)
"""The intervals on the cost curve, as multiples of the current one."""
_AROUND = np.array([0.25, 0.5, 2.0])
"""And as multiples of the advised one."""


def evidence_for(decision: Decision) -> Evidence:
    case, curve = decision.case, decision.curve
    return Evidence(
        failures=_failure_bands(case) if decision.rests_on != "tests" else (),
        costs=_cost_points(decision),
        other_cost_per_year=float(curve.other @ curve.weights) * case.in_service * (case.group.year or 0.0),
        supported_until=decision.reach if np.isfinite(decision.reach) else None,
    )


def _cost_points(decision: Decision) -> tuple[CostPoint, ...]:
    case, curve = decision.case, decision.curve
    if not decision.is_priced or not case.group.year:
        return ()
    advice = decision.advice
    shown = (
        *case.current * _SHOWN,
        advice.interval,
        *advice.interval * _AROUND,
        advice.best_interval,
        decision.reach,
    )
    places = sorted({curve.place_of(interval) for interval in (*shown, np.inf)})
    yearly = (curve.by_draw[places] + curve.other) * case.in_service * case.group.year
    costs = (saving_of(draws, curve.weights) for draws in yearly)
    return tuple(
        CostPoint(
            interval=interval if np.isfinite(interval) else None,
            cost_per_year=cost.mean,
            lower=cost.lower,
            upper=cost.upper,
        )
        for interval, cost in zip(curve.intervals[places].tolist(), costs, strict=True)
    )


def _failure_bands(case: Case) -> tuple[FailureBand, ...]:
    """Time before a device's first recorded task is left out: nobody knows how long it had been."""
    histories, done = case.group.histories, case.task.events
    device, time = histories.events.device[done], histories.events.time[done]
    lasts = np.where(np.roll(run_starts(device), -1), histories.exit[device], np.roll(time, -1)) - time
    own = np.isin(device, case.devices)
    if not (longest := float(np.quantile(lasts[own], 0.95)) if own.any() else 0.0) > 0:
        return ()
    edges = np.linspace(0, longest, _BANDS + 1)
    row, edge = np.nonzero(own[:, None] & (edges[1:] < lasts[:, None]))
    cut = _with_readings(histories, done[row], time[row] + edges[1:][edge])
    spells = cut.spells
    middle = spells.born + (spells.start + spells.stop) / 2
    last = np.searchsorted(device + 1j * time, spells.device + 1j * middle) - 1
    since = middle - pick(time, last, np.nan)
    counted = spells.observed & (pick(device, last, -1) == spells.device) & pick(own, last, False)
    counted &= (since <= longest) & (since <= middle - spells.born)
    band = np.minimum(since[counted] / longest * _BANDS, _BANDS - 1).astype(int)
    scenarios = case.group.scenarios
    expected = scenarios.candidates[0].process.compensator(cut).expected if scenarios else 0 * middle
    exposure, observed, fitted = (
        np.bincount(band, values[counted], _BANDS).tolist()
        for values in (spells.length, spells.failures, expected)
    )
    return tuple(
        FailureBand(
            start=float(edges[i]),
            end=float(edges[i + 1]),
            exposure=exposure[i],
            observed=observed[i],
            fitted=fitted[i] if scenarios else None,
        )
        for i in range(_BANDS)
    )


def _with_readings(histories: Histories, like: Ints, times: Floats) -> Histories:
    """With spells also cut at these times, on the devices of the events that they are `like`."""
    count = len(histories.events)
    events = histories.events.take(np.append(np.arange(count), like))
    added = np.arange(len(events)) >= count
    offset = np.append(np.zeros(count), times) - np.where(added, events.time, 0.0)
    amounts = {
        name: np.where(added, np.nan, getattr(events, name))
        for name in ("downtime_hours", "labor_hours", "cost")
    }
    events = replace(
        events,
        time=events.time + offset,
        kind=np.where(added, Kind.READING.value, events.kind).astype(events.kind.dtype),
        task=np.where(added, np.array(None), events.task),
        date=np.where(added, np.datetime64("NaT"), events.date),
        precision=np.where(added, 0.0, events.precision),
        covariates={},
        preceding_covariates={},
        **amounts,
    )
    return replace(histories, events=events.in_order())

"""Availability, failures and cost over a horizon, for a new device, a given one or many."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.cutting import where
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, no_progress
from mendwise.planning.availability.effort import Effort
from mendwise.planning.availability.futures import Futures, futures_of
from mendwise.planning.availability.options import AvailabilityOptions
from mendwise.planning.availability.outages import holcomb_outage, repair_outage, running_intensity
from mendwise.planning.availability.results import (
    Availability,
    DeviceForecast,
    Prediction,
    SimulationError,
    TimeToFailure,
)
from mendwise.planning.availability.tracing import TimeGrid
from mendwise.planning.scenarios.draws import by_draw, quantile, simulation_error
from mendwise.planning.scenarios.prices import Price, total
from mendwise.planning.scenarios.record import MOST_EVENTS, find_devices
from mendwise.planning.scenarios.scenarios import NO_PM, SUPPLY_EFFECT, Scenarios, scenarios_of
from mendwise.planning.schedules import notices
from mendwise.planning.schedules.count_effects import counted_pm
from mendwise.planning.schedules.task_advice import leading_task
from mendwise.wording import percent


def availability(
    fit: Fit, histories: Histories, options: AvailabilityOptions, progress: Progress = no_progress
) -> Availability:
    """Forecast from `fit`. `histories` gives the downtimes, and each device's present state."""
    histories = where(histories, fit.options.where)
    scenarios, devices = _scenarios(fit, histories, options), _devices(histories, options)
    count = 1 if devices is None else len(devices)
    grid, effort = _grid(scenarios, options, count)
    scenarios = replace(scenarios, draw_count=effort.draws)
    repeats = scenarios.repeats_for(effort.paths)
    futures = futures_of(scenarios, grid, devices, repeats, progress)

    weights, curves, totals = scenarios.weights, futures.curves, futures.totals
    intensity = running_intensity(futures, grid, weights)
    if options.method == "holcomb":
        outage = holcomb_outage(futures, grid, intensity, weights)
    else:
        outage = repair_outage(futures, grid, weights, scenarios.routine.hours * grid.units_per_hour)
    tails = ((1 - options.level) / 2, (1 + options.level) / 2)
    band = _band(outage.halves, outage.curve, weights, tails)
    mean_band = _band(outage.mean_halves, np.array(outage.mean), weights, tails)
    time = np.linspace(0, options.horizon, grid.points)
    expected = curves["expected_by_cell"][:: grid.stride] * count
    failures = expected.mean(axis=2) @ weights
    reliability = np.minimum.accumulate(_share(curves["surviving"].mean(axis=2) @ weights))
    return Availability(
        time_unit=histories.time_unit,
        method=options.method,
        level=options.level,
        pm_interval=options.pm_interval,
        task=scenarios.task.name if scenarios.task else None,
        time=_listed(time),
        availability=_listed(_share(1 - outage.curve - outage.planned)),
        lower=_listed(_share(1 - band[1] - outage.planned)),
        upper=_listed(_share(1 - band[0] - outage.planned)),
        intensity=_listed(intensity),
        reliability=_listed(reliability),
        expected_failures=_listed(np.maximum.accumulate(failures)),
        mean_availability=float(_share(np.array(1 - outage.mean - outage.mean_planned))),
        mean_availability_lower=float(_share(1 - mean_band[1] - outage.mean_planned)),
        mean_availability_upper=float(_share(1 - mean_band[0] - outage.mean_planned)),
        threshold_crossing=_crossing(time, 1 - outage.curve, options.threshold),
        failure_probability=float(1 - reliability[-1]),
        time_to_failure=_time_to_failure(totals["wait"], weights, tails),
        failures=_prediction(failures[-1], totals["failures"], weights, tails),
        cost=_cost(scenarios, futures, failures[-1], count * options.horizon, tails),
        simulation_error=SimulationError(
            paths=totals["wait"].size,
            availability=float(simulation_error(outage.halves + curves["in_pm"], weights).max()),
            mean_availability=float(simulation_error(outage.mean_halves, weights)),
            expected_failures=float(simulation_error(expected[-1], weights)),
        ),
        devices=tuple(
            DeviceForecast(
                id=histories.device_ids[device],
                failure_probability=float(_share(1 - totals["survival"][row].mean(axis=1) @ weights)),
                expected_failures=float(totals["expected"][row].mean(axis=1) @ weights),
                time_to_failure=_time_to_failure(totals["wait"][row : row + 1], weights, tails),
            )
            for row, device in enumerate(() if devices is None else devices)
        ),
        warnings=(*scenarios.notices(new=devices is None), *_notices(scenarios, options, futures)),
    )


def _scenarios(fit: Fit, histories: Histories, options: AvailabilityOptions) -> Scenarios:
    scenarios = scenarios_of(fit, histories, options, options.task)
    if options.task is not None:
        return scenarios
    if not options.pm_interval:
        return replace(scenarios, tasks={})
    return scenarios.for_task(task) if (task := leading_task(scenarios)) else scenarios


def _devices(histories: Histories, options: AvailabilityOptions) -> Ints | None:
    if options.device is not None:
        return find_devices(histories, [options.device], "/device")
    return None if options.devices is None else find_devices(histories, options.devices)


def _grid(scenarios: Scenarios, options: AvailabilityOptions, devices: int) -> tuple[TimeGrid, Effort]:
    jobs, failures = scenarios.jobs, options.horizon / scenarios.record.mtbf
    timed = options.method == "simulation"
    jobs.need_hours([Kind.REPAIR, *[Kind.PM] * bool(options.pm_interval and timed)], "Availability")
    hours = jobs.need_clock("Availability")
    if options.pm_interval and not scenarios.knows_pm:
        raise InsufficientData("pm_effect_unknown", f"{NO_PM} {SUPPLY_EFFECT}")
    scenarios.record.check_horizon(options.horizon, scenarios.histories.time_unit)
    acting = [
        t for t in scenarios.others if any(c.process.traits.responds_to(t) for c in scenarios.candidates)
    ]
    other_events = failures + sum(options.horizon / task.interval for task in acting)
    effort = Effort(options, devices, other_events, len(scenarios.candidates))
    effort.check()
    return TimeGrid(
        horizon=options.horizon,
        cells=effort.cells,
        stride=effort.cells // (options.points - 1),
        pm_interval=options.pm_interval or np.inf,
        jobs=jobs,
        units_per_hour=timed / hours,
        patience=int(min(40 + 3 * failures, 2 * MOST_EVENTS)),
    ), effort


def _band(
    halves: Floats, centre: Floats, weights: Floats, tails: tuple[float, float]
) -> tuple[Floats, Floats]:
    each = by_draw(halves, weights)
    if len(weights) == 1:
        return centre, centre
    low, high = (quantile(each, weights, tail) for tail in tails)
    return np.minimum(low, centre), np.maximum(high, centre)


def _prediction(mean: float, actual: Floats, weights: Floats, tails: tuple[float, float]) -> Prediction:
    totals, weights = actual.sum(axis=0).ravel(), weights.repeat(actual.shape[2])
    lower, upper = (float(quantile(totals, weights, tail)) for tail in tails)
    return Prediction(mean=float(mean), lower=lower, upper=upper)


def _cost(
    scenarios: Scenarios, futures: Futures, failures: float, time: float, tails: tuple[float, float]
) -> Prediction | None:
    jobs, totals = scenarios.jobs, futures.totals
    pms = totals["pms"].sum(axis=0).mean(axis=1) @ scenarios.weights
    cost, hours = futures.relative_price(scenarios.weights)
    failure = Price(jobs.direct_costs[Kind.REPAIR] * cost, jobs.hours[Kind.REPAIR] * hours)
    each = np.array([jobs.cost_of(failure), jobs.costs[Kind.PM]])
    if np.isnan(mean := float(total(np.array([failures, pms]), each))) or np.isnan(each[0]):
        return None
    actual = total(np.array([totals["failures"], totals["pms"]]), jobs.direct_costs[:2] * [cost, 1.0])
    routine = jobs.cost_of(scenarios.routine) * time
    actual = actual + jobs.downtime_hour * totals["hours"] + routine / len(actual)
    return _prediction(mean + routine, actual, scenarios.weights, tails)


def _time_to_failure(waits: Floats, weights: Floats, tails: tuple[float, float]) -> TimeToFailure:
    each = np.broadcast_to(weights[:, None], waits.shape).ravel()
    figures: list[Any] = [
        np.average(waits.ravel(), weights=each),
        *(quantile(waits.ravel(), each, s) for s in (0.5, *tails)),
    ]
    mean, median, lower, upper = (float(value) if np.isfinite(value) else None for value in figures)
    return TimeToFailure(mean=mean, median=median, lower=lower, upper=upper)


def _crossing(time: Floats, curve: Floats, threshold: float | None) -> float | None:
    if threshold is None or not (curve < threshold).any():
        return None
    after = int(np.argmax(curve < threshold))
    return float(np.interp(threshold, curve[[after, after - 1]], time[[after, after - 1]])) if after else 0.0


def _notices(scenarios: Scenarios, options: AvailabilityOptions, futures: Futures) -> Iterator[Notice]:
    def share(name: str) -> float:
        return float(futures.totals[name].mean(axis=(0, 2)) @ scenarios.weights)

    yield from notices.mixed_tasks(scenarios, options.task)
    yield from notices.runaway(share("runaway"))
    yield from notices.wild_draws(futures.totals["expected"].mean(axis=(0, 2)), scenarios.weights)
    if (beyond := share("beyond")) > 0.25:
        yield Notice(
            "extrapolation",
            f"For {percent(beyond)} of the horizon the device is older, in the model's terms, than any in "
            "the record. That part rests on the model's form, not on data.",
        )
    if options.pm_interval:
        yield from counted_pm(scenarios, options.pm_interval)
        if scenarios.traits.pm == "none" and options.assume_pm is None:
            message = f"In this model a PM changes nothing, so it only adds downtime. {SUPPLY_EFFECT}"
            yield Notice("no_pm_effect", message)
        if options.method == "holcomb":
            yield Notice(
                "pm_downtime_left_out", "Holcomb's formula counts repairs only, not the time spent on PM."
            )


def _share(values: Floats) -> Floats:
    return np.clip(values, 0.0, 1.0)


def _listed(values: Floats) -> tuple[float, ...]:
    return tuple(values.tolist())

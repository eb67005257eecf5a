"""Fleets and fits whose truth the planning tests know."""

import numpy as np

import mendwise


def wearing_devices(count=12, shape=2.5, scale=1000.0, pm_every=900.0, until=4000.0, seed=0, **amounts):
    """Weibull wear, minimal repair and perfect PM. `amounts` such as `cost` go on every event."""
    rng, devices = np.random.default_rng(seed), []
    for number in range(count):
        events, begin = [], 0.0
        while begin < until:
            end = min(begin + pm_every * rng.uniform(0.7, 1.3), until)
            failures = rng.poisson(((end - begin) / scale) ** shape)
            times = begin + (end - begin) * np.sort(rng.random(failures)) ** (1 / shape)
            events += [{"type": "repair", "time": float(time), **amounts} for time in times]
            events += [{"type": "pm", "time": float(end), **amounts}] * bool(end < until)
            begin = end
        devices.append({"id": f"d{number}", "observed_until": until, "events": events})
    return devices


def known(devices=None, unit="hours", shape=2.5, scale=1000.0, **options):
    """A fit that is held at the given parameters, and its histories."""
    histories = mendwise.read_histories(devices or wearing_devices(shape=shape, scale=scale), unit)
    fixed = {"shape": shape, "scale": scale} | options.pop("fixed", {})
    fit = mendwise.fit(histories, mendwise.FitOptions(**{"model": "virtual_age", **options}, fixed=fixed))
    return fit, histories


def plan(fitted, repair=5.0, pm=1.0, **options):
    prices = {
        name: options.pop(name) for name in ("overhaul", "replacement", "downtime_hour") if name in options
    }
    costs = mendwise.Costs(repair=repair, pm=pm, **prices)
    return mendwise.schedule(
        *fitted, mendwise.ScheduleOptions(**{"uncertainty": False, **options}, costs=costs)
    )


def forecast(fitted, **options):
    return mendwise.availability(*fitted, mendwise.AvailabilityOptions(**{"uncertainty": False, **options}))


def codes(result):
    return {warning.code for warning in result.warnings}

"""Known intensities, written from the papers' formulas with no code from the library.

A truth is a function of ages `t`, the device's attributes and its events so far. The same function
gives simulated fleets and, by quadrature, their log-likelihood.
"""

import numpy as np
from scipy import special

_NODES, _WEIGHTS = special.roots_legendre(60)


def weibull(t, shape, scale):
    return shape / scale * (t / scale) ** (shape - 1)


def gamma(t, shape, scale):
    x = t / scale
    return np.exp((shape - 1) * np.log(x) - x - special.gammaln(shape)) / scale / special.gammaincc(shape, x)


def lognormal(t, mu, sigma):
    z = (np.log(t) - mu) / sigma
    return np.exp(-z * z / 2) / (t * sigma * np.sqrt(2 * np.pi)) / special.ndtr(-z)


def count(past, kind):
    return sum(event["type"] == kind for event in past)


def last_time(past, *kinds):
    return max((event["time"] for event in past if event["type"] in kinds), default=0.0)


def virtual_age(t, past, **effects):
    """`effects` gives each event type a function from (virtual age, gap) to the new virtual age."""
    age = acted = 0.0
    for event in past:
        age, acted = effects[event["type"]](age, event["time"] - acted), event["time"]
    return age + t - acted


def minimal(age, gap):
    return age + gap


def perfect(age, gap):
    return 0.0


def kijima1(q):
    return lambda age, gap: age + q * gap


def kijima2(q):
    return lambda age, gap: q * (age + gap)


def accelerated(t, past, speed):
    """The clock and its speed, where `speed` is a function of the events so far."""
    times = [0.0] + [event["time"] for event in past]
    clock = sum(speed(past[:i]) * (times[i + 1] - times[i]) for i in range(len(past)))
    return clock + speed(past) * (t - times[-1]), speed(past)


def simulate_fleet(truth, devices=30, horizon=100.0, pm_every=(15, 45), seed=0, frailty=0.0):
    """Devices with an attribute `load`, and PM at irregular intervals within `pm_every`."""
    rng, fleet = np.random.default_rng(seed), []
    grid = np.linspace(0, 1, 121) ** 2
    for number in range(devices):
        attributes, past, now = {"load": float(rng.normal())}, [], 0.0
        until = horizon * rng.uniform(0.7, 1.0)
        weakness = rng.gamma(1 / frailty, frailty) if frailty else 1.0
        next_pm = rng.uniform(*pm_every) if pm_every else np.inf
        while True:
            edges = now + (min(next_pm, until) - now) * grid
            slices = weakness * truth((edges[1:] + edges[:-1]) / 2, attributes, past) * np.diff(edges)
            gathered, needed = np.append(0.0, np.cumsum(slices)), rng.exponential()
            if needed < gathered[-1]:
                now, kind = float(np.interp(needed, gathered, edges)), "repair"
            elif next_pm < until:
                now, kind, next_pm = next_pm, "pm", next_pm + rng.uniform(*pm_every)
            else:
                break
            past.append({"type": kind, "time": now})
        fleet.append({"id": f"D{number}", "attributes": attributes, "observed_until": until, "events": past})
    return fleet


def device_terms(truth, device):
    """The log intensity summed over a device's failures, and the intensity's integral."""
    events, attributes = device["events"], device["attributes"]
    times = [0.0, *(event["time"] for event in events), device["observed_until"]]
    log_rates = integral = 0.0
    for i in range(len(events) + 1):
        # The substitution t = u^3 smooths a hazard that is steep after a renewal.
        u, length = (_NODES + 1) / 2, times[i + 1] - times[i]
        integral += (
            np.sum(truth(times[i] + length * u**3, attributes, events[:i]) * 1.5 * u**2 * _WEIGHTS) * length
        )
        if i < len(events) and events[i]["type"] == "repair":
            log_rates += np.log(truth(np.array([times[i + 1]]), attributes, events[:i])[0])
    return log_rates, integral


def log_likelihood(truth, fleet):
    return sum(log_rates - integral for log_rates, integral in (device_terms(truth, d) for d in fleet))

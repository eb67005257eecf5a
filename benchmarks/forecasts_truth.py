"""Fleets for backtests, simulated day by day with no code of Mendwise's and in forms that `auto` lacks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

START = np.datetime64("2018-01-01T00:00:00")


def steady(rng, days):
    return np.ones(days)


def wandering(rng, days):
    """A random walk of the log level, by a factor of 1.3 in a typical year."""
    return np.exp(np.cumsum(rng.normal(0, np.log(1.3) / np.sqrt(365), days)))


def shifting(rng, days):
    """About once a year, the level jumps."""
    return np.exp(np.cumsum(rng.normal(0, 0.3, days) * (rng.random(days) < 1 / 365)))


def storms(rng, days):
    """About six times a year, the whole fleet fails far more often for five days."""
    starts = (rng.random(days) < 6 / 365) * rng.exponential(6, days)
    return 1 + np.convolve(starts, np.ones(5))[:days]


def winters(rng, days):
    """A sharp peak, whose height differs from year to year."""
    day = np.arange(days)
    severity = rng.lognormal(0, 0.3, days // 365 + 2)[(day + 180) // 365]
    return 0.6 + 2 * severity * np.exp(3 * (np.cos(2 * np.pi * (day - 20) / 365.25) - 1))


def alike(rng, size):
    return np.ones(size), {}


def unequal(rng, size):
    return rng.lognormal(-0.32, 0.8, size), {}


def lemons(rng, size):
    return np.where(rng.random(size) < 0.05, 8.0, 0.7), {"rack": [f"r{n // 20}" for n in range(size)]}


def pipes(rng, size):
    material = rng.choice(3, size, p=[0.4, 0.35, 0.25])
    laid = np.round(np.array([1950, 1980, 2000])[material] + rng.normal(0, 7, size))
    length, diameter = rng.lognormal(4, 1, size).round(1) + 1, rng.choice([100, 150, 200, 300, 450], size)
    risk = (
        np.array([3, 1, 0.3])[material] * (length / 90) ** 0.9 * (150 / diameter) * np.exp((1975 - laid) / 90)
    )
    attributes = {
        "material": np.array(["cast iron", "ductile iron", "pvc"])[material].tolist(),
        "length": length.tolist(),
        "diameter": diameter.tolist(),
        "laid": laid.tolist(),
        "zone": [f"z{zone}" for zone in rng.integers(8, size=size)],
    }
    return risk * rng.lognormal(-0.4, 0.9, size), attributes


def components(rng, size):
    part = np.arange(size) % 4
    return np.array([0.5, 1.0, 1.0, 1.8])[part], {"component": [f"c{number}" for number in part]}


@dataclass(frozen=True)
class Fleet:
    name: str
    size: int = 40
    days: int = 1400
    rate: float = 1 / 250
    level: Callable = steady
    risks: Callable = alike
    repeat_calls: float = 0.0
    """Further failures for each failure. They come after lognormal delays, of about `repeat_delay`."""
    repeat_delay: float = 4.0
    pm_gap: float | None = None
    """With it, devices wear, and a PM or a repair renews them. The gaps between PMs vary widely."""
    downtime_hours: float = 0.0

    def devices(self, seed):
        rng = np.random.default_rng([seed, *self.name.encode()])
        level, (risk, attributes) = self.level(rng, self.days), self.risks(rng, self.size)
        events, waiting = [[] for _ in range(self.size)], [[] for _ in range(self.days)]
        age, up_from = rng.uniform(0, self.pm_gap or 1, self.size), np.zeros(self.size)
        next_pm = rng.uniform(0, self.pm_gap, self.size) if self.pm_gap else np.full(self.size, np.inf)

        def record(device, day, kind, **more):
            at = START + np.timedelta64(int((day + rng.random()) * 86_400), "s")
            events[device].append({"type": kind, "at": str(at), **more})
            age[device] = 0

        for day in range(self.days):
            wear = 3 * (age / self.pm_gap) ** 2 if self.pm_gap else 1.0
            failed = np.flatnonzero(rng.random(self.size) < self.rate * level[day] * risk * wear)
            for device in [*failed, *waiting[day]]:
                if up_from[device] > day:
                    continue
                hours = (
                    {"downtime_hours": rng.exponential(self.downtime_hours)} if self.downtime_hours else {}
                )
                record(device, day, "repair", **hours)
                up_from[device] = day + hours.get("downtime_hours", 0) / 24
                for delay in rng.lognormal(np.log(self.repeat_delay), 1, rng.poisson(self.repeat_calls)):
                    if (due := int(up_from[device] + 1 + delay)) < self.days:
                        waiting[due].append(device)
            for device in np.flatnonzero(next_pm <= day):
                record(device, day, "pm")
                next_pm[device] = day + rng.gamma(6, self.pm_gap / 6)
            age += 1
        span = {"in_service": str(START), "observed_until": str(START + np.timedelta64(self.days, "D"))}
        return [
            {
                "id": f"d{n}",
                **span,
                "attributes": {key: own[n] for key, own in attributes.items()},
                "events": history,
            }
            for n, history in enumerate(events)
        ]


SMALL = (
    Fleet("steady"),
    Fleet("wandering", level=wandering),
    Fleet("shifting", level=shifting),
    Fleet("repeat calls", rate=1 / 400, repeat_calls=0.45),
    Fleet("storms", rate=1 / 400, level=storms),
    Fleet("unequal", risks=unequal),
    Fleet("seasonal", level=winters),
)
LARGE = (
    Fleet("pipes", 15_000, 4380, 1 / 60_000, winters, pipes, repeat_calls=0.15, repeat_delay=200),
    Fleet("cluster nodes", 500, 400, 1 / 300, storms, lemons, repeat_calls=0.3, downtime_hours=60),
    Fleet("components under PM", 400, 400, 1 / 250, risks=components, pm_gap=60),
)

"""Fleets whose truth is known, and a simulator for them that shares no code with Mendwise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

AGES = np.append(0.0, np.geomspace(1e-6, 1e5, 6000))


def weibull(shape, scale):
    return lambda age: (age / scale) ** shape


def keep(age, gap):
    return age


def renew(age, gap):
    return 0 * age


def kijima1(q):
    return lambda age, gap: age - (1 - q) * gap


def kijima2(q):
    return lambda age, gap: q * age


@dataclass(frozen=True)
class Truth:
    """A cumulative hazard in virtual age, and what each action does to that age and to the hazard's level."""

    name: str
    cumulative: Callable
    pm: Callable = renew
    repair: Callable = keep
    pm_factor: float = 1.0
    repair_factor: float = 1.0
    pm_renews_level: bool = False
    frailty_variance: float = 0.0
    background: Callable | None = None
    """The expected count of other failures by real age, which no action changes."""
    habit: float = 200.0
    repair_cost: float = 8.0
    """A PM costs 1."""

    def run(self, size, horizon, next_gap, rng, repair_restarts=False):
        """Yield (devices, times, failed) for each round of events. `next_gap` gives the waits for PM."""
        table = self.cumulative(AGES)
        variance = self.frailty_variance
        own = rng.gamma(1 / variance, variance, size) if variance else np.ones(size)
        level, age, now, due = own.copy(), np.zeros(size), np.zeros(size), next_gap()
        while (running := now < horizon).any():
            target = np.interp(age, AGES, table) + rng.exponential(size=size) / level
            failure = now + np.maximum(np.interp(target, table, AGES, right=np.inf) - age, 0)
            failed, then = failure < due, np.minimum(np.minimum(failure, due), horizon)
            acts = running & (then < horizon * (1 - 1e-9))
            yield np.flatnonzero(acts), then[acts], failed[acts]
            gap = then - now
            age = np.where(failed, self.repair(age + gap, gap), self.pm(age + gap, gap))
            after_pm = own if self.pm_renews_level else level * self.pm_factor
            level = np.where(failed, np.minimum(level * self.repair_factor, 20 * own), after_pm)
            now = np.where(acts, then, horizon)
            due = np.where(failed & (not repair_restarts), due, then + next_gap())

    def cost(self, interval, horizon, repair_restarts=False, size=20_000):
        """Per device, with a PM every `interval`."""
        events = self.run(
            size, horizon, lambda: np.full(size, interval), np.random.default_rng(0), repair_restarts
        )
        spent = sum(np.where(failed, self.repair_cost, 1.0).sum() for _, _, failed in events) / size
        return spent + (self.repair_cost * self.background(horizon) if self.background else 0.0)

    def record(self, size, horizon, rng):
        """Histories under the habit, which each PM misses by up to 30%."""
        devices = [{"id": str(index), "observed_until": horizon, "events": []} for index in range(size)]
        for who, times, failed in self.run(
            size, horizon, lambda: self.habit * rng.uniform(0.7, 1.3, size), rng
        ):
            for device, time, failure in zip(who, times, failed, strict=True):
                devices[device]["events"].append({"type": "repair" if failure else "pm", "time": float(time)})
        for device in devices if self.background else ():
            whole = self.background(horizon)
            times = np.interp(rng.uniform(0, whole, rng.poisson(whole)), self.background(AGES), AGES)
            device["events"] += [{"type": "repair", "time": float(time)} for time in times]
            device["events"].sort(key=lambda event: event["time"])
        return devices


TRUTHS = (
    Truth("Perfect PM", weibull(2.5, 200)),
    Truth("Imperfect PM (Kijima II, 0.5)", weibull(2.5, 320), pm=kijima2(0.5)),
    Truth("Imperfect PM (Kijima I, 0.3)", weibull(2.5, 350), pm=kijima1(0.3)),
    Truth("Useless PM, wear-out", weibull(1.8, 350), pm=keep),
    Truth("Useless PM, no wear", weibull(1.0, 150)),
    Truth("Harmful PM: early failures", weibull(0.7, 150)),
    Truth("Harmful PM: each adds 10%", weibull(1.3, 300), pm=keep, pm_factor=1.1),
    Truth("Imperfect repair", weibull(2.8, 160), repair=kijima2(0.5)),
    Truth("Damaging repair", weibull(2.0, 220), repair_factor=1.25, pm_renews_level=True),
    Truth("Unequal devices", weibull(2.2, 200), frailty_variance=0.6),
    Truth("Lognormal lives", lambda age: -stats.lognorm.logsf(age, 0.5, scale=150), repair=renew),
    Truth("So much PM that 30 failures are seen", weibull(2.5, 125), habit=35.0, repair_cost=4.0),
    Truth("Outside the set: bathtub", lambda age: 0.3 * (age / 200) ** 0.5 + (age / 210) ** 4),
    Truth("Outside the set: PM misses one mode", weibull(3.0, 200), background=weibull(1.6, 500)),
)

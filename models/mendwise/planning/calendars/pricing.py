"""Prices for the crew's limits at which the devices, each pleasing itself, just about keep within them.

Like devices all take the same cheapest day, so demand leaps as a price moves. Let each choose a route at
random instead, with a chance proportional to exp(-cost / temperature), and demand is the gradient of a smooth
function, which L-BFGS climbs. The temperature is then lowered in steps.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from mendwise.arrays import Floats
from mendwise.planning.calendars.crew import Crew
from mendwise.planning.calendars.paths import Route, Router
from mendwise.planning.calendars.penalties import Penalties

_TEMPERATURES = (0.3, 0.06, 0.012)
"""In PM costs."""
_WHILE_WARM = 200
"""So many devices stand for the fleet at all but the last temperature."""
_EVALUATIONS = 25
_MOST_EXPONENT = 300.0
_TINY = 1e-280


class SmoothedDual:
    """Sums over all routes of exp(-cost / temperature), by one pass backwards and one forwards."""

    def __init__(self, penalties: Penalties, crew: Crew, temperature: float) -> None:
        self.crew, self.temperature, self.length = crew, temperature, len(penalties.first)
        self.first, self.gap, self.open_gap, self.none = map(self._odds, vars(penalties).values())

    def _odds(self, cost: Floats) -> Floats:
        scaled = cost / self.temperature
        return np.exp(-np.minimum(scaled, _MOST_EXPONENT)) * (scaled < _MOST_EXPONENT)

    def _onward(self, odds: Floats) -> Floats:
        onward = np.zeros(self.first.shape)
        for day in self.crew.days[::-1]:
            later = np.einsum("ij,ij->j", self.gap[1 : self.length - day], onward[day + 1 :])
            onward[day] = odds[day] * (later + self.open_gap[self.length - day])
        return onward

    def shortfall(self, scaled_prices: Floats) -> tuple[float, Floats]:
        """The smoothed dual, negated, and its gradient: the slots less the demand for them."""
        odds = np.exp(-scaled_prices @ self.crew.covers)
        onward, reached, demand = self._onward(odds), np.zeros(self.first.shape), np.zeros(self.length)
        whole = np.maximum(self.none + np.einsum("ij,ij->j", self.first, onward), _TINY)
        for day in self.crew.days:
            arriving = self.first[day] + np.einsum("ij,ij->j", self.gap[day:0:-1], reached[:day])
            reached[day], demand[day] = odds[day] * arriving, (arriving * onward[day] / whole).sum()
        return float(
            np.log(whole).sum() + scaled_prices @ self.crew.slots
        ), self.crew.slots - self.crew.covers @ demand

    def samples(self, prices: Floats, count: int) -> list[list[Route]]:
        """So many routes for each device, drawn by their chances."""
        onward, generator = (
            self._onward(np.exp(-prices / self.temperature @ self.crew.covers)),
            np.random.default_rng(0),
        )
        return [self._sample(onward, generator) for _ in range(count)]

    def _sample(self, onward: Floats, generator: np.random.Generator) -> list[Route]:
        routes: list[list[int]] = [[] for _ in self.none]
        devices, odds = np.arange(len(routes)), np.vstack([self.none, self.first * onward])
        while len(devices):
            running = odds.cumsum(axis=0)
            day = (running < generator.random(len(devices)) * running[-1]).sum(axis=0) - 1
            devices, day = devices[day >= 0], day[day >= 0]
            for device, chosen in zip(devices.tolist(), day.tolist(), strict=True):
                routes[device].append(chosen)
            gaps = np.arange(self.length)[:, None] - day
            later = self.gap[gaps, devices] * onward[:, devices] * (gaps > 0)
            odds = np.vstack([self.open_gap[self.length - day, devices], later])
        return [tuple(route) for route in routes]


def clearing_prices(penalties: Penalties, crew: Crew, pm_cost: float) -> tuple[Floats, SmoothedDual]:
    prices, dearest = np.zeros(len(crew.slots)), float(penalties.none.max())
    count = len(penalties.none)
    some = np.unique(np.linspace(0, count - 1, _WHILE_WARM).astype(int))
    sample = penalties.take(some), replace(crew, slots=crew.slots * len(some) / count)
    for share, (devices, limits) in zip(_TEMPERATURES, (sample, sample, (penalties, crew)), strict=True):
        # Any colder, and the odds of a device's best route would underflow.
        dual = SmoothedDual(devices, limits, max(share * pm_cost, 2 * dearest / _MOST_EXPONENT))
        with np.errstate(under="ignore"):
            found = minimize(
                dual.shortfall,
                prices / dual.temperature,
                jac=True,
                method="L-BFGS-B",
                bounds=[(0, None)] * len(prices),
                options={"maxfun": _EVALUATIONS, "maxcor": _EVALUATIONS},
            )
        prices = found.x * dual.temperature
        dearest = float(Router(penalties, crew.days, crew.day_prices(prices)).least.max())
    return prices, dual

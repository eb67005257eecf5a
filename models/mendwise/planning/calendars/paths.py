"""Each device's cheapest run of PM days, as a shortest path, when each day has a price."""

import heapq
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.planning.calendars.penalties import Penalties

Route: TypeAlias = tuple[int, ...]
"""The days of one device's PMs."""


class Router:
    """`prices` has a row for each of the open `days`, and one column, or one a device."""

    def __init__(self, penalties: Penalties, days: Ints, prices: Floats) -> None:
        self.penalties, self.days = penalties, days
        self.closing = penalties.open_gap[len(penalties.first) - days]
        self.prices = np.broadcast_to(prices, self.closing.shape)
        self.onward = np.empty(self.closing.shape)
        """The least cost from a PM on each day onwards, its own price included."""
        for place in reversed(range(len(days))):
            later = penalties.gap[days[place + 1 :] - days[place]]
            later += self.onward[place + 1 :]
            self.onward[place] = (
                np.minimum(later.min(axis=0, initial=np.inf), self.closing[place]) + prices[place]
            )
        self.opening = np.vstack([penalties.none, penalties.first[days] + self.onward])
        self.least: Floats = self.opening.min(axis=0)

    def best(self) -> list[Route]:
        routes: list[list[int]] = [[] for _ in self.least]
        devices, place = np.arange(len(routes)), self.opening.argmin(axis=0) - 1
        while (going := place >= 0).any():
            devices, place = devices[going], place[going]
            for device, day in zip(devices.tolist(), self.days[place].tolist(), strict=True):
                routes[device].append(day)
            gaps = self.days[:, None] - self.days[place]
            later = np.where(gaps > 0, self.penalties.gap[gaps, devices] + self.onward[:, devices], np.inf)
            place = np.vstack([self.closing[place, devices], later]).argmin(axis=0) - 1
        return [tuple(route) for route in routes]

    def in_order(self, device: int, within: float, most: int) -> Iterator[tuple[float, Route]]:
        """Up to `most` routes that cost at most `within` more than the best, each with that excess."""
        days, least = self.days, self.least[device]
        # An entry is the best that a partial route can come to. Its place is -1 once it is whole.
        heap: list[tuple[float, int, Route]] = []

        def offer(totals: Floats, places: Ints, route: Route) -> None:
            for index in np.argsort(totals)[:most].tolist():
                if totals[index] > least + within:
                    break
                heapq.heappush(heap, (totals[index], places[index], route))

        offer(self.opening[:, device], np.arange(-1, len(days)), ())
        while heap and most:
            total, place, route = heapq.heappop(heap)
            if place < 0:
                most -= 1
                yield total - least, route
                continue
            so_far = total - self.onward[place, device] + self.prices[place, device]
            later = np.arange(place + 1, len(days))
            rest = self.penalties.gap[days[later] - days[place], device] + self.onward[later, device]
            offer(
                so_far + np.append(self.closing[place, device], rest),
                np.append(-1, later),
                (*route, int(days[place])),
            )

"""One route for each device, at least cost within the crew's limits.

Prices on the limits give a lower bound, and routes that are cheap at those prices. HiGHS picks a fractional
calendar from them, and its own prices bring in more routes. That is rounded and improved. A route whose
reduced cost exceeds the gap cannot be part of a better calendar, so where few enough are left, HiGHS searches
them all, and the result is proved best.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from mendwise.arrays import Floats
from mendwise.models.options import Progress, no_progress
from mendwise.planning.calendars.crew import Crew
from mendwise.planning.calendars.paths import Route, Router
from mendwise.planning.calendars.penalties import Penalties
from mendwise.planning.calendars.pricing import clearing_prices

_ROUNDS = 4
_SAMPLES = 4000
_MOST_MOVES = 100
_MOST_ROUTES = 3000
_SMALL = 500
"""Up to this many devices times days, the best calendar is searched for however small the gap."""
_MOST_DEVICES_SEARCHED = 100
_MOST_NODES = 200


@dataclass(frozen=True, eq=False)
class Placement:
    routes: list[Route]
    cost: float
    bound: float


class _Pool:
    """Candidate routes, and the linear programme over them."""

    def __init__(self, penalties: Penalties, crew: Crew) -> None:
        self.penalties, self.crew, self.devices = penalties, crew, len(penalties.none)
        self.costs: dict[tuple[int, Route], float] = {}

    def add(self, device: int, route: Route) -> None:
        if (device, route) not in self.costs:
            self.costs[device, route] = self.penalties.of(device, route)

    def add_all(self, routes: list[Route]) -> None:
        for device, route in enumerate(routes):
            self.add(device, route)

    def programme(self) -> tuple[Floats, sparse.csc_array, sparse.csc_array]:
        owners, count = [device for device, _ in self.costs], len(self.costs)
        one_each = sparse.csc_array(
            (np.ones(count), owners, np.arange(count + 1)), shape=(self.devices, count)
        )
        return (
            np.array(list(self.costs.values())),
            one_each,
            self.crew.use([route for _, route in self.costs]),
        )

    def ranked(self, shares: Floats) -> list[tuple[int, Route]]:
        keys = list(self.costs)
        return [keys[index] for index in np.argsort(-shares, kind="stable") if shares[index] > 1e-6]


def place(penalties: Penalties, crew: Crew, tolerance: float, progress: Progress = no_progress) -> Placement:
    """The search may stop once it is within `tolerance` of the bound."""
    free = Router(penalties, crew.days, np.zeros((len(crew.days), 1)))
    routes, bound = free.best(), float(free.least.sum())
    if (crew.use(routes).sum(axis=1) <= crew.slots).all():
        return Placement(routes, bound, bound)
    pool, scale = (
        _Pool(penalties, crew),
        max(float(np.median(penalties.gap[0])), 1e-3 * penalties.none.max(), 1e-300),
    )
    prices, dual = clearing_prices(penalties, crew, scale)
    pool.add_all([()] * pool.devices)
    for known in dual.samples(prices, int(np.clip(_SAMPLES / pool.devices, 6, 60))):
        pool.add_all(known)
    trial, best_prices, wishes = prices, prices, list(enumerate(routes))
    for round_ in range(_ROUNDS):
        progress((round_ + _ROUNDS) / (2 * _ROUNDS))
        router = Router(penalties, crew.days, crew.day_prices(trial))
        pool.add_all(router.best())
        if (value := float(router.least.sum() - trial @ crew.slots)) > bound:
            bound, best_prices = value, trial
        costs, one_each, use = pool.programme()
        relaxed = linprog(costs / scale, use, crew.slots, one_each, np.ones(pool.devices), method="highs-ipm")
        if not relaxed.success:
            break
        wishes, trial = pool.ranked(relaxed.x), np.maximum(-relaxed.ineqlin.marginals, 0.0) * scale
        if relaxed.fun * scale - bound <= tolerance:
            break
    routes = _improved(penalties, crew, wishes, prices)
    cost = _cost(penalties, routes)
    found = Placement(routes, cost, min(bound, cost))
    small = pool.devices * len(crew.days) <= _SMALL
    if small or (cost - bound > tolerance and pool.devices <= _MOST_DEVICES_SEARCHED):
        return _searched(
            _Pool(penalties, crew), found, best_prices, scale, _MOST_ROUTES if small else _MOST_ROUTES // 3
        )
    return found


def _cost(penalties: Penalties, routes: list[Route]) -> float:
    return sum(penalties.of(device, route) for device, route in enumerate(routes))


def _improved(
    penalties: Penalties, crew: Crew, wishes: list[tuple[int, Route]], prices: Floats
) -> list[Route]:
    """Grant the wishes that fit, in order. Then let devices move into what is free, while that pays."""
    routes: list[Route] = [()] * len(penalties.none)
    used, granted = np.zeros(len(crew.slots)), set[int]()

    def move(device: int, route: Route) -> bool:
        change = crew.covers[:, list(route)].sum(axis=1) - crew.covers[:, list(routes[device])].sum(axis=1)
        if fits := bool((used + change <= crew.slots).all()):
            used[:], routes[device] = used + change, route
        return fits

    for device, route in wishes:
        if device not in granted and move(device, route):
            granted.add(device)
    everyone = np.arange(len(routes))
    left_out = np.setdiff1d(everyone, list(granted))
    for waiting, paid in (
        (left_out, prices),
        (left_out, 0 * prices),
        (everyone, 0 * prices),
        (everyone, 0 * prices),
    ):
        for _ in range(_MOST_MOVES):
            if not len(waiting):
                break
            own = crew.use([routes[device] for device in waiting]).toarray()
            full = crew.covers[:, crew.days].T @ (used[:, None] - own >= crew.slots[:, None]) > 0
            wanted = Router(
                penalties.take(waiting), crew.days, np.where(full, np.inf, crew.day_prices(paid))
            ).best()
            gain = [
                penalties.of(d, routes[d]) - penalties.of(d, r) for d, r in zip(waiting, wanted, strict=True)
            ]
            order = [index for index in np.argsort(np.negative(gain), kind="stable") if gain[index] > 1e-12]
            refused = [index for index in order if not move(waiting[index], wanted[index])]
            # A route can fit each day and still hold too many PMs of one week.
            waiting = waiting[refused if len(refused) < len(order) else []]
    return routes


def _searched(pool: _Pool, found: Placement, prices: Floats, scale: float, room: int) -> Placement:
    crew, gap, most = pool.crew, found.cost - found.bound, room // pool.devices
    if gap <= 1e-9 * scale:
        return found
    router, unseen = Router(pool.penalties, crew.days, crew.day_prices(prices)), np.inf
    pool.add_all(found.routes)
    for device in range(pool.devices):
        close = list(router.in_order(device, gap + 1e-9 * scale, most))
        unseen = min(unseen, close[-1][0]) if len(close) == most else unseen
        for _, route in close:
            pool.add(device, route)
    costs, one_each, use = pool.programme()
    result = milp(
        costs / scale,
        constraints=[LinearConstraint(one_each, 1, 1), LinearConstraint(use, ub=crew.slots)],
        integrality=1,
        bounds=Bounds(0, 1),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.0},
    )
    if result.x is None:
        return found
    routes = [route for _, route in sorted(pool.ranked(result.x.round()))]
    cost, routes = min((found.cost, found.routes), (_cost(pool.penalties, routes), routes))
    return Placement(
        routes, cost, max(found.bound, min(cost, result.mip_dual_bound * scale, found.bound + unseen))
    )

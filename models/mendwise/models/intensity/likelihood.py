"""The log-likelihood of any model of components.

It is the sum of the logs of the orders expected where each one fell, less all the orders expected.

Under frailty the surges are not multiplied, so the multipliers cannot be integrated out exactly. Each
order is then shared between the scaled sources and the surges: a lower bound, which is exact without surges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import digamma, exprel

from mendwise.arrays import Flags, Floats
from mendwise.models.estimation.newton import Evaluation
from mendwise.models.intensity.component import Factor, Source, Stream
from mendwise.models.intensity.components.frailty import pooled
from mendwise.models.intensity.structure import Structure
from mendwise.models.intensity.timeline import Timeline

_STEP = 1e-5
_CELLS_AT_ONCE = 60_000
_SHARINGS = 4
_TINY = 1e-250


@dataclass(frozen=True, eq=False)
class Account:
    """What a model expects of a record. Arrays have a row for each draw."""

    timeline: Timeline
    scaled: Stream
    """The sources that frailty multiplies, with the factors applied."""
    surges: Stream
    alike: Floats | None
    """One over the frailty's variance."""

    @cached_property
    def expected_by_device(self) -> Floats:
        return np.add.reduceat(self.scaled.expected, self.timeline.device_rows, axis=-1)

    @cached_property
    def _sharing(self) -> tuple[Floats, Floats]:
        """The multiplier that goes with each order, and each order's share in the scaled sources."""
        count, device = self.timeline.orders.count, self.timeline.order_device
        if self.alike is None:
            return np.ones((1, 1)), count
        if not self.surges.at_orders.any():
            return np.ones((1, 1)), np.broadcast_to(count, self.scaled.at_orders.shape)
        rate, typical = (self.alike + self.expected_by_device)[:, device], np.ones((1, 1))
        for _ in range(_SHARINGS):
            scaled = typical * self.scaled.at_orders
            shares = count * scaled / (scaled + self.surges.at_orders + _TINY)
            typical = np.exp(digamma(self.alike + self.timeline.by_device(shares)))[:, device] / rate
        scaled = typical * self.scaled.at_orders
        return typical, count * scaled / (scaled + self.surges.at_orders + _TINY)

    @property
    def typical_frailty(self) -> Floats:
        return self._sharing[0]

    @property
    def shares(self) -> Floats:
        return self._sharing[1]

    @cached_property
    def failures_by_device(self) -> Floats:
        return self.timeline.by_device(self.shares)

    @cached_property
    def mean_frailty(self) -> Floats:
        """Of each device, given its whole record."""
        if self.alike is None:
            return np.ones((1, self.timeline.histories.device_count))
        return (self.alike + self.failures_by_device) / (self.alike + self.expected_by_device)

    @property
    def before(self) -> tuple[Floats, Floats]:
        """The failures that each row's device had before it, and those expected: what shows its frailty."""
        timeline, expected = self.timeline, self.scaled.expected
        seen = np.zeros(expected.shape)
        np.add.at(seen.T, timeline.orders.row, self.shares.T)
        return timeline.so_far(seen) - seen, np.maximum(timeline.so_far(expected) - expected, 0.0)

    @cached_property
    def at_orders(self) -> Floats:
        return self.typical_frailty * self.scaled.at_orders + self.surges.at_orders + _TINY

    @cached_property
    def log_likelihood(self) -> Floats:
        orders = self.timeline.orders
        total = np.log(self.at_orders) @ orders.count - self.surges.expected.sum(axis=-1)
        if orders.stayed_failed.any():
            # The chance of failing at all, 1 - exp(-x), in place of the Poisson chance of one, x exp(-x).
            exposure = self.at_orders[:, orders.stayed_failed]
            total = total + (exposure + np.log(exprel(-exposure))).sum(axis=-1)
        if self.alike is None:
            return np.asarray(total - self.scaled.expected.sum(axis=-1))
        borrowed = (self.shares * np.log(self.typical_frailty + _TINY)).sum(axis=-1)
        return np.asarray(
            total - borrowed + pooled(self.alike, self.failures_by_device, self.expected_by_device)
        )


def account_of(structure: Structure, values: Floats, timeline: Timeline) -> Account:
    """`values` has a row of parameters for each draw."""
    streams = {
        source: _whole(source, structure.own(source, values), timeline) for source in structure.sources
    }
    levels = {factor: factor.levels(structure.own(factor, values), timeline) for factor in structure.factors}
    return _assembled(structure, values, timeline, streams, factor_of(levels, timeline))


def factor_of(levels: dict[Factor, Floats], timeline: Timeline) -> Stream:
    """The product of the factors, in each row and at each order."""
    product = [np.ones((1, 1)), np.ones((1, 1))]
    for factor, level in levels.items():
        for side, cells in enumerate(_cells(factor, timeline)):
            product[side] = product[side] * (cells @ level.T).T
    return Stream(*product)


def _whole(source: Source, values: Floats, timeline: Timeline) -> Stream:
    first, *others = source.streams(values, timeline)
    return _added([first, *others]) if others else first


def _added(streams: Sequence[Stream]) -> Stream:
    nothing = Stream(np.zeros((1, 1)), np.zeros((1, 1)))
    first, *others = streams or [nothing]
    return Stream(*(sum((other[side] for other in others), first[side]) for side in (0, 1)))


def _assembled(
    structure: Structure, values: Floats, timeline: Timeline, streams: dict[Source, Stream], factor: Stream
) -> Account:
    parts, surges = (
        _added([s for source, s in streams.items() if source.scaled == is_scaled])
        for is_scaled in (True, False)
    )
    alike = 1 / np.maximum(structure.own(structure.frailty, values)[0], 1e-7) if structure.frailty else None
    return Account(
        timeline, Stream(parts.expected * factor.expected, parts.at_orders * factor.at_orders), surges, alike
    )


def _cells(factor: Factor, timeline: Timeline) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The share of each row, and of each order's window, in each of a factor's cells."""

    def work_out() -> tuple[sparse.csr_array, sparse.csr_array]:
        cells, weighted = factor.cells(timeline), timeline.windows.copy()
        weighted.data = timeline.length[weighted.indices] + _TINY
        weighted.data /= np.repeat(weighted.sum(axis=1), np.diff(weighted.indptr))
        return cells, weighted @ cells

    return timeline.cached(factor, work_out)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of a record in blocks of whole devices. Call it for the value, gradient and information."""

    structure: Structure
    blocks: Sequence[Timeline]

    def __call__(self, vector: Floats, free: Flags | None = None) -> Evaluation:
        nudged = self.structure.values(vector + _STEP * np.eye(len(vector) + 1, len(vector), -1))
        value, gradient, information = 0.0, np.zeros(len(vector)), np.zeros((len(vector), len(vector)))
        for timeline in self.blocks:
            block = self._evaluate(nudged, timeline)
            value, gradient, information = (
                value + block.value,
                gradient + block.gradient,
                information + block.information,
            )
        return Evaluation(value, gradient, information)

    def values(self, vectors: Floats) -> Floats:
        """The log-likelihood alone, of each row."""
        values, total = self.structure.values(vectors), np.zeros(len(vectors))
        for timeline in self.blocks:
            pieces = np.array_split(
                values, min(len(values) * len(timeline) // _CELLS_AT_ONCE + 1, len(values))
            )
            total += np.concatenate([account_of(self.structure, p, timeline).log_likelihood for p in pieces])
        return total

    def _evaluate(self, nudged: Floats, timeline: Timeline) -> Evaluation:
        """The first row of `nudged` is the point, and each later one has one parameter moved a little."""
        structure, orders = self.structure, timeline.orders
        own = {
            c: structure.own(c, nudged[[0, *range(at.start + 1, at.stop + 1)]])
            for c, at in structure.places.items()
        }
        streams = {source: _whole(source, own[source], timeline) for source in structure.sources}
        levels = {factor: factor.levels(own[factor], timeline) for factor in structure.factors}
        factor = factor_of({factor: level[:1] for factor, level in levels.items()}, timeline)
        at_point = {
            source: Stream(stream.expected[:1], stream.at_orders[:1]) for source, stream in streams.items()
        }
        account = _assembled(structure, nudged[:1], timeline, at_point, factor)

        # Slopes of the log of what is expected at each order, and of all that is expected.
        scores, slopes = np.zeros((len(nudged) - 1, len(orders.row))), np.zeros(len(nudged) - 1)
        frailty = account.mean_frailty[0, timeline.device]
        scaling = Stream(
            frailty * factor.expected[0], (account.typical_frailty * factor.at_orders / account.at_orders)[0]
        )
        for source, stream in streams.items():
            by = scaling if source.scaled else Stream(np.ones(len(timeline)), 1 / account.at_orders[0])
            totals, place = stream.expected @ by.expected, structure.places[source]
            scores[place] = (stream.at_orders[1:] - stream.at_orders[0]) * (by.at_orders / _STEP)
            slopes[place] = (totals[1:] - totals[0]) / _STEP
        in_scaled = (account.typical_frailty * account.scaled.at_orders / account.at_orders)[0]
        for component, level in levels.items():
            (rows, windows), place = _cells(component, timeline), structure.places[component]
            change = (level[1:] - level[0]) / _STEP
            scores[place] = (windows @ change.T).T * (in_scaled / (windows @ level[0]))
            slopes[place] = change @ ((frailty * account.scaled.expected[0] / (rows @ level[0])) @ rows)
        weights = orders.count / np.where(orders.stayed_failed, exprel(-account.at_orders[0]), 1.0)
        gradient = scores @ weights - slopes
        if structure.frailty and account.alike is not None:
            place, alike = (
                structure.places[structure.frailty].start,
                1 / np.maximum(own[structure.frailty][0], 1e-7),
            )
            gradient[place] = (
                np.diff(pooled(alike, account.failures_by_device, account.expected_by_device))[0] / _STEP
            )
            _allow_for_frailty(scores, place, alike[:, 0], account)
        # The scores at the orders estimate the information, and never make it negative.
        return Evaluation(float(account.log_likelihood[0]), gradient, scores * orders.count @ scores.T)


def _allow_for_frailty(scores: Floats, place: int, alike: Floats, account: Account) -> None:
    """Turn them into the scores of the rate given each device's past, in which its multiplier is learnt."""
    timeline, device = account.timeline, account.timeline.order_device
    expected = timeline.so_far(account.scaled.expected[0])[timeline.orders.row]
    before = timeline.orders_before
    mean = timeline.by_device(scores) / np.maximum(timeline.by_device(np.ones(len(device))), 1)
    scores -= mean[:, device] * (expected / (alike[0] + expected))
    learnt = np.log((alike[:, None] + before) / (alike[:, None] + expected))
    scores[place] = (learnt[1] - learnt[0]) / _STEP

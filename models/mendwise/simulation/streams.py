"""Common random numbers: paths that share a stream meet the same numbers, whatever is done to them."""

import zlib

import numpy as np
from numpy.typing import NDArray

from mendwise.arrays import Floats, Ints

_TURNS_AT_ONCE = 16
_ORDERS = 16


class RandomStreams:
    """Uniform numbers by purpose, stream and turn, such as a stream's third failure.

    Each turn is stratified over the streams, which takes most of the noise out of an average.
    """

    def __init__(self, seed: int, streams: int, series: int = 0) -> None:
        """Each `series` of one seed is independent of the others."""
        self.seed, self.streams, self.series = seed, streams, series
        self._tables: dict[str, Floats] = {}

    def uniform(self, purpose: str, stream: Ints, turn: Ints | int = 0) -> Floats:
        table = self._tables.get(purpose, np.empty((0, self.streams)))
        if len(table) <= (last := int(np.asarray(turn).max(initial=0))):
            blocks = range(len(table) // _TURNS_AT_ONCE, (5 * last // 4) // _TURNS_AT_ONCE + 1)
            table = self._tables[purpose] = np.vstack([table, *(self._block(purpose, b) for b in blocks)])
        numbers: Floats = table.ravel().take(turn * self.streams + stream)
        return numbers

    def _block(self, purpose: str, number: int) -> Floats:
        generator = np.random.default_rng([self.seed, zlib.crc32(purpose.encode()), number, self.series])
        strata = generator.permuted(np.tile(np.arange(self.streams), (_TURNS_AT_ONCE, 1)), axis=1)
        shares: Floats = (strata + generator.random(strata.shape)) / self.streams
        return shares.clip(1e-15, 1 - 1e-15)


class DeviceStreams(RandomStreams):
    """`streams` for each of any number of devices: stratified within a device, independent between them.

    A device's stream is numbered device * streams + place. Each turn takes evenly spaced numbers in a
    shuffled order and shifts them all by one random amount, which a hash gives without any table.
    """

    def __init__(self, seed: int, streams: int, series: int = 0) -> None:
        super().__init__(seed, streams, series)
        generator = np.random.default_rng([seed, series])
        self._key = generator.integers(2**63, dtype=np.uint64)
        self._strata = generator.permuted(np.tile(np.arange(streams) / streams, (_ORDERS, 1)), axis=1)

    def uniform(self, purpose: str, stream: Ints, turn: Ints | int = 0) -> Floats:
        device, place = np.divmod(stream, self.streams)
        key = self._key ^ np.uint64(zlib.crc32(purpose.encode()) << 32)
        bits = _scrambled(((device << 32) + turn).astype(np.uint64) + key)
        order, start = np.divmod((bits & 0xFFFFF).astype(np.intp), self.streams)
        shares = self._strata[order % _ORDERS, (place + start) % self.streams] + (bits >> 20) / 2.0**44
        numbers: Floats = (shares - np.floor(shares)).clip(1e-15, 1 - 1e-15)
        return numbers


def _scrambled(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The output function of SplitMix64."""
    bits = bits * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> 27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))

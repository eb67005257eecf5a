"""Common random numbers: paths that share a stream meet the same numbers, whatever is done to them."""

import zlib

import numpy as np

from mendwise.arrays import Floats, Ints

_TURNS_AT_ONCE = 16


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

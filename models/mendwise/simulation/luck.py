"""Common random numbers: paths that share a stream meet the same luck, whatever is done to them."""

import zlib

import numpy as np

from mendwise.arrays import Floats, Ints

_COLUMNS_AT_ONCE = 32


class Luck:
    """Uniform numbers by purpose, stream and turn, such as a stream's third failure.

    Each turn is stratified over the streams, which takes most of the noise out of an average.
    """

    def __init__(self, seed: int, streams: int) -> None:
        self.seed, self.streams = seed, streams
        self._tables: dict[str, Floats] = {}

    def uniform(self, purpose: str, stream: Ints, turn: Ints | int = 0) -> Floats:
        table = self._tables.get(purpose, np.empty((0, self.streams)))
        if len(table) <= (last := int(np.max(turn, initial=0))):
            blocks = range(len(table) // _COLUMNS_AT_ONCE, (2 * last) // _COLUMNS_AT_ONCE + 1)
            table = self._tables[purpose] = np.vstack([table, *(self._block(purpose, b) for b in blocks)])
        return table[turn, stream]

    def _block(self, purpose: str, number: int) -> Floats:
        generator = np.random.default_rng([self.seed, zlib.crc32(purpose.encode()), number])
        strata = generator.permuted(np.tile(np.arange(self.streams), (_COLUMNS_AT_ONCE, 1)), axis=1)
        return np.clip((strata + generator.random(strata.shape)) / self.streams, 1e-15, 1 - 1e-15)

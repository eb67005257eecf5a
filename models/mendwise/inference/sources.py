"""A fingerprint of the histories that a fit was made from."""

import zlib

import numpy as np

from mendwise.histories import Histories, Kind
from mendwise.models.fit import Source


def source_of(histories: Histories) -> Source:
    events, checksum = histories.events, zlib.crc32(histories.time_unit.encode())
    for column in (histories.entry, histories.exit, events.time, events.kind.astype(np.int8, copy=False)):
        checksum = zlib.crc32(np.ascontiguousarray(column).data, checksum)
    spells = histories.spells
    followed = np.bincount(events.kind[spells.observed[spells.event_spell]], minlength=len(Kind))
    return Source(
        checksum, tuple(k.name.lower() for k in (Kind.REPAIR, Kind.PM, Kind.OVERHAUL) if followed[k])
    )

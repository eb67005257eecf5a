"""A fingerprint of the histories that a fit was made from."""

import zlib

import numpy as np

from mendwise.histories import Histories, Kind
from mendwise.models.fit import Source


def source_of(histories: Histories) -> Source:
    events, checksum = histories.events, zlib.crc32(histories.time_unit.encode())
    for column in (histories.entry, histories.exit, events.time, events.kind.astype(np.int8, copy=False)):
        checksum = zlib.crc32(np.ascontiguousarray(column).data, checksum)
    # Only where given, so that a record without them keeps the checksum that stored fits have for it.
    if not np.isnan(events.failed_after).all():
        checksum = zlib.crc32(np.nan_to_num([events.failed_after, events.count], nan=-1).data, checksum)
    spells = histories.spells
    followed = np.bincount(events.kind[spells.observed[spells.event_spell]], minlength=len(Kind))
    return Source(
        checksum, tuple(k.name.lower() for k in (Kind.REPAIR, Kind.PM, Kind.OVERHAUL) if followed[k])
    )

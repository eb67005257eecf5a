"""Warnings about a record that is valid, but may not say what its sender meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from mendwise.errors import Notice
from mendwise.histories.ages import Ages
from mendwise.histories.records import Records

_UNLIKELY = 1e-4
_MOST_NAMED = 5


def record_notices(records: Records, ages: Ages) -> Iterator[Notice]:
    yield from ages.notices
    if len(idle := np.flatnonzero(ages.exit <= ages.entry)):
        yield Notice(
            "no_exposure",
            f"{len(idle)} of the devices, such as {records.devices.id[idle[0]]!r}, have no observed time and "
            "add nothing. Give them `observed_until`, or `in_service` where the record is dated.",
        )
    if silent := _silent_devices(records, ages):
        more = f" and {len(silent) - _MOST_NAMED} more" * (len(silent) > _MOST_NAMED)
        yield Notice(
            "silent_devices",
            f"The events of {', '.join(map(repr, silent[:_MOST_NAMED]))}{more} stop long before the record "
            "does, and that time counts as running without failure. If they were retired, give that date as "
            "their `observed_until`.",
        )


def _silent_devices(records: Records, ages: Ages) -> Sequence[str]:
    """Work orders do not say when a device was retired, so its record runs on as if it never failed."""
    devices, watched = records.devices, ages.exit - ages.entry
    seen = ages.event > ages.entry[records.events.device]
    device, last = records.events.device[seen], ages.entry.copy()
    np.maximum.at(last, device, ages.event[seen])
    active = (last - ages.entry) / np.where(watched > 0, watched, 1)
    # Were its events spread at random, the chance that all would fall so early is `active` to their number.
    chance = active ** np.bincount(device, minlength=len(watched))
    open_ended = np.isnan(devices.observed_until_age) & np.isnat(devices.observed_until_date)
    silent = open_ended & (active < 0.9) & (chance * len(watched) < _UNLIKELY)
    return [devices.id[index] for index in np.flatnonzero(silent).tolist()]

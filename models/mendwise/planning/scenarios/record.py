"""What the record itself shows: the scales that searches start from, and where each device stands."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Floats, Ints, run_starts
from mendwise.errors import Fault, InsufficientData, InvalidInput
from mendwise.histories import Histories, Kind
from mendwise.planning.options import Devices
from mendwise.wording import figure

MOST_DEVICES = 10_000
MOST_EVENTS = 2000
"""Failures, and also PMs, of one device within a horizon."""
_FAILURES_BY_DEFAULT = 20
_PMS_BY_DEFAULT = 5


@dataclass(frozen=True, eq=False)
class Record:
    mtbf: float
    oldest: float
    """The greatest age that any device reached."""
    pm_interval: float | None
    """The observed time over the number of PMs and overhauls."""

    @property
    def default_horizon(self) -> float:
        """As far as the record reaches, but long enough to hold failures and short enough to simulate."""
        enough = max(_FAILURES_BY_DEFAULT, min(_PMS_BY_DEFAULT * (self.pm_interval or 0) / self.mtbf, 100))
        return float(f"{np.clip(self.oldest, 2 * self.mtbf, enough * self.mtbf):.2g}")

    def check_horizon(self, horizon: float, unit: str) -> None:
        if horizon > (longest := MOST_EVENTS * self.mtbf):
            detail = f"That is over {MOST_EVENTS} failures a device. Stay under {figure(longest)} {unit}."
            raise InvalidInput.at("/horizon", detail)


def record_of(histories: Histories, first_failure: Callable[[], float] | None = None) -> Record:
    """Without failures on record, a model's time to the `first_failure` stands in for their spacing."""
    spells = histories.spells
    exposure, failures = float(spells.length[spells.observed].sum()), int(spells.failures.sum())
    mtbf = first_failure() if first_failure and not failures else exposure / max(failures, 1)
    if not mtbf > 0:
        raise InsufficientData("no_exposure", "The fleet now has no observed time. Send its history again.")
    planned = int((spells.opened_by(Kind.PM) + spells.opened_by(Kind.OVERHAUL) > 0).sum())
    return Record(mtbf, float(spells.stop.max()), exposure / planned if planned and exposure else None)


def find_devices(
    histories: Histories, devices: Devices, pointer: str = "/devices/{}", most: int = MOST_DEVICES
) -> Ints:
    """Positions in the fleet, each once, in the order asked for."""
    if devices == "all":
        found = list(range(histories.device_count))
    else:
        position = {device: index for index, device in enumerate(histories.device_ids)}
        if unknown := [(index, device) for index, device in enumerate(devices) if device not in position]:
            raise InvalidInput(
                Fault(pointer.format(index), f"This fleet has no device {device!r}.")
                for index, device in unknown
            )
        found = [position[device] for device in dict.fromkeys(devices)]
    if len(found) > most:
        raise InvalidInput.at("/devices", f"One request covers at most {most} devices. List fewer.")
    return np.array(found, dtype=np.intp)


def record_end(histories: Histories, device: int) -> datetime | None:
    """In the fleet's time zone."""
    if np.isnat(end := histories.exit_date[device]):
        return None
    moment: datetime = end.astype("datetime64[us]").item()
    return moment.replace(tzinfo=UTC).astimezone(ZoneInfo(histories.timezone))


def since_last(histories: Histories, amount: Floats, *kinds: Kind) -> Floats:
    """For each device, a per-spell amount added up since its last event of these kinds, or since new."""
    spells = histories.spells
    restarts = spells.new_life | run_starts(spells.device) | (sum(map(spells.opened_by, kinds)) > 0)
    stretch = np.cumsum(restarts) - 1
    totals: Floats = np.bincount(stretch, amount)[stretch[spells.present]].astype(float)
    return totals

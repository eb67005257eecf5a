"""What the record itself shows: the scales that searches start from, and the limits of the evidence."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints, previous, run_starts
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
    pm_gaps: Floats
    """From each PM back to the one before, or to the start of that life."""
    longest_without_pm: float
    pm_interval: float | None
    """The fleet's present practice."""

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
    last_pm = histories.tally["last_pm_age"]
    at_pm = spells.opened_by(Kind.PM) > 0
    gaps = (spells.start - previous(last_pm, spells.new_life))[at_pm]
    # Before a late entry there may have been PMs that nobody sent.
    known = ((histories.tally["pm_count"] > 1) | (histories.entry[spells.device] <= spells.born))[at_pm]
    gaps = gaps[(gaps > 0) & (known if known.any() else True)]
    interval = None
    if len(gaps):
        # Where most devices go without PM, the gaps of the few would overstate the habit.
        habitual = exposure <= 1.5 * at_pm.sum() * gaps.mean()
        interval = float(gaps.mean() if habitual else exposure / at_pm.sum())
    return Record(
        mtbf=mtbf,
        oldest=float(spells.stop.max()),
        pm_gaps=gaps,
        longest_without_pm=float((spells.stop - last_pm).max()),
        pm_interval=interval,
    )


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


def since_last(histories: Histories, amount: Floats, *kinds: Kind) -> Floats:
    """For each device, a per-spell amount added up since its last event of these kinds, or since new."""
    spells = histories.spells
    restarts = spells.new_life | run_starts(spells.device) | (sum(map(spells.opened_by, kinds)) > 0)
    stretch = np.cumsum(restarts) - 1
    totals: Floats = np.bincount(stretch, amount)[stretch[spells.present]].astype(float)
    return totals

"""A fleet's record, cut down to what a chart can show."""

from collections.abc import Sequence
from datetime import UTC, date
from zoneinfo import ZoneInfo

import numpy as np

from mendwise.arrays import Floats
from mendwise.histories import Histories, Kind
from mendwise_service.reports.content import Lane, Timeline

MOST_LANES = 25
_MARKS_A_LANE = 800
_STEPS = 300


def timeline_of(histories: Histories, riskiest: Sequence[str]) -> Timeline:
    """A large fleet shows its riskiest devices, or where risk is unknown those that failed most."""
    spells = histories.spells
    if histories.device_count <= MOST_LANES:
        shown = list(range(histories.device_count))
    elif riskiest:
        shown = [histories.device_ids.index(device) for device in riskiest[:MOST_LANES]]
    else:
        shown = np.argsort(-np.bincount(spells.device, spells.failures), kind="stable")[:MOST_LANES].tolist()
    grain = float(histories.exit[shown].max()) / _MARKS_A_LANE or 1.0
    ages = np.sort(np.repeat(spells.stop, spells.failures))
    kept = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), _STEPS)).round().astype(int))
    return Timeline(
        pm_count=int(np.count_nonzero(histories.events.kind == Kind.PM)),
        last_date=_last_date(histories),
        lanes=tuple(_lane(histories, device, grain) for device in shown),
        failure_ages=tuple(ages[kept].tolist()),
        failures_so_far=tuple((kept + 1).tolist()),
    )


def _lane(histories: Histories, device: int, grain: float) -> Lane:
    events = histories.events
    own = slice(*np.searchsorted(events.device, [device, device + 1]))

    def marks(*kinds: Kind) -> tuple[float, ...]:
        times: Floats = events.time[own][np.isin(events.kind[own], kinds)]
        return tuple(times[np.unique(times // grain, return_index=True)[1]].tolist())

    return Lane(
        device=histories.device_ids[device],
        entry=float(histories.entry[device]),
        exit=float(histories.exit[device]),
        failures=marks(Kind.REPAIR),
        pms=marks(Kind.PM),
        renewals=marks(Kind.OVERHAUL, Kind.REPLACEMENT),
    )


def _last_date(histories: Histories) -> date | None:
    if not len(ends := histories.exit_date[~np.isnat(histories.exit_date)]):
        return None
    latest: date = ends.max().item().replace(tzinfo=UTC).astimezone(ZoneInfo(histories.timezone)).date()
    return latest

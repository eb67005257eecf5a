"""How finely an availability forecast is simulated, and how much work that comes to."""

from dataclasses import dataclass

import numpy as np

from mendwise.planning.availability.options import AvailabilityOptions
from mendwise.planning.work import limit_seconds

PAIRS_AT_ONCE = 1_000_000
"""Paths times cells."""

_STEPS = 40_000
"""Paths times events: the work that a forecast aims at."""
_CELLS = 200
_MANY_DEVICES = 50
_SECONDS_A_CELL, _SECONDS_AN_EVENT, _SECONDS_A_STEP = 4e-7, 1.2e-6, 1.2e-3


@dataclass(frozen=True)
class Effort:
    options: AvailabilityOptions
    devices: int
    other_events: float = 0.0
    """One device's failures, and its other tasks, within the horizon."""
    models: int = 1

    @property
    def events(self) -> float:
        return 1 + self.other_events + self.options.horizon / (self.options.pm_interval or np.inf)

    @property
    def draws(self) -> int:
        return 64 if self.devices > _MANY_DEVICES else 128

    @property
    def paths(self) -> float:
        """Of each device."""
        return float(max(np.clip(_STEPS / self.events, 1024, 2048) / np.sqrt(self.devices), 128))

    @property
    def cells(self) -> int:
        """A whole number between each two points."""
        least, gaps = _CELLS // 2 if self.devices > _MANY_DEVICES else _CELLS, self.options.points - 1
        return -(-least // gaps) * gaps

    @property
    def seconds(self) -> float:
        rounds = np.ceil(self.devices / max(PAIRS_AT_ONCE // (self.paths * self.cells), 1))
        a_path = self.cells * _SECONDS_A_CELL + self.events * _SECONDS_AN_EVENT
        return float(
            self.devices * self.paths * a_path + rounds * self.models * self.events * _SECONDS_A_STEP
        )

    def check(self) -> None:
        cure = "List fewer `devices`, shorten `horizon`, or ask for fewer `points`."
        limit_seconds(self.seconds, "forecast", cure)

"""A clock that stops while a device is idle."""

import numpy as np

from mendwise.arrays import Ints
from mendwise.histories.records import IdlePeriods


class IdleClock:
    """Times are microseconds since 1970."""

    def __init__(self, idle: IdlePeriods) -> None:
        self.periods: dict[int, list[list[int]]] = {}
        columns = idle.device, idle.start.view(np.int64), idle.end.view(np.int64)
        for device, start, end in sorted(zip(*(column.tolist() for column in columns), strict=True)):
            own = self.periods.setdefault(device, [])
            if own and start <= own[-1][1]:
                own[-1][1] = max(own[-1][1], end)
            else:
                own.append([start, end])

    def running(self, device: int, ticks: Ints) -> Ints:
        """Each time, less the device's idle time before it."""
        if device not in self.periods:
            return ticks
        start, end = np.array(self.periods[device]).T
        begun = np.searchsorted(start, ticks, side="right")
        still_to_come = np.where(begun > 0, np.maximum(end[begun - 1] - ticks, 0), 0)
        running: Ints = ticks - np.append(0, np.cumsum(end - start))[begun] + still_to_come
        return running

    def after_running(self, device: int, since: int, span: int) -> int:
        """The time by which the device has run for `span`."""
        reached = since + span
        for start, end in self.periods.get(device, ()):
            if start < reached:
                reached += max(end - max(start, since), 0)
        return reached

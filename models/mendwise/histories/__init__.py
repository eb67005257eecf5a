"""Maintenance histories: the rules that they keep, and the columns that models read."""

from mendwise.histories.histories import Events, Histories, build_histories, read_histories
from mendwise.histories.records import DeviceColumns, EventColumns, Kind, Records
from mendwise.histories.spells import Spells

__all__ = [
    "DeviceColumns",
    "EventColumns",
    "Events",
    "Histories",
    "Kind",
    "Records",
    "Spells",
    "build_histories",
    "read_histories",
]

"""Maintenance histories: the rules that they keep, and the columns that models read."""

from mendwise.histories.building import build_histories, read_histories
from mendwise.histories.histories import Events, Histories
from mendwise.histories.quality.doubts import DataIssue
from mendwise.histories.records import DeviceColumns, EventColumns, Kind, Records
from mendwise.histories.spells import Spells

__all__ = [
    "DataIssue",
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

"""Tasks, found defects, failures within a period, idle time and the start of a record."""

import numpy as np
import pytest

from mendwise import InvalidInput, read_histories
from mendwise.histories import Kind


def read(*events, unit="days", zone="UTC", records_from=None, **device):
    return read_histories([{"id": "a", "events": list(events), **device}], unit, zone, records_from)


def repair(**fields):
    return {"type": "repair", **fields}


def test_a_found_defect_is_no_failure_and_belongs_to_its_pm():
    histories = read(
        repair(time=5, found_at_pm=True),
        repair(time=10, found_at_pm=True),
        {"type": "pm", "time": 10, "task": "oil"},
        {"type": "overhaul", "time": 20, "task": "strip"},
        repair(time=22, found_at_pm=True),
        repair(time=23, found_at_pm=True, task="oil"),
        repair(time=30, found_at_pm=False, task="oil"),
    )
    events = histories.events
    assert [Kind(kind).name for kind in events.kind] == [
        "FOUND",
        "PM",
        "FOUND",
        "OVERHAUL",
        "FOUND",
        "FOUND",
        "REPAIR",
    ]
    assert events.task.tolist() == [None, "oil", "oil", "strip", "strip", "oil", None]
    assert histories.spells.failures.sum() == 1


def test_a_hidden_failure_stays_a_failure_and_its_period_begins_a_spell():
    found = repair(at="2024-01-31", failed_after="2024-01-11", found_at_pm=True)
    histories = read(found, {"type": "pm", "at": "2024-01-31", "task": "test"}, in_service="2024-01-01")
    assert (histories.events.kind[0], histories.events.task[0]) == (Kind.REPAIR, "test")
    assert histories.events.failed_after[0] == 10
    assert histories.spells.start.tolist() == [0, 10, 30]
    assert histories.spells.failures.tolist() == [0, 1, 0]


def test_a_single_failure_lies_within_one_life():
    histories = read({"type": "replacement", "time": 4}, repair(time=9, failed_after=1))
    assert histories.events.failed_after[1] == 4


def test_counts_are_failures_and_their_downtime_falls_within_their_period():
    histories = read(
        repair(at="2024-01-11", failed_after="2024-01-01", count=3, downtime_hours=48),
        repair(at="2024-01-21", failed_after="2024-01-11", count=0),
    )
    assert histories.events.time.tolist() == [8, 18]
    assert histories.events.failed_after.tolist() == [0, 8]
    assert histories.spells.failures.tolist() == [3, 0, 0]
    np.testing.assert_equal(histories.events.per_job(np.array([48.0, 0.0])), [16, np.nan])


def test_idle_time_is_no_age_and_counts_once_where_it_overlaps():
    idle = [("2023-12-01", "2024-01-03"), ("2024-01-10", "2024-01-20"), ("2024-01-15", "2024-01-22")]
    device = {"in_service": "2024-01-01", "idle": [{"from": a, "until": b} for a, b in idle]}
    dated = read(repair(at="2024-01-09", downtime_hours=48), repair(at="2024-01-25"), **device)
    assert dated.events.time.tolist() == [6, 9]
    aged = read(repair(time=10), **device)
    assert aged.exit_date[0] == np.datetime64("2024-01-25")
    metered = read(repair(at="2024-01-12"), repair(at="2024-01-25", meter=1000), unit="km", **device)
    assert metered.events.time.tolist() == pytest.approx([700, 1000])


def test_records_from_is_the_default_start_of_older_devices():
    events = [repair(at="2024-03-01")]
    devices = {
        "old": {"in_service": "2023-01-01", "events": events},
        "new": {"in_service": "2024-02-01", "events": events},
        "own": {"in_service": "2023-01-01", "observed_from": "2023-01-11", "events": events},
        "unknown": {"events": events},
        "gone": {"in_service": "2023-01-01", "observed_until": "2023-02-01"},
        "aged": {"in_service": "2023-01-01", "events": [repair(time=400)]},
    }
    histories = read_histories(
        [{"id": k, **v} for k, v in devices.items()], "days", records_from="2024-01-01"
    )
    assert histories.entry.tolist() == [365, 0, 10, 0, 31, 365]
    assert (histories.exit - histories.entry).tolist() == [60, 29, 415, 60, 0, 35]
    assert histories.age_unknown.tolist() == [False, False, False, True, False, False]
    assert histories.past_unknown.tolist() == [True, False, True, True, True, True]
    assert histories.entry_date[0] == histories.entry_date[5] == np.datetime64("2024-01-01")


def test_a_record_that_starts_at_its_first_event_has_an_unknown_past():
    histories = read(repair(at="2024-01-01"), repair(at="2024-02-01"))
    assert (histories.age_unknown[0], histories.past_unknown[0]) == (False, True)


@pytest.mark.parametrize(
    ("unit", "form", "times", "expected"),
    [
        ("days", "time", [3, 8], [1, 1]),
        ("days", "gap", [3, 8.5], [0, 0]),
        ("hours", "time", [48, 240], [24, 24]),
        ("hours", "time", [48, 241], [0, 0]),
        ("months", "time", [1, 4], [1, 1]),
        ("km", "time", [100, 200], [0, 0]),
        ("hours", "at", ["2024-01-05", "2024-07-04T22:00Z", "2024-08-01T09:00"], [24, 24, 0]),
        ("hours", "at", ["2024-01-05", "2024-07-04T00:00Z", "2024-08-01T09:00"], [0, 0, 0]),
    ],
)
def test_precision(unit, form, times, expected):
    histories = read(*(repair(**{form: time}) for time in times), unit=unit, zone="Europe/Berlin")
    assert histories.events.precision.tolist() == expected


@pytest.mark.parametrize(
    ("event", "field"),
    [
        ({"type": "pm", "time": 5, "found_at_pm": True}, "found_at_pm"),
        ({"type": "pm", "time": 5, "failed_after": 1}, "failed_after"),
        ({"type": "pm", "time": 5, "task": 7}, "task"),
        (repair(time=5, failed_after=6), "failed_after"),
        (repair(gap=5, failed_after=6), "failed_after"),
        (repair(time=5, failed_after=5, count=1), "failed_after"),
        (repair(time=5, failed_after="2024-01-01"), "failed_after"),
        (repair(at="2024-01-01", failed_after="2024-01-02"), "failed_after"),
        (repair(at="2024-01-01", failed_after="soon"), "failed_after"),
        (repair(time=5, count=2), "count"),
        (repair(time=5, failed_after=1, count=1.5), "count"),
        (repair(time=5, failed_after=1, count=-1), "count"),
    ],
)
def test_faults_point_to_their_field(event, field):
    with pytest.raises(InvalidInput) as raised:
        read(event)
    assert [fault.pointer for fault in raised.value.faults] == [f"/devices/0/events/0/{field}"]


def test_faults_in_idle_periods_and_records_from():
    idle = [{"from": "2024-02-01", "until": "2024-01-01"}, {"from": "2024-02-01"}]
    with pytest.raises(InvalidInput) as raised:
        read(idle=idle, records_from="long ago")
    pointers = ["/devices/0/idle/0/until", "/devices/0/idle/1", "/records_from"]
    assert [fault.pointer for fault in raised.value.faults] == pointers

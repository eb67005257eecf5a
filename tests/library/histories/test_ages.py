import numpy as np
import pytest

from mendwise import InsufficientData, read_histories


def repair(**fields):
    return {"type": "repair", **fields}


def read(*devices, unit="hours", zone="UTC"):
    return read_histories([{"id": str(i), **device} for i, device in enumerate(devices)], unit, zone)


def test_ages_gaps_and_dates_are_one_history():
    ages = read({"events": [repair(time=30), repair(time=10)], "observed_until": 48})
    gaps = read({"events": [repair(gap=10), repair(gap=20)], "observed_until": 48})
    events = [repair(at="2024-01-02T06:00"), repair(at="2024-01-01T10:00")]
    dates = read({"in_service": "2024-01-01", "events": events, "observed_until": "2024-01-03"})
    for histories in (ages, gaps, dates):
        assert histories.events.time.tolist() == [10, 30]
        assert histories.exit.tolist() == [48]


def test_downtime_is_no_age_and_overlapping_outages_count_once():
    events = [
        repair(at="2024-01-01T10:00", downtime_hours=5),
        repair(at="2024-01-01T12:00", downtime_hours=6),
        repair(at="2024-01-01T13:00", downtime_hours=1),
        repair(at="2024-01-01T20:00"),
    ]
    assert read({"in_service": "2024-01-01", "events": events}).events.time.tolist() == [10, 10, 10, 12]


def test_a_day_on_which_the_clocks_change_has_23_hours():
    device = {"in_service": "2024-03-31", "events": [repair(at="2024-04-01")]}
    assert read(device, zone="Europe/Prague").events.time.tolist() == [23]


def test_equal_spans_stay_equal_in_any_unit():
    first = {"in_service": "1999-01-01T00:07", "events": [repair(at="1999-01-08T03:18")]}
    second = {"in_service": "2031-05-11T00:07", "events": [repair(at="2031-05-18T03:18")]}
    times = read(first, second, unit="years").events.time
    assert times[0] == times[1]


def test_a_dated_record_ends_at_the_latest_date_of_its_fleet():
    quiet = {"in_service": "2024-01-01"}
    busy = {"in_service": "2024-01-05", "events": [repair(at="2024-01-11")]}
    assert read(quiet, busy, unit="days").exit.tolist() == [10, 6]


def test_without_in_service_the_first_event_is_history():
    histories = read({"events": [repair(at="2024-01-01"), repair(at="2024-01-04")]}, unit="days")
    assert histories.spells.failures.sum() == 1
    assert histories.tally["repair_count"][0] == 1


def test_missing_meters_are_interpolated():
    events = [repair(at="2024-01-01", meter=100), repair(at="2024-01-02"), repair(at="2024-01-05", meter=500)]
    assert read({"events": events}, unit="km").events.time.tolist() == [100, 200, 500]


def test_a_meter_may_restart_at_a_replacement():
    events = [{"type": "replacement", "at": "2024-01-02", "meter": 900}, repair(at="2024-01-09", meter=40)]
    spells = read({"in_service": "2023-01-01", "events": events}, unit="km").spells
    assert spells.stop[spells.failures > 0].tolist() == [40]


def test_usage_without_a_meter_names_the_device():
    with pytest.raises(InsufficientData, match="Device '0' has too few meter readings"):
        read({"events": [repair(at="2024-01-01"), repair(at="2024-01-02")]}, unit="km")


def test_a_device_with_no_observed_time_is_pointed_out():
    histories = read({}, {"observed_until": 5})
    assert [notice.code for notice in histories.notices] == ["no_exposure"]
    assert np.sum(histories.spells.length[histories.spells.observed]) == 5


def test_a_device_whose_events_stop_early_is_pointed_out_unless_its_end_was_given():
    def until_day(last, **fields):
        events = [repair(at=str(np.datetime64("2020-01-01") + day)) for day in range(10, last, 10)]
        return {"in_service": "2020-01-01", "events": events, **fields}

    known = until_day(400, observed_until="2022-06-01")
    (notice,) = read(until_day(990), until_day(400), until_day(30), until_day(0), known).notices
    assert notice.code == "silent_devices"
    assert "of '1' stop" in notice.message

import numpy as np
import pytest

from mendwise import read_histories
from tests.support.dated_fleets import COMPLETE, CUT, START, dated_fleet, day


def issues(histories, code):
    return [issue for issue in histories.quality if issue.code == code]


def pumps(seed=0):
    return dated_fleet(np.random.default_rng(seed), np.zeros(6), pm_every=180)


@pytest.mark.parametrize("kind", COMPLETE)
def test_a_complete_record_is_left_as_it_is(kind):
    fleets = [COMPLETE[kind](np.random.default_rng(seed)) for seed in range(8)]
    read = [read_histories(devices, "days") for devices in fleets]
    assert not any(histories.entry.any() or issues(histories, "stray_date") for histories in read)
    assert sum(bool(issues(histories, "record_starts_late")) for histories in read) <= 1


@pytest.mark.parametrize("kind", CUT)
def test_a_cut_record_starts_where_its_events_do(kind):
    histories = read_histories(CUT[kind](np.random.default_rng(1)), "days")
    (issue,) = issues(histories, "record_starts_late")
    assert "records_from" in issue.message
    assert abs(histories.entry_date.min() - START) < np.timedelta64(60, "D")
    assert histories.spells.failures.sum() == histories.events.failures.sum()


def test_late_failures_alone_may_be_wear():
    devices = dated_fleet(np.random.default_rng(0), np.full(10, -3000), kept_from=0)
    histories = read_histories(devices, "days")
    assert issues(histories, "record_starts_late")
    assert not histories.entry.any()
    assert not read_histories(devices, "days", records_from=day(0)).quality


@pytest.mark.parametrize("date", ["1970-01-01", "1900-01-01", "2002-05-01", "2042-05-01", "9999-12-31"])
@pytest.mark.parametrize("has_birth", [True, False])
def test_a_stray_date_is_named_and_changes_nothing(date, has_birth):
    devices = [device if has_birth else device | {"in_service": None} for device in pumps()]
    clean = read_histories(devices, "days")
    devices[2]["events"].append({"id": "odd", "type": "pm", "at": date})
    histories = read_histories(devices, "days")
    assert [(one.code, one.devices, one.events) for one in histories.quality] == [
        ("stray_date", ("d2",), ("odd",))
    ]
    np.testing.assert_equal((histories.exit, histories.events.time), (clean.exit, clean.events.time))
    assert not histories.take(np.array([0, 1])).notices


def test_an_old_overhaul_is_history_and_hides_no_cut():
    devices = dated_fleet(np.random.default_rng(0), np.full(6, -4000), pm_every=120, kept_from=0)
    devices[0]["events"].append({"type": "overhaul", "at": day(-3000)})
    histories = read_histories(devices, "days")
    assert [issue.code for issue in histories.quality] == ["record_starts_late"]
    assert histories.events.time[0] == 1000
    assert histories.entry.min() > 3950


def test_one_event_long_after_a_devices_others():
    events = [{"id": str(time), "type": "repair", "time": time} for time in (50, 120, 190, 2000)]
    (issue,) = read_histories([{"id": "a", "events": events}], "days").quality
    assert (issue.code, issue.events) == ("stray_event", ("2000",))
    assert not read_histories([{"id": "a", "events": events[:3]}], "days").quality


def test_meters():
    def van(last, unit):
        readings = enumerate([4000, 9500, 13_000, 19_000, 23_500, last], 1)
        events = [{"id": f"r{n}", "type": "repair", "at": day(45 * n), "meter": km} for n, km in readings]
        return [
            (one.code, one.events)
            for one in read_histories([{"id": "a", "in_service": day(0), "events": events}], unit).quality
        ]

    assert van(38_000, "km") == []
    assert van(280_000, "km") == [("implausible_usage", ("r6",))]
    assert van(28_000, "hours") == [("meter_ignored", ())]

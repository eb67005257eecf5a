from dataclasses import fields

import numpy as np
import pytest

import mendwise
from mendwise import InvalidInput, read_histories
from mendwise.histories.cutting import before, class_attribute, groups, in_service, where
from tests.support.dated_fleets import dated_fleet, day


def with_attributes(*attributes):
    devices = [{"id": str(n), "attributes": own, "observed_until": 9} for n, own in enumerate(attributes)]
    return read_histories(devices, "days")


def test_groups_and_where():
    histories = with_attributes(
        {"class": "pump", "kw": 5}, {"class": " "}, {"class": "fan", "kw": 5}, {"kw": 7}
    )
    assert {k: v.tolist() for k, v in groups(histories, "class").items()} == {
        "fan": [2],
        "pump": [0],
        "": [1, 3],
    }
    assert where(histories, {"kw": 5}).device_ids == where(histories, {"kw": "5"}).device_ids == ("0", "2")
    assert where(histories, {"kw": 7.0, "class": None}).device_ids == ("3",)
    for values, said in (({"clas": "fan"}, "Did you mean 'class'"), ({"class": "van"}, "'fan', 'pump'")):
        with pytest.raises(InvalidInput, match=said):
            where(histories, values)


def test_the_class_attribute_is_known_by_its_name():
    assert class_attribute(with_attributes({"Category": "a", "Asset_Class": "b"})) == "Asset_Class"
    assert class_attribute(with_attributes({"fuel type": "a", "site": "b"})) is None


def test_all_that_is_built_on_a_fit_of_one_group_sees_only_that_group():
    devices = dated_fleet(np.random.default_rng(0), np.zeros(6), shape=2, scale=500)
    fleet = [one | {"attributes": {"class": "fan" if n % 2 else "pump"}} for n, one in enumerate(devices)]
    histories = read_histories([one | {"observed_until": day(1500)} for one in fleet], "days")
    fit = mendwise.fit(histories, mendwise.FitOptions(model="nhpp", where={"class": "fan"}))
    fit = mendwise.Fit.from_json(fit.to_json())
    assert fit.report.failure_count == sum(len(one["events"]) for one in devices[1::2])
    options = mendwise.AvailabilityOptions(horizon=50, devices="all", repair_hours=5, uncertainty=False)
    assert {one.id for one in mendwise.availability(fit, histories, options).devices} == {"d1", "d3", "d5"}
    assert "histories_changed" not in [
        one.code for one in mendwise.check(fit, histories, mendwise.CheckOptions(resamples=0)).warnings
    ]


def test_nothing_after_a_cutoff_date_survives():
    def cut(change):
        devices = dated_fleet(
            np.random.default_rng(0), [-900, -800, -700, -600, 100, 900], pm_every=120, kept_from=0
        )
        for device in devices:
            earlier = [event for event in device["events"] if event["at"] <= day(600)]
            device["events"] = earlier + change([event for event in device["events"] if event not in earlier])
        return before(read_histories(devices, "days"), day(600))

    first = cut(list)
    second = cut(
        lambda later: [{"type": "repair", "at": "2030-01-01", "meter": 5, "covariates": {"x": 1}}] * 40
    )
    assert first.device_ids == ("d0", "d1", "d2", "d3", "d4")
    assert first.exit.tolist() == [1500, 1400, 1300, 1200, 500]
    assert first.quality == second.quality
    np.testing.assert_equal((first.entry, first.exit), (second.entry, second.exit))
    for column in fields(first.events):
        np.testing.assert_equal(getattr(first.events, column.name), getattr(second.events, column.name))


def test_a_cutoff_age_ends_each_record_but_splits_no_count():
    timed = [{"type": "repair", "gap": gap} for gap in (10, 20, 30.5)]
    counted = [{"type": "repair", "time": time, "failed_after": time - 25, "count": 2} for time in (25, 50)]
    devices = [{"id": "a", "events": timed}, {"id": "b", "events": counted}, {"id": "c", "observed_until": 7}]
    histories = read_histories(devices, "days")
    earlier = before(histories, 40)
    assert (earlier.exit.tolist(), earlier.events.time.tolist()) == ([40, 25, 7], [10, 30, 25])
    assert earlier.events.precision.all()
    with pytest.raises(InvalidInput, match="Give an age"):
        before(histories, "2024-01-01")


def test_in_service():
    def serving(unit, *devices):
        return read_histories(
            [{"id": str(n), "in_service": day(0), **one} for n, one in enumerate(devices)], unit
        )

    def until(last, *repairs):
        return {"observed_until": day(last), "events": [{"type": "repair", "at": day(at)} for at in repairs]}

    def metered(last):
        return {"events": [{"type": "reading", "at": day(at), "meter": at} for at in range(20, last, 20)]}

    histories = serving("days", until(900), until(899.5), until(400), {})
    assert in_service(histories).tolist() == [True, True, False, True]
    assert in_service(histories.take(np.array([2]))).tolist() == [False]
    assert in_service(serving("days", until(900), until(900), until(910, 910))).all()
    assert in_service(serving("km", metered(900), metered(850), metered(300))).tolist() == [True, True, False]
    assert in_service(with_attributes({}, {})).all()


def test_a_cutoff_date_in_records_that_give_ages():
    repairs = [{"type": "repair", "at": day(10)}]
    devices = [
        {"id": "aged", "events": [{"type": "repair", "time": time} for time in (20, 80)]},
        {"id": "retired", "observed_until": 30, "events": repairs},
        {"id": "running", "observed_until": 90, "events": repairs},
    ]
    earlier = before(read_histories([one | {"in_service": day(0)} for one in devices], "days"), day(50))
    assert (earlier.exit.tolist(), earlier.events.time.tolist()) == ([50, 30, 50], [20, 10, 10])

import pytest

from mendwise import InvalidInput, read_histories
from tests.support.fits import device


def with_events(*events, **fields):
    return [{"id": "a", "events": [{"type": "repair", **event} for event in events], **fields}]


@pytest.mark.parametrize(
    ("devices", "pointer"),
    [
        (with_events({"time": -1}), "/0/events/0/time"),
        (with_events({"time": float("nan")}), "/0/events/0/time"),
        (with_events({"time": 1, "cost": float("inf")}), "/0/events/0/cost"),
        (with_events({"time": 1, "gap": 1}), "/0/events/0"),
        (with_events({"time": 1}, {"gap": 1}), "/0/events/1/gap"),
        (with_events({"time": 1, "type": "fix"}), "/0/events/0/type"),
        (with_events({"time": 1, "colour": "red"}), "/0/events/0/colour"),
        (with_events({"at": "3/4/2024"}), "/0/events/0/at"),
        (with_events({"time": 1, "id": "x"}, {"time": 2, "id": "x"}), "/0/events/1/id"),
        (with_events({"time": 9}, observed_until=5), "/0/observed_until"),
        (with_events({"time": 9}, observed_until="2024-01-01"), "/0/observed_until"),
        (with_events(observed_from=9, observed_until=5), "/0/observed_until"),
        (with_events(attributes={"pm_count": 1}), "/0/attributes/pm_count"),
        (with_events(attributes={"a/b": float("nan")}), "/0/attributes/a~1b"),
        ([device("a"), device("a")], "/1/id"),
    ],
)
def test_a_fault_is_pointed_at(devices, pointer):
    with pytest.raises(InvalidInput) as refusal:
        read_histories(devices, "hours")
    assert [fault.pointer for fault in refusal.value.faults] == [f"/devices{pointer}"]


def test_a_meter_that_runs_backwards_is_refused():
    with pytest.raises(InvalidInput, match="from 50 to 40"):
        read_histories(
            with_events({"at": "2024-01-01", "meter": 50}, {"at": "2024-02-01", "meter": 40}), "km"
        )

import numpy as np
import pytest

from mendwise import InsufficientData, InvalidInput, read_histories
from mendwise.histories import Kind
from mendwise.histories.covariates import covariate_values
from mendwise.histories.tally import DERIVED_COVARIATES, record_action, with_sources
from tests.support.fits import device


def observed(histories):
    spells = histories.spells
    return np.column_stack([spells.start, spells.stop, spells.failures])[spells.observed].tolist()


def values(histories, name):
    return covariate_values(histories, name)[histories.spells.observed].tolist()


def test_events_at_one_instant_all_count_and_leave_no_empty_spell():
    histories = read_histories([device("a", [5, 5, 0.1 + 0.2, 0.3], 9, pms=[5])], "days")
    assert observed(histories) == [[0, 0.3, 2], [0.3, 5, 2], [5, 9, 0]]
    assert values(histories, "pm_count") == [0, 0, 1]


def test_time_before_a_late_entry_is_age_but_not_exposure():
    histories = read_histories([device("a", [2, 4, 7], 9, observed_from=4)], "days")
    assert observed(histories) == [[4, 7, 1], [7, 9, 0]]
    assert values(histories, "repair_count") == [2, 3]


def test_a_replacement_starts_a_new_life():
    events = [{"type": kind, "time": t} for kind, t in [("repair", 4), ("replacement", 4), ("repair", 7)]]
    histories = read_histories([{"id": "a", "events": events, "observed_until": 9}], "days")
    assert observed(histories) == [[0, 4, 1], [0, 3, 1], [3, 5, 0]]
    assert values(histories, "repair_count") == [0, 0, 1]


ACTIONS = [
    ("pm", 10, 1),
    ("repair", 14, 5),
    ("pm", 30, 2),
    ("reading", 33, 0),
    ("pm", 36, 3),
    ("repair", 50, 8),
]
BY_HAND = {
    "repair_count": [0, 0, 1, 1, 1, 1, 2],
    "pm_count": [0, 1, 1, 2, 2, 3, 3],
    "overhaul_count": [0] * 7,
    "pm_labor": [0, 1, 1, 3, 3, 6, 6],
    "pm_downtime": [0, 1, 1, 3, 3, 6, 6],
    "age": [0, 10, 14, 30, 30, 36, 50],
    "mean_pm_interval": [0, 0, 0, 20, 20, 13, 13],
    "since_repair": [0, 0, 0, 16, 16, 22, 36],
    "since_pm": [0, 0, 4, 20, 20, 6, 14],
    **{f"last_{what}": [0, 1, 5, 2, 2, 3, 8] for what in ("labor", "cost", "downtime")},
}


@pytest.mark.parametrize("name", DERIVED_COVARIATES)
def test_a_derived_covariate_is_the_same_read_or_simulated(name):
    events = [{"type": k, "time": t, "labor_hours": n, "downtime_hours": n, "cost": n} for k, t, n in ACTIONS]
    histories = read_histories([{"id": "a", "events": events, "observed_until": 60}], "days")
    assert values(histories, name) == BY_HAND[name]
    tally = {entry: np.zeros(1) for entry in with_sources((name,))}
    for (kind, age, size), expected in zip(ACTIONS, BY_HAND[name][1:], strict=True):
        tally = record_action(tally, np.array([age]), np.array([Kind[kind.upper()]]), lambda _, n=size: n)
        assert tally[name] == [expected]


def test_covariates_hold_onwards_and_preceding_ones_backwards():
    events = [
        {"type": "repair", "time": 2, "covariates": {"heat": 5}, "preceding_covariates": {"dust": 1}},
        {"type": "repair", "time": 6, "preceding_covariates": {"dust": 7}},
    ]
    one = {"id": "a", "attributes": {"heat": 3}, "events": events, "observed_until": 9}
    histories = read_histories([one], "days")
    assert values(histories, "heat") == [3, 5, 5]
    assert values(histories, "dust") == [1, 7, 7]


def test_a_missing_covariate_names_the_field_and_the_device():
    histories = read_histories([device("a", [1], attributes={"kw": 5}), device("b/7", [2])], "days")
    with pytest.raises(InsufficientData, match="'kw' is missing on device 'b/7'"):
        covariate_values(histories, "kw")
    with pytest.raises(InvalidInput, match="Did you mean 'pm_count'"):
        covariate_values(histories, "pm_cuont")


def test_taking_a_device_twice_makes_two():
    histories = read_histories([device("a", [1], 2), device("b", [3, 4], 5)], "days").take(np.array([1, 1]))
    assert observed(histories) == [[0, 3, 1], [3, 4, 1], [4, 5, 0]] * 2

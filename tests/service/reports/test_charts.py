import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mendwise_service.reports import formats
from mendwise_service.reports.charts.axes import linear, logarithmic, rows
from mendwise_service.reports.charts.canvas import Chart


def labels(axis):
    return [label for _, label in axis.ticks]


def test_ticks_are_round_and_show_the_digits_that_differ():
    assert labels(linear("", [0, 161])) == ["0", "50", "100", "150", "200"]
    assert labels(linear("", [0.9972, 1], percent=True)) == ["99.7%", "99.8%", "99.9%", "100.0%"]
    assert labels(linear("", [0, 2], whole=True)) == ["0", "1", "2"]
    assert labels(logarithmic("", [1, 1000])) == ["1", "3", "10", "30", "100", "300", "1,000"]


def test_marks_are_placed_by_their_values():
    chart = Chart("", logarithmic("", [1, 100]), linear("", [0, 10]))
    chart.points([10, 10, None], [2.5, 99, 1])
    assert chart.dots == [("50.00%", "75.00%", "dot")]
    chart = Chart("", linear("", [0, 4]), rows(["first", "second"]))
    chart.steps([0, 1], [0, 1])
    assert chart.paths == [("M0.0,250.0 0.0,250.0 250.0,250.0 250.0,750.0", "line")]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.none() | st.floats(-1e30, 1e30), max_size=4), st.booleans())
def test_any_values_give_an_axis_that_holds_them(values, snug):
    axis = linear("", values, snug=snug)
    assert 1 <= len(axis.ticks) <= 7
    assert all(-1e-6 <= axis.share(value) <= 1 + 1e-6 for value in values if value is not None)
    assert len(logarithmic("", values).ticks) <= 8


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (None, "\N{EN DASH}"),
        (-0.0, "0"),
        (12345.6, "12,346"),
        (0.01234, "0.0123"),
        (1.5e-9, "1.5e\N{MINUS SIGN}09"),
    ],
)
def test_numbers(value, text):
    assert formats.number(value) == text


def test_figures_near_one_keep_the_digits_that_matter():
    assert [formats.uptime(share) for share in (0.809, 0.99248, 0.999211)] == ["80.9%", "99.248%", "99.9211%"]
    assert [formats.ratio(value) for value in (1.00042, 0.989, 1, 1.634)] == ["1.00042", "0.989", "1", "1.63"]

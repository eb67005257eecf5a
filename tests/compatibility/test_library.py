from dataclasses import replace

import numpy as np
import pytest

import mendwise
from mendwise.errors import Notice
from tests.compatibility.samples import RELEASES, VERSIONS
from tests.compatibility.surface import facts_of, library_surface


@pytest.mark.parametrize("version", VERSIONS)
def test_the_library_keeps_all_that_was_released(version):
    released = (RELEASES / version / "library.txt").read_text().splitlines()
    assert sorted(set(released) - set(library_surface())) == []


def test_summarize_keeps_the_path_that_the_first_manual_gave():
    assert mendwise.summaries.summarize is mendwise.summarize


@pytest.mark.parametrize(
    ("changed", "lost"),
    [
        (lambda a, b=1, c=2: None, set()),
        (lambda a, c=2, b=1: None, {"f takes b at 1"}),
        (lambda a, b=2: None, {"f takes b = 1"}),
        (lambda a, b=1, *, c: None, {"f needs (a)"}),
    ],
)
def test_a_change_that_breaks_callers_loses_a_fact(changed, lost):
    assert set(facts_of("f", lambda a, b=1: None)) - set(facts_of("f", changed)) == lost


@pytest.fixture
def histories():
    """Only the second device is doubted: it has no observed time."""
    return mendwise.read_histories([{"id": "a", "observed_until": 100}, {"id": "b"}], "days")


def test_histories_take_notices_and_pass_them_on(histories):
    own = (Notice("own", "From the caller."),)
    names = ("time_unit", "timezone", "device_ids", "entry", "exit", "exit_date", "attributes", "events")
    columns = [getattr(histories, name) for name in names]

    assert mendwise.Histories(*columns).notices == ()
    assert mendwise.Histories(*columns, own).take(np.array([0])).notices == own
    assert mendwise.Histories(*columns, notices=histories.notices).notices == histories.notices != ()
    assert own[0] in mendwise.summarize(replace(histories, notices=own)).warnings
    assert replace(histories, notices=()).notices == ()


def test_a_copy_still_tells_only_of_its_own_devices(histories):
    copy = replace(histories, timezone="UTC")
    assert [notice.code for notice in copy.take(np.array([1])).notices] == ["no_exposure"]
    assert copy.take(np.array([0])).notices == ()

from dataclasses import replace

import numpy as np
import pytest

import mendwise
from benchmarks.fleets import maintained_fleet
from mendwise import CheckOptions, FitOptions, SelectionOptions
from mendwise.inference.work import limit_fit

COVARIATES = [f"x{number}" for number in range(30)]


def fleet(events):
    """With 40 modes, 30 numeric attributes, and one of 150 levels."""
    plain, rng = maintained_fleet(events), np.random.default_rng(0)
    attributes = {name: rng.normal(size=plain.device_count) for name in COVARIATES}
    attributes["site"] = rng.integers(150, size=plain.device_count).astype(str).astype(object)
    modes = rng.integers(40, size=events).astype(str).astype(object)
    return replace(plain, attributes=attributes, events=replace(plain.events, mode=modes))


def never_starts(share):
    raise AssertionError("The work began.")


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        (
            {"model": "virtual_age", "intervals": "bootstrap", "resamples": 2000, "modes": "all"},
            "`resamples`",
        ),
        (
            {"model": "nhpp", "covariates": ["site"], "intervals": "bootstrap", "resamples": 2000},
            "`covariates`",
        ),
        (
            {"model": "aft", "covariates": COVARIATES, "selection": SelectionOptions(), "modes": "all"},
            "`selection`",
        ),
        ({"model": "aft", "covariates": ["site"], "intervals": "profile"}, '"wald"'),
    ],
)
def test_options_that_multiply_to_hours_are_refused_before_the_fit_starts(options, cure):
    with pytest.raises(mendwise.MendwiseError, match=cure) as refusal:
        mendwise.fit(fleet(20_000), FitOptions(**options), never_starts)
    assert refusal.value.code == "too_much_work"


def test_each_of_those_options_alone_is_accepted():
    histories = fleet(20_000)
    for options in (
        {"model": "virtual_age", "intervals": "bootstrap", "resamples": 2000},
        {"model": "aft", "covariates": COVARIATES, "selection": SelectionOptions()},
        {"model": "auto", "modes": "all"},
    ):
        assert limit_fit(histories, FitOptions(**options)) is None


def test_checks_count_the_resamples_of_every_mode():
    histories = fleet(4000)
    fit = mendwise.fit(histories, FitOptions(model="nhpp", baseline="exponential", modes="all"))
    with pytest.raises(mendwise.MendwiseError, match="`resamples`") as refusal:
        mendwise.check(fit, histories, CheckOptions(resamples=9999), never_starts)
    assert refusal.value.code == "too_much_work"

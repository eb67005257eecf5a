"""Inputs that have broken other tools, under `auto`, the other intervals and the checks."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mendwise import CheckOptions, FitOptions, InsufficientData, check, fit
from tests.support.fits import by_name, device, fit_devices, warning_codes
from tests.support.known_fleets import weibull_devices
from tests.support.odd_records import ODD_FLEETS, UNITS, histories_of, seeded

DEVICES = weibull_devices(1, 4, 300, pm_every=80, scale=70, load=0.5)
PROFILE = {"model": "virtual_age", "intervals": "profile"}
WAYS = {"auto": {}, "profile": PROFILE, "bootstrap": PROFILE | {"intervals": "bootstrap", "resamples": 19}}
every_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS.keys())


def retimed(change):
    return [
        one
        | {"observed_until": change(300), "events": [e | {"time": change(e["time"])} for e in one["events"]]}
        for one in DEVICES
    ]


def with_attributes(**makers):
    return [
        one | {"attributes": {n: make(one["attributes"]["load"]) for n, make in makers.items()}}
        for one in DEVICES
    ]


def summary(fitted, name, factor=1):
    found = by_name(fitted)[name]
    weights = [row.weight for row in fitted.report.leaderboard[:3]]
    return [found.estimate * factor, found.lower * factor, found.upper * factor, *weights]


@every_way
def test_events_on_one_day_all_count(way):
    fitted = fit_devices(retimed(lambda time: 20 * np.ceil(time / 20)), **way)
    assert fitted.report.converged
    assert fitted.report.failure_count == sum(e["type"] == "repair" for one in DEVICES for e in one["events"])


@every_way
def test_neither_the_time_unit_nor_a_far_covariate_changes_the_answer(way):
    way = way | {"baseline": "weibull"}
    plain = summary(fit_devices(DEVICES, covariates=["load"], **way), "load")
    in_years = fit_devices(retimed(lambda time: time / 8766), "years", covariates=["load"], **way)
    assert summary(in_years, "load") == pytest.approx(plain, rel=2e-3)
    stamped = with_attributes(
        stamp=lambda load: 1.7e9 + 3e6 * load, same=lambda _: 7, twice=lambda load: 2 * load
    )
    far = fit_devices(stamped, covariates=["same", "stamp", "twice"], **way)
    assert summary(far, "stamp", 3e6) == pytest.approx(plain, rel=2e-3)
    assert warning_codes(far).count("not_estimable") == 2


@every_way
def test_a_group_that_never_fails_is_named_and_bounded(way):
    devices = [*with_attributes(new=lambda _: 0), device("new", [], 300, attributes={"new": 1})]
    fitted = fit_devices(devices, covariates=["new"], **way)
    new = by_name(fitted)["new"]
    if way:
        assert (fitted.report.converged, new.estimate, new.lower) == (False, None, None)
    else:  # Under `auto` a prior bounds it on the other side too.
        assert fitted.report.converged and -15 < new.lower < new.estimate
    assert new.upper < 0
    assert {"diverging", *(["intervals_unavailable"] if way else [])} <= set(warning_codes(fitted))


@every_way
def test_a_missing_covariate_or_no_failure_is_named(way):
    with pytest.raises(InsufficientData, match="'load' is missing on device 'bare'"):
        fit_devices([*DEVICES, device("bare", [5], 20)], covariates=["load"], **way)
    with pytest.raises(InsufficientData, match="no observed failure"):
        fit_devices([device("a", [], 100)], **way)


@every_way
def test_five_failures_among_many_units_converge(way):
    units = [device(age, [age]) for age in range(1, 6)] + [device(f"s{n}", [], 6) for n in range(100)]
    report = fit_devices(units, **way).report
    assert report.converged
    assert all(found.lower < found.estimate < (found.upper or np.inf) for found in report.parameters)


@every_way
def test_late_entry_is_conditioned_on(way):
    late = [device("a", [1010, 1030, 1033, 1037], 1040, observed_from=1000)]
    assert by_name(fit_devices(late, baseline="exponential", **way))["rate"].estimate == pytest.approx(0.1)


def test_one_late_failure_gives_auto_no_wild_estimate_and_no_finding():
    fitted = fit_devices(
        [device(end, [], end) for end in (13000, 12000, 8000, 7900)] + [device("last", [14000])]
    )
    assert by_name(fitted)["shape"].upper < 12
    assert "small_sample" in warning_codes(fitted)
    assert {finding.answer for finding in fitted.report.findings} == {"cannot_tell"}


def test_failures_like_clockwork_give_a_steep_but_bounded_shape():
    fitted = fit_devices([device("a", np.arange(1, 13) * 10.0, 125)])
    clockwork = fitted.report
    assert clockwork.leaderboard[0].repair_effect == "perfect"
    assert 6 < by_name(fitted)["shape"].estimate < 12
    assert clockwork.converged
    assert sum(row.weight for row in clockwork.leaderboard) == pytest.approx(1)


def assert_sound(records, unit, options):
    histories = histories_of(records, unit)
    try:
        fitted = fit(histories, FitOptions(**options))
        json.dumps([asdict(fitted.report), fitted.to_json()], allow_nan=False)
        assert fitted.report.converged or fitted.report.warnings
        for found in (found for found in fitted.report.parameters if found.estimate is not None):
            slack = 1e-6 * abs(found.estimate)
            assert found.lower is None or found.lower <= found.estimate + slack
            assert found.upper is None or found.upper >= found.estimate - slack
        json.dumps(
            asdict(check(fitted, histories, CheckOptions(resamples=options.get("resamples", 0)))),
            allow_nan=False,
        )
    except InsufficientData as refusal:
        assert refusal.detail.endswith(".")


def test_draws_that_overflow_do_not_reach_the_findings():
    def events(kind, *gaps):
        return [{"type": kind, "gap": gap} for gap in gaps]

    records = [
        (events("pm", 2), 2e4, 0, 0),
        (events("repair", 7, 1, 2), -3, 0, 1.5),
        (events("repair", 7), 0, 0, 0),
    ]
    assert_sound(records, 1e6, {"covariates": ["load"]})


@every_way
@seeded(8)
@given(records=ODD_FLEETS, unit=UNITS, loaded=st.booleans())
def test_any_valid_history_gives_finite_numbers_or_a_reason(way, records, unit, loaded):
    assert_sound(records, unit, way | {"covariates": ["load"] * loaded})

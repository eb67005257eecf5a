"""Kinds of input that have broken other tools, under every model that they apply to."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given

from mendwise import FitOptions, InsufficientData, InvalidInput, LifeOptions, fit
from tests.library.models.cases import CASES, PARAMETRIC
from tests.support.fits import by_name, cohort_at, device, estimates, fit_devices, warning_codes
from tests.support.odd_records import ODD_FLEETS, UNITS, histories_of, seeded

SLOW = ("pq",)
EVERY = {name: case for name, case in CASES.items() if name not in SLOW}
WITH_COEFFICIENTS = {name: case for name, case in EVERY.items() if name != "aalen"}
NO_LEVEL_PARAMETER = ("cox-gamma", "cox-lognormal", "guo")


def over(cases):
    return pytest.mark.parametrize("case", cases.values(), ids=cases.keys())


def with_covariates(case, names):
    life = LifeOptions(baseline="weibull", covariates=names)
    lives = case.options["model"] == "post_action"
    return case.options | ({"after_pm": life, "after_repair": life} if lives else {"covariates": names})


def with_attributes(case, **makers):
    return [
        one
        | {
            "attributes": one["attributes"]
            | {n: make(one["attributes"]["load"]) for n, make in makers.items()}
        }
        for one in case.devices()
    ]


@over(EVERY)
def test_events_on_one_day_all_count(case):
    by_day = [
        one
        | {"observed_until": 10 * np.ceil(one["observed_until"] / 10)}
        | {"events": [event | {"time": 2 * np.ceil(event["time"] / 2)} for event in one["events"]]}
        for one in case.devices()
    ]
    report = fit_devices(by_day, **case.options).report
    assert report.converged
    assert report.failure_count == case.fitted().report.failure_count


@over(EVERY)
def test_no_failure_has_no_estimate(case):
    quiet = [device(i, [], 100 + i, pms=[50], attributes={"load": i}) for i in range(4)]
    with pytest.raises(InsufficientData, match="no observed failure"):
        fit_devices(quiet, **case.options)


@pytest.mark.parametrize("baseline", ["weibull", "gamma", "gumbel", "lognormal"])
@pytest.mark.parametrize("model", ["cox", "aft", "nhpp", "virtual_age", "guo"])
def test_one_failure_after_all_others_end_has_no_finite_estimate(model, baseline):
    units = [device(end, [], end) for end in (13000, 12000, 8000, 7900)] + [device("last", [14000])]
    with pytest.raises(InsufficientData, match="No finite estimate"):
        fit_devices(units, model=model, baseline=baseline)


@over({name: case for name, case in WITH_COEFFICIENTS.items() if name != "aft-nonparametric"})
def test_a_group_that_never_fails_is_named_and_bounded(case):
    devices = [one | {"attributes": one["attributes"] | {"new": 0}} for one in case.devices()]
    devices += [device(i, [], 80, pms=[30], attributes={"load": i / 4, "new": 1}) for i in range(3)]
    options = with_covariates(case, ["load", "new"])
    if case.options["model"] == "post_action":
        options["after_repair"] = LifeOptions(baseline="weibull", covariates=[])
    fitted = fit_devices(devices, **options)
    new = next(p for p in fitted.report.parameters if p.name == "new")
    assert not fitted.report.converged
    assert (new.estimate, new.lower) == (None, None)
    assert new.upper < 0
    assert any(w.code == "diverging" and "new" in w.message for w in fitted.report.warnings)


@over(EVERY)
def test_constant_and_repeated_covariates_are_dropped(case):
    devices = with_attributes(case, same=lambda _: 7.1, twice=lambda load: 2 * load + 1)
    plain = fit_devices(devices, **with_covariates(case, ["load"]))
    fitted = fit_devices(devices, **with_covariates(case, ["same", "load", "twice"]))
    assert estimates(fitted) == pytest.approx(estimates(plain), rel=1e-6)
    dropped = " ".join(w.message for w in fitted.report.warnings if w.code == "not_estimable")
    assert "same" in dropped
    assert "twice" in dropped


@over({name: case for name, case in WITH_COEFFICIENTS.items() if name not in NO_LEVEL_PARAMETER})
@pytest.mark.parametrize(("offset", "spread"), [(20_000, 10), (1.7e9, 3e6)])
def test_a_covariate_far_from_zero_keeps_its_effect(case, offset, spread):
    devices = with_attributes(case, far=lambda load: offset + spread * load)
    near, far = (fit_devices(devices, **with_covariates(case, [name])) for name in ("load", "far"))
    assert far.report.converged
    for name, parameter in by_name(near).items():
        if parameter.name == "load":
            moved = by_name(far)[name.replace("load", "far")]
            assert moved.estimate * spread == pytest.approx(parameter.estimate, rel=1e-4)
            assert moved.std_error * spread == pytest.approx(parameter.std_error, rel=1e-3)


@pytest.mark.parametrize("name", NO_LEVEL_PARAMETER)
def test_a_baseline_without_a_level_is_stated_at_the_mean_of_a_far_covariate(name):
    case = CASES[name]
    devices = with_attributes(case, far=lambda load: 20_000 + 10 * load)
    fitted = fit_devices(devices, **with_covariates(case, ["far"]))
    (message,) = (w.message for w in fitted.report.warnings if w.code == "baseline_centred")
    centre = float(message.rpartition("= ")[2].rstrip("."))
    by_caller = with_attributes(case, far=lambda load: 20_000 + 10 * load - centre)
    assert abs(centre - 20_000) < 10
    expected = estimates(fit_devices(by_caller, **with_covariates(case, ["far"])))
    assert estimates(fitted) == pytest.approx(expected, rel=1e-4)


@over(EVERY)
def test_a_covariate_missing_on_one_device_is_named(case):
    devices = [*case.devices(), device("bare", [5, 9], 20, pms=[7])]
    with pytest.raises(InsufficientData, match="'load' is missing on device 'bare'"):
        fit_devices(devices, **case.options)


def test_late_entry_is_conditioned_on_and_warned_of():
    late = [device("a", [1010, 1030], 1040, observed_from=1000)]
    fitted = fit_devices(late, model="nhpp", fixed={"shape": 2})
    assert estimates(fitted)["scale"] == pytest.approx(np.sqrt((1040**2 - 1000**2) / 2))
    assert "late_entry" not in warning_codes(fitted)
    assert "late_entry" in warning_codes(fit_devices(late, model="virtual_age", fixed={"shape": 2}))


def test_the_effect_of_a_pm_that_was_never_done_is_not_estimable():
    fitted = fit_devices([device("a", [3, 11, 24, 30], 35)], model="virtual_age", pm_effect="kijima2")
    assert list(estimates(fitted)) == ["shape", "scale"]
    assert "not_estimable" in warning_codes(fitted)


@over(CASES)
@seeded(4)
@given(records=ODD_FLEETS, unit=UNITS)
def test_any_valid_history_gives_finite_numbers_or_a_reason(case, records, unit):
    histories = histories_of(records, unit)
    try:
        fitted = fit(histories, FitOptions(**case.options))
    except InsufficientData as refusal:
        assert refusal.detail.endswith(".")
        return
    json.dumps([asdict(fitted.report), fitted.to_json()], allow_nan=False)
    if not fitted.report.converged:
        assert fitted.report.warnings
        return
    if case in PARAMETRIC.values():
        assert_is_a_peak(histories, fitted)
    if not fitted.refusal:
        cohort = cohort_at(fitted.candidates[0].process, histories, histories.spells.present)
        assert (cohort.cumulative(np.full(len(cohort), unit)) >= 0).all()


def assert_is_a_peak(histories, fitted):
    """No small move of a reported parameter, with the others held, raises the likelihood."""
    found = estimates(fitted)
    if None in found.values():
        return
    for name in found:
        for factor in (0.99, 1.01):
            moved = found | {name: found[name] * factor}
            try:
                nearby = fit(histories, replace(fitted.options, fixed=moved)).report.log_likelihood
            except (InvalidInput, InsufficientData):
                continue
            assert nearby <= fitted.report.log_likelihood + 1e-6

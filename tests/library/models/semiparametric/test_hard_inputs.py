"""Inputs that have broken other tools, under every model with a nonparametric baseline."""

import copy
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from mendwise import Fit, InsufficientData, read_histories
from tests.support.awkward_fleet import awkward_fleet
from tests.support.fits import by_name, cohort_at, device, estimates, fit_devices, warning_codes

PARTIAL = ["cox", "ag", "pwp_total", "pwp_gap", "gap", "wlw", "lwa"]
MODELS = [*PARTIAL, "aft", "aalen"]
every_model = pytest.mark.parametrize("model", MODELS)


def fitted(devices, model, covariates=("load",), **options):
    return fit_devices(devices, model=model, baseline="nonparametric", covariates=covariates, **options)


def with_attribute(name, value_of):
    return [
        {**d, "attributes": {**d["attributes"], name: value_of(d["attributes"])}} for d in awkward_fleet()
    ]


@every_model
def test_failures_at_one_instant_all_count(model):
    fleet = awkward_fleet()
    fleet[1]["events"] += [{"type": kind, "time": 3} for kind in ("repair", "pm", "repair")]
    fit = fitted(fleet, model)
    assert fit.report.converged
    assert fit.report.failure_count == fitted(awkward_fleet(), model).report.failure_count + 2


@every_model
@pytest.mark.parametrize("scale", [24, 1 / 365.25])
def test_unit_rounding_and_device_order_change_nothing(model, scale):
    fleet = copy.deepcopy(awkward_fleet())[::-1]
    for changed in fleet:
        changed["observed_from"] *= scale
        changed["observed_until"] *= scale
        times = [0, *(event["time"] for event in changed["events"])]
        for event, before in zip(changed["events"], times, strict=False):
            event["gap"] = (event.pop("time") - before) * scale
    plain, scaled = (
        fitted(f, model, ("load", "pm_count")).report.parameters for f in (awkward_fleet(), fleet)
    )
    per_time = scale if model == "aalen" else 1
    assert [(p.estimate * per_time, p.std_error * per_time) for p in scaled] == [
        approx((p.estimate, p.std_error)) for p in plain
    ]


@every_model
def test_devices_that_never_fail_are_at_risk_on_their_last_day(model):
    fleet = [device("a", [10], 10), device("b", [10], 10), device("c", [], 10), device("d", [], 10)]
    assert fitted(fleet, model, (), ties="breslow").report.curves[0].y == approx([0.5])


@every_model
def test_five_failures_among_105(model):
    failed = [device(f"f{t}", [t], t, attributes={"load": t % 3}) for t in range(1, 6)]
    report = fitted(failed + [device(i, [], 6, attributes={"load": i % 3}) for i in range(100)], model).report
    assert report.converged
    assert report.parameters[0].lower < 0 < report.parameters[0].upper


@every_model
def test_no_finite_estimate(model):
    survivors = [device(t, [], t) for t in (13000, 12000, 8000, 7900)]
    with pytest.raises(InsufficientData, match="no finite estimate"):
        fitted(survivors, model, ())
    with pytest.raises(InsufficientData, match="no finite estimate"):
        fitted([*survivors, device("last", [14000], 14000)], model, ())


@pytest.mark.parametrize("model", PARTIAL)
@pytest.mark.parametrize(
    "early", [lambda t: t < 7, lambda t: -t, lambda t: -(t**3)], ids=["flag", "number", "skewed"]
)
def test_a_covariate_that_separates_the_failures_is_bounded_on_one_side(model, early):
    fleet = [device(t, [t], t, attributes={"early": float(early(t))}) for t in range(1, 13)]
    fit = fitted(fleet, model, ["early"])
    (parameter,) = fit.report.parameters
    assert not fit.report.converged
    assert "diverging" in warning_codes(fit)
    assert (parameter.estimate, parameter.upper) == (None, None)
    assert parameter.lower > 0


@pytest.mark.parametrize("model", [*PARTIAL, "aft"])
def test_a_group_without_failures_diverges_and_leaves_the_rest_alone(model):
    fleet = with_attribute("spare", lambda _: 0)
    spares = [device(i, [], 40, attributes={"load": i, "spare": 1}) for i in range(4)]
    fit = fitted(fleet + spares, model, ["load", "spare"])
    spare = by_name(fit)["spare"]
    assert "diverging" in warning_codes(fit)
    assert not fit.report.converged
    assert (spare.estimate, spare.lower) == (None, None)
    assert spare.upper < 0
    assert estimates(fit)["load"] == approx(estimates(fitted(fleet, model))["load"], abs=0.01)


@every_model
@pytest.mark.parametrize("extra", [lambda _: 0.1, lambda a: 3 * a["load"] + 1, lambda _: "same"])
def test_a_constant_or_repeated_covariate_is_dropped(model, extra):
    fit = fitted(with_attribute("extra", extra), model, ["load", "extra"])
    assert "not_estimable" in warning_codes(fit)
    assert estimates(fit) == approx(estimates(fitted(awkward_fleet(), model)))
    assert np.shape(fit.report.covariance) == (1, 1)


@pytest.mark.parametrize("model", [name for name in MODELS if "gap" not in name])
def test_pm_at_the_same_ages_on_every_device_is_not_estimable(model):
    fleet = awkward_fleet()
    for changed in fleet:
        repairs = [event for event in changed["events"] if event["type"] == "repair"]
        changed["events"] = repairs + [{"type": "pm", "time": age} for age in (11, 22)]
    fit = fitted(fleet, model, ["pm_count"])
    assert estimates(fit) == {}
    assert "not_estimable" in warning_codes(fit)


@every_model
@pytest.mark.parametrize(("origin", "spread"), [(20_000, 10), (1.7e9, 1e6), (0, 1e-9)])
def test_a_covariates_origin_and_unit_do_not_matter(model, origin, spread):
    fit = fitted(with_attribute("far", lambda a: origin + spread * a["load"]), model, ["far"])
    assert estimates(fit)["far"] * spread == approx(estimates(fitted(awkward_fleet(), model))["load"])
    assert None not in fit.report.curves[0].y


@every_model
def test_a_missing_covariate_names_the_device(model):
    fleet = awkward_fleet()
    del fleet[5]["attributes"]["load"]
    with pytest.raises(InsufficientData, match=r"'load'.*'D5'"):
        fitted(fleet, model)


@every_model
def test_late_entry_is_warned_of_where_the_past_matters(model):
    assert "late_entry" in warning_codes(fitted(awkward_fleet(), model, ["pm_count"]))


@every_model
def test_ages_that_no_record_covers_are_warned_of(model):
    late = [{**d, "observed_from": 10} for d in awkward_fleet()]
    restarts = "gap" in model
    assert ("early_ages_unseen" in warning_codes(fitted(late, model))) != restarts


@every_model
def test_one_device_supports_only_gap_times(model):
    alone = [device("one", [3, 7, 16, 18, 31, 37, 38, 50], 60, pms=[10, 35])]
    if "gap" in model:
        fit = fitted(alone, model, ["pm_count"])
        assert "model_variance" in warning_codes(fit)
        assert fit.report.parameters[0].std_error > 0.1
    else:
        with pytest.raises(InsufficientData, match="only one"):
            fitted(alone, model, ["pm_count"])


kinds = st.sampled_from(["repair", "repair", "repair", "pm", "overhaul", "replacement"])
events = st.fixed_dictionaries({"type": kinds, "time": st.integers(0, 12) | st.floats(1e-6, 12)})
attributes = st.fixed_dictionaries({"load": st.sampled_from([0, 1, 2.5, -40]), "site": st.sampled_from("ab")})
devices = st.fixed_dictionaries(
    {
        "events": st.lists(events, max_size=6),
        "attributes": attributes,
        "observed_from": st.sampled_from([0, 0, 4]),
        "observed_until": st.sampled_from([12, 15]),
    }
)


@settings(
    max_examples=150, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
@given(
    fleet=st.lists(devices, min_size=1, max_size=7),
    model=st.sampled_from(MODELS),
    covariates=st.lists(
        st.sampled_from(["load", "site", "repair_count", "pm_count", "age"]), unique=True, max_size=3
    ),
    robust=st.booleans(),
    extras=st.sampled_from(
        [{}, {"strata": ["site"]}, {"baseline_estimator": "kalbfleisch_prentice"}, {"intervals": "profile"}]
    ),
    specific=st.booleans(),
)
def test_any_history_gives_numbers_or_a_reason(fleet, model, covariates, robust, extras, specific):
    fleet = [{"id": str(number), **fields} for number, fields in enumerate(fleet)]
    options = ({"variance": "robust"} if robust else {}) | (extras if model in PARTIAL else {})
    if specific and model in ("pwp_total", "pwp_gap", "wlw", "lwa"):
        options |= {"event_specific": True, "max_events": 2}
    try:
        fit = fitted(fleet, model, covariates, **options)
    except InsufficientData:
        return
    assert '"$": "float"' not in json.dumps(fit.to_json(), allow_nan=False)
    if not fit.report.converged:
        assert {"diverging", "not_converged"} & set(warning_codes(fit))
        return
    assert all(p.estimate is None or 0 < p.std_error < 1e5 for p in fit.report.parameters)
    histories = read_histories(fleet, "hours")
    for candidate in Fit.from_json(fit.to_json()).candidates:
        process, ahead = candidate.process, np.full(len(fleet), 5.0)
        cohort = cohort_at(
            process, histories, histories.spells.present, normals=np.ones((1, process.dimension))
        )
        assert np.isfinite(
            [cohort.cumulative(ahead), cohort.intensity(ahead), cohort.wait(ahead, ahead)]
        ).all()
        assert np.isfinite(process.compensator(histories).log_intensity).all()

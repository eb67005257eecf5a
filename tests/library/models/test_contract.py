"""What must hold of every model."""

import json

import numpy as np
import pytest

from mendwise import Fit, InsufficientData, read_histories
from mendwise.histories import Kind
from mendwise.models.catalogue import MODELS
from mendwise.models.parametric.problem import set_up
from tests.library.models.cases import CASES, PARAMETRIC
from tests.support import truths
from tests.support.fits import by_name, cohort_at, estimates, fit_devices

MARGINAL = ("wlw", "lwa")


def over(cases):
    return pytest.mark.parametrize("case", cases.values(), ids=cases.keys())


FORECASTING = {name: case for name, case in CASES.items() if name not in MARGINAL}


def predictions(fitted, devices, unit="hours", ahead=7.0, normals=None):
    histories = read_histories(devices, unit)
    cohort = cohort_at(fitted.forecasters()[0].process, histories, histories.spells.present, normals=normals)
    return dict(zip(histories.device_ids, cohort.cumulative(np.full(len(cohort), ahead)), strict=True))


def test_every_failure_model_has_a_case():
    assert {case.options["model"] for case in CASES.values()} == set(MODELS) - {"duration"}


@over({name: case for name, case in CASES.items() if name != "aalen"})
def test_recovers_the_truth(case):
    assert case.fitted().report.converged
    known = [p for p in case.fitted().report.parameters if p.name in case.true]
    assert known
    for p in known:
        true = case.true[p.name]
        assert abs(p.estimate - true) < 3.3 * p.std_error < 3.3 * abs(true), p


@over({name: case for name, case in CASES.items() if case.exact})
def test_log_likelihood_is_the_integral_of_the_published_formula(case):
    by_quadrature = truths.log_likelihood(case.intensity(estimates(case.fitted())), case.devices())
    assert case.fitted().report.log_likelihood == pytest.approx(by_quadrature, abs=1e-4)


@over(PARAMETRIC)
def test_derivatives_match_finite_differences(case):
    problem = set_up(read_histories(case.devices(), "hours"), case.fitted().options)
    free, unit = problem.space.free, problem.space.unit
    point = case.fitted().candidates[0].process.vector - 0.03 * unit
    here = problem.likelihood(point, free)
    for index, step in enumerate(np.diag(1e-4 * unit)):
        above, below = problem.likelihood(point + step, free), problem.likelihood(point - step, free)
        slope, bend = (above.value - below.value) / 2e-4, (above.gradient - below.gradient) * unit / 2e-4
        assert here.gradient[index] * unit[index] == pytest.approx(slope, rel=1e-4, abs=1e-4)
        assert -here.information[index] * unit * unit[index] == pytest.approx(bend, rel=1e-3, abs=1e-2)
    scores = problem.likelihood.device_scores(point, free)
    assert scores.sum(axis=0) == pytest.approx(here.gradient, rel=1e-8, abs=1e-8)


@over(CASES)
def test_time_unit_and_device_order_change_nothing(case):
    in_days = [
        device
        | {"observed_until": device["observed_until"] / 24}
        | {"events": [event | {"time": event["time"] / 24} for event in reversed(device["events"])]}
        for device in reversed(case.devices())
    ]
    hours, days = case.fitted(), fit_devices(in_days, "days", **case.options)
    for name, parameter in by_name(hours).items():
        if parameter.ratio is not None or parameter.name in ("shape", "sigma", "repair_q", "pm_q"):
            other = by_name(days)[name]
            assert other.estimate == pytest.approx(parameter.estimate, rel=1e-5, abs=1e-7)
            assert (other.lower, other.upper) == pytest.approx((parameter.lower, parameter.upper), rel=1e-3)
    if not hours.refusal:
        expected = predictions(hours, case.devices())
        assert predictions(days, in_days, "days", 7 / 24) == pytest.approx(expected, rel=1e-4)


@over(CASES)
def test_a_stored_fit_reloads_whole(case):
    fitted = case.fitted()
    reloaded = Fit.from_json(json.loads(json.dumps(fitted.to_json(), allow_nan=False)))
    assert reloaded.report == fitted.report
    if not fitted.refusal:
        normals = np.random.default_rng(0).normal(size=(3, fitted.candidates[0].process.dimension))
        for draws in (None, normals):
            before, after = (predictions(f, case.devices(), normals=draws) for f in (fitted, reloaded))
            assert before == after


@over({name: case for name, case in FORECASTING.items() if name not in ("pq", "frailty")})
def test_acting_step_by_step_gives_the_recorded_state(case):
    """The simulator's bookkeeping against the likelihood's."""
    histories = read_histories(case.devices()[:3], "hours")
    process, spells = case.fitted().candidates[0].process, histories.spells
    expected = process.compensator(histories).expected
    for first in np.flatnonzero(spells.new_life):
        cohort = cohort_at(process, histories, np.array([first]), new=True)
        for spell, event in enumerate(case.devices()[spells.device[first]]["events"], start=first):
            length = spells.length[[spell]]
            recorded = cohort_at(process, histories, np.array([spell]))
            assert cohort.cumulative(length) == pytest.approx(recorded.cumulative(length), rel=1e-8)
            if case.exact:
                assert cohort.cumulative(length) == pytest.approx(expected[spell], rel=1e-8)
            cohort.run(length)
            cohort.act(
                np.array([Kind[event["type"].upper()]]), lambda _: np.zeros(1), lambda: np.full(1, 0.5)
            )


@over(FORECASTING)
def test_waiting_inverts_the_cumulative_intensity(case):
    histories = read_histories(case.devices(), "hours")
    cohort = cohort_at(case.fitted().candidates[0].process, histories, histories.spells.present)
    limit = np.full(len(cohort), 40.0)
    exposure = cohort.cumulative(limit) * 0.6
    assert cohort.cumulative(cohort.wait(exposure, limit)) == pytest.approx(exposure, rel=1e-6)
    assert cohort.wait(exposure * 2 + 1, limit) == pytest.approx(limit)
    assert cohort.beyond_data(limit * 100).all()


@pytest.mark.parametrize("name", MARGINAL)
def test_a_marginal_model_names_one_that_can_forecast(name):
    with pytest.raises(InsufficientData, match=r"pwp|`ag`"):
        CASES[name].fitted().forecasters()

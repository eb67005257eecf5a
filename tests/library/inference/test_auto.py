import json
import math
from functools import cache

import pytest
from scipy.optimize import brentq

from mendwise import Fit, FitOptions, InvalidInput, fit, read_histories
from tests.support.fits import by_name
from tests.support.known_fleets import weibull_devices, weibull_fleet
from tests.support.small_fleets import pump

fitted_pump = cache(lambda: fit(pump()))


def answers(fitted):
    return {finding.question: finding.answer for finding in fitted.report.findings}


@pytest.mark.parametrize(
    ("truth", "leader", "expected"),
    [
        ({}, {"pm_effect": "perfect", "repair_effect": "minimal"}, ("yes", "yes", "no")),
        ({"pm_q": 0.5, "scale": 150}, {"pm_effect": "kijima2"}, ("yes", "yes", "no")),
        ({"shape": 1, "scale": 60}, {"baseline": "exponential", "covariates": ()}, ("no", "no", "no")),
        ({"load": 0.6}, {"covariates": ("load",)}, ("yes", "yes", "no")),
        ({"frailty": 0.5, "scale": 80}, {"frailty": True, "covariates": ()}, ("yes", "yes", "no")),
    ],
)
def test_a_known_truth_leads_and_is_put_into_words(truth, leader, expected):
    fitted = fit(weibull_fleet(1, **{"pm_every": 80} | truth))
    assert {name: getattr(fitted.report.leaderboard[0], name) for name in leader} == leader
    assert tuple(answers(fitted).values())[:3] == expected


def test_on_a_handful_of_failures_the_data_cannot_tell():
    fitted = fit(weibull_fleet(1, 2, 400, pm_every=80))
    assert all(finding.sentence.startswith("The data cannot tell") for finding in fitted.report.findings)
    assert {candidate.process.traits.pm for candidate in fitted.candidates} >= {"none", "full"}


def test_where_pm_is_in_doubt_decisions_keep_both_views():
    fitted = fitted_pump()
    assert answers(fitted)["pm_helps"] != "yes"
    assert {candidate.process.traits.pm == "none" for candidate in fitted.candidates} == {True, False}


def test_the_leaderboard_adds_up_and_a_named_row_can_be_fitted_by_name():
    histories = weibull_fleet(1, pm_every=80)
    fitted = fit(histories)
    board = fitted.report.leaderboard
    assert [row.weight for row in board] == sorted((row.weight for row in board), reverse=True)
    assert sum(row.weight for row in board) == pytest.approx(1)
    assert sum(candidate.weight for candidate in fitted.candidates) == pytest.approx(1)
    assert [c.weight for c in fitted.candidates] == [
        row.decision_weight for row in board if row.decision_weight
    ]
    names = ("model", "baseline", "repair_effect", "pm_effect", "overhaul_effect", "covariates", "frailty")
    named = fit(histories, FitOptions(**{name: getattr(board[0], name) for name in names})).report
    assert (named.parameters, named.tests) == (fitted.report.parameters, fitted.report.tests)
    # The row's figures are at the posterior's peak, which lies a little off the likelihood's.
    assert board[0].aic == pytest.approx(named.aic, abs=0.2)
    assert Fit.from_json(json.loads(json.dumps(fitted.to_json()))).report == fitted.report


def test_the_holdout_score_is_the_likelihood_of_the_end_under_a_fit_to_the_rest():
    """The cut falls on an event, so the beginning is an ordinary shorter record."""
    ages = [2, 19, 20, 26, 41, 43, 44, 58, 61, 73, 75, 76, 88, 90, 99]
    record = {"id": "a", "observed_until": 100, "events": [{"type": "repair", "time": age} for age in ages]}
    board = fit(read_histories([record], "days")).report.leaderboard
    flat = next(row for row in board if row.label == "Flat hazard")
    # The peak of 11 failures in 75 days, under a lognormal prior around half of the record's rate.
    rate = brentq(lambda r: 11 - 75 * r - math.log(r / 0.075) / 1.3**2, 0.01, 1)
    assert flat.holdout_log_likelihood == pytest.approx(4 * math.log(rate) - 25 * rate, abs=0.01)


def test_baseline_covariates_fixed_and_intervals_reach_every_candidate():
    histories = weibull_fleet(1, 4, 500, pm_every=80, load=0.5)
    fitted = fit(
        histories,
        FitOptions(baseline="gumbel", covariates=["load"], fixed={"load": 0.5}, intervals="profile"),
    )
    assert {(row.baseline, row.covariates[0]) for row in fitted.report.leaderboard} == {("gumbel", "load")}
    assert (by_name(fitted)["load"].fixed, fitted.report.intervals) == (True, "profile")
    shaped = fit(histories, FitOptions(fixed={"shape": 2.5}))
    assert {row.baseline for row in shaped.report.leaderboard} == {"weibull"}
    assert answers(shaped)["wears_out"] == "yes"


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"sharpness": 2}, "no parameter 'sharpness'"),
        ({"pm_q": 3}, "lies between 0 and 1"),
        ({"shape": -1}, "must be positive"),
        ({"shape": 2, "growth": 0.1}, "No model of `auto` has shape and growth"),
    ],
)
def test_a_fixed_value_that_no_candidate_can_hold_is_refused(fixed, message):
    with pytest.raises(InvalidInput, match=message):
        fit(pump(), FitOptions(fixed=fixed))


def test_each_mode_gets_its_own_choice():
    wearing, random = weibull_devices(1, 6, 300, shape=3), weibull_devices(2, 6, 300, shape=1, scale=30)
    for one, other in zip(wearing, random, strict=True):
        one["events"] = [e | {"mode": "wear"} for e in one["events"]] + [
            e | {"mode": "luck"} for e in other["events"]
        ]
    fitted = fit(read_histories(wearing, "days"), FitOptions(modes="all"))
    wear = {f.stratum: f.answer for f in fitted.report.findings if f.question == "wears_out"}
    assert wear["wear"] == "yes" != wear["luck"]
    assert {row.stratum for row in fitted.report.leaderboard} == {"wear", "luck"}
    assert sum(candidate.weight for candidate in fitted.candidates) == pytest.approx(1)

import json

import numpy as np
import pytest

from mendwise import Fit, FitOptions, InsufficientData, InvalidInput, LifeOptions, fit, read_histories
from mendwise.histories import Kind
from mendwise.simulation.simulator import Policy, simulate
from mendwise.simulation.streams import RandomStreams
from tests.support import truths
from tests.support.fits import by_name, cohort_at, estimates, warning_codes
from tests.support.small_fleets import device, pump, pump_devices

JUNGS_MODEL = {
    "after_pm": LifeOptions(covariates=["mean_pm_interval", "age"]),
    "after_repair": LifeOptions(covariates=["mean_pm_interval", "repair_count"]),
}


def post_action(histories, **options):
    histories = read_histories(histories, "days") if isinstance(histories, list) else histories
    return fit(histories, FitOptions(model="post_action", **options))


def test_jungs_model_matches_r():
    """R survival 3.5.3: coxph with Breslow ties on each kind of life."""
    fitted = post_action(pump(), baseline="nonparametric", ties="breslow", **JUNGS_MODEL)
    found = [(p.estimate, p.std_error) for p in fitted.report.parameters]
    wanted = [
        [-0.03464851, 0.01697392],
        [0.002036784, 0.0006755734],
        [0.03974349, 0.02153147],
        [-0.04747245, 0.02507516],
    ]
    assert np.array(found) == pytest.approx(np.array(wanted), rel=1e-6)
    assert [p.stratum for p in fitted.report.parameters] == ["after_pm"] * 2 + ["after_repair"] * 2


def test_weibull_lives_match_r():
    """R survival 3.5.3: survreg on each kind of life, restated as proportional hazards."""
    fitted = post_action(pump(), covariates=["age"])
    wanted = [1.36379666555, 206.127001027, 0.00125176047, 0.864075851, 64.5539776, 2.43797287e-04]
    assert list(estimates(fitted).values()) == pytest.approx(wanted, rel=1e-6)
    assert fitted.report.log_likelihood == pytest.approx(-64.11817111306 - 165.288339)


def test_selection_from_the_eight_finds_jungs_model_after_a_repair():
    fitted = post_action(pump(), baseline="nonparametric", ties="breslow")
    assert fitted.options.after_repair.covariates == ("mean_pm_interval", "repair_count")
    screened = {
        s.covariate for s in fitted.report.selection if (s.stratum, s.action) == ("after_pm", "screened")
    }
    assert screened < {"age", "repair_count", "pm_count", "pm_downtime", "pm_labor"}
    assert len(screened) == 4
    assert "tied_to_practice" in warning_codes(fitted)


def test_the_time_unit_changes_no_choice():
    in_years = [d | {"events": [e | {"gap": e["gap"] / 365.25} for e in d["events"]]} for d in pump_devices()]
    days, years = (
        post_action(h, baseline="nonparametric") for h in (pump(), read_histories(in_years, "years"))
    )
    assert days.options == years.options
    assert days.report.log_likelihood == pytest.approx(years.report.log_likelihood)
    plots = [[c.y for c in f.report.curves if c.name == "weibull_plot"] for f in (days, years)]
    assert plots[0] == plots[1]


def test_a_known_truth_is_recovered():
    def truth(t, attributes, past):
        gap = t - truths.last_time(past, "pm", "repair")
        if past and past[-1]["type"] == "pm":
            return truths.weibull(gap, 2.5, 30) * np.exp(0.5 * attributes["load"])
        return truths.weibull(gap, 1.2, 20)

    fleet = truths.simulate_fleet(truth, devices=120, horizon=200)
    found = by_name(post_action(fleet, covariates=[], after_pm=LifeOptions(covariates=["load"])))
    for parameter, true in zip(found.values(), [2.5, 30, 0.5, 1.2, 20], strict=True):
        assert abs(parameter.estimate - true) < 3 * parameter.std_error < 0.4 * true


@pytest.mark.parametrize("baselines", [("weibull", "nonparametric"), ("nonparametric", "lognormal")])
def test_a_reloaded_fit_replays_the_record_as_it_was_fitted(baselines):
    histories, spells = pump(), pump().spells
    lives = zip(JUNGS_MODEL.items(), baselines, strict=True)
    fitted = post_action(
        histories, **{k: LifeOptions(baseline=b, covariates=v.covariates) for (k, v), b in lives}
    )
    assert fitted.report.log_likelihood is fitted.report.baseline is None
    process = Fit.from_json(json.loads(json.dumps(fitted.to_json()))).forecasters()[0].process
    expected = process.compensator(histories).expected
    assert expected.sum() == pytest.approx(48, abs=1)
    cohort = cohort_at(process, histories, np.array([0]))
    for spell, kind in enumerate(histories.events.kind[1:]):
        assert cohort.cumulative(spells.length[[spell]]) == pytest.approx(expected[spell])
        cohort.run(spells.length[[spell]])
        cohort.act(np.array([kind]), lambda _: np.zeros(1), lambda: np.full(1, 0.5))


def test_simulated_failures_match_a_closed_form():
    """Exponential lives and PM every 10: the first failure comes at one rate, and later ones at the other."""

    class EveryTen(Policy):
        def next_action(self, paths, cohort):
            return 10.0 * (paths.planned + 1) - paths.now, Kind.PM

    fixed = {"rate@after_pm": 0.05, "rate@after_repair": 0.3}
    process = post_action(pump(), baseline="exponential", covariates=[], fixed=fixed).forecasters()[0].process
    cohort = cohort_at(process, pump(), np.zeros(4000, dtype=int), new=True)
    steps = simulate(cohort, EveryTen(), 30.0, RandomStreams(0, 4000), np.arange(4000), most_failures=100)
    first = 1 - np.exp(-0.5)
    cycle = first + 0.3 * (10 - first / 0.05)
    assert sum(step.failed.sum() for step in steps) / 4000 == pytest.approx(3 + 2 * cycle, rel=0.02)


def test_events_at_one_instant_all_count():
    fitted = post_action([device("a", [4, 4, 10, 13], 20, pms=[10])], baseline="exponential")
    assert estimates(fitted) == pytest.approx({"rate@after_pm": 1 / 3, "rate@after_repair": 3 / 17})


def test_a_record_without_pm_has_one_kind_of_life():
    fitted = post_action([device("a", [4, 9, 20], 25)], baseline="exponential")
    assert estimates(fitted) == pytest.approx({"rate@after_repair": 3 / 25})
    assert "no_pm_observed" in warning_codes(fitted)
    assert fitted.forecasters()[0].process.traits.pm == "none"


def test_no_failure_after_a_pm_is_no_promise():
    fitted = post_action([device("a", [4, 9, 20], 40, pms=[25])])
    assert not fitted.report.converged
    assert set(estimates(fitted)) == {"shape@after_repair", "scale@after_repair"}
    with pytest.raises(InsufficientData, match="Lives after a PM"):
        fitted.forecasters()


def test_no_finite_estimate_is_refused():
    fleet = [device(i, [], until) for i, until in enumerate([13000, 12000, 8000, 7900])]
    with pytest.raises(InsufficientData, match="No finite estimate"):
        post_action([*fleet, device("last", [14000])])


def test_only_a_covariate_that_was_asked_for_must_be_recorded():
    devices = pump_devices()
    del devices[0]["events"][1]["labor_hours"]
    reasons = {s.reason for s in post_action(devices).report.selection if s.covariate == "pm_labor"}
    assert reasons == {"Some PMs lack `labor_hours`."}
    with pytest.raises(InsufficientData, match="'pm_labor' is missing on device 'pump'"):
        post_action(devices, covariates=["pm_labor"])


def test_fixed_parameters_reach_the_lives_that_have_them():
    fixed = {"shape@after_pm": 2, "shape": 1.1, "age": 0.001}
    found = by_name(post_action(pump(), fixed=fixed, **JUNGS_MODEL))
    held = {name: p.estimate for name, p in found.items() if p.fixed}
    assert held == {"shape@after_pm": 2, "shape@after_repair": 1.1, "age@after_pm": 0.001}
    for wrong in ({"sigma": 1}, {"age@after_repair": 0}, {"shape": -1}):
        with pytest.raises(InvalidInput):
            post_action(pump(), fixed=wrong, **JUNGS_MODEL)

"""`auto` and its advice on records with the traits of real work orders. The truths are simulated apart."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.plants.records import devices_of
from benchmarks.plants.truth import Defects, Equipment, Part, Task
from mendwise import (
    CheckOptions,
    Fit,
    FitOptions,
    ForecastOptions,
    Prior,
    ReviewOptions,
    ScheduleOptions,
    TaskOptions,
    check,
    fit,
    forecast,
    read_histories,
    review,
    schedule,
)
from mendwise.inference.choice.auto import fit_for_decisions
from mendwise.inference.choice.site import site_experience
from mendwise.planning.schedules.by_component import served_modes
from tests.support.fits import by_name, device, warning_codes
from tests.support.known_fleets import weibull_fleet

PUMP = Equipment(
    "pump", 20, {"service": Task(180, 450)}, 2500, (Part("service", 2.6, 190),), years=4, minor_cost=400
)
"""Its best interval is 82 days."""
MOTOR = replace(PUMP, parts=(), background=1 / 150)


def record(*classes, seed=1):
    generator = np.random.default_rng(seed)
    return read_histories([one for kind in classes for one, _ in devices_of(kind, generator)], "days")


def answers(fitted):
    return {finding.question: finding.answer for finding in fitted.report.findings}


def advised(fitted, histories, task="service"):
    return schedule(fitted, histories, ScheduleOptions(task=task))


@pytest.mark.parametrize(
    ("truth", "finding"),
    [
        (replace(PUMP, repeat_chance=0.35), "repeat_calls"),
        (replace(PUMP, tasks={"service": Task(180, 450, raises=0.5)}, write_up_days=2), "pm_raises_work"),
        (replace(PUMP, tasks={"service": Task(180, 450, raises=0.5)}, dates_only=True), "pm_raises_work"),
        (replace(PUMP, season=0.8), "seasonal"),
        (replace(PUMP, frailty=0.7), "devices_differ"),
        (replace(PUMP, years_before=10), "pm_helps"),
        (replace(PUMP, tasks={"service": Task(180, 450, unrecorded=0.25)}), "wears_out"),
        (replace(PUMP, background=1 / 200), "wears_out"),
    ],
)
def test_a_trait_is_found_and_does_not_mislead_the_advice(truth, finding):
    histories = record(truth)
    fitted = fit(histories)
    found = {question for question, answer in answers(fitted).items() if answer == "yes"}
    assert finding in found
    assert found <= {
        finding,
        "wears_out",
        "pm_helps",
        "one_model_stands_out",
        *["repairs_harm"] * bool(truth.repeat_chance),
    }
    assert "poor_fit" not in warning_codes(fitted)
    result = advised(fitted, histories)
    assert truth.cost_rate("service", result.interval) < 1.05 * truth.least_cost_rate("service")


@pytest.mark.parametrize("marked", [True, False])
def test_an_inspection_that_finds_defects_is_done_more_often_at_its_true_cost(marked):
    defects = Defects("inspection", 4 / 365, 60)
    truth = Equipment(
        "press", 25, {"inspection": Task(90, 100)}, 5000, defects=defects, minor_cost=500, marked=marked
    )
    histories = record(truth)
    fitted = fit(histories)
    result = advised(fitted, histories, "inspection")
    assert by_name(fitted)["defect_rate@inspection"].estimate == pytest.approx(defects.rate, rel=0.2)
    assert truth.cost_rate("inspection", result.interval) < 1.05 * truth.least_cost_rate("inspection")
    assert result.current_practice.cost_rate == pytest.approx(truth.cost_rate("inspection", 90), rel=0.15)


@pytest.mark.parametrize("seed", range(4))
def test_unrecorded_pms_are_not_taken_for_long_gaps_that_did_no_harm(seed):
    truth = replace(PUMP, tasks={"service": Task(180, 450, unrecorded=0.25)})
    fitted = fit(histories := record(truth, seed=seed))
    assert "unrecorded" in fitted.report.leaderboard[0].label
    assert advised(fitted, histories).interval == pytest.approx(82, rel=0.15)


def test_the_saving_from_an_imperfect_pm_is_that_of_the_long_run():
    truth = replace(PUMP, devices=60, parts=(Part("service", 2.6, 330, left=0.5),))
    row = review(record(truth)).tasks[0]
    saving = truth.cost_rate("service", row.current_interval) - truth.cost_rate("service", row.interval)
    assert row.saving_per_year.mean == pytest.approx(saving * 60 * 365.25, rel=0.15)


def test_a_saving_is_no_surer_than_the_price_on_record():
    """Prices scatter by 42%, so the mean of n is known to 42% / sqrt(n)."""
    histories = record(replace(MOTOR, devices=4, years=3))
    row = review(histories, ReviewOptions(tasks={"service": TaskOptions(serves=[])})).tasks[0]
    error = 0.42 / np.sqrt((histories.events.task == "service").sum())
    saving = row.saving_per_year
    assert (saving.upper - saving.lower) / saving.mean == pytest.approx(2 * 1.645 * error, rel=0.3)


def test_a_quiet_season_after_the_yearly_pm_is_not_taken_for_its_effect():
    truth = replace(MOTOR, tasks={"service": Task(365.25, 450)}, season=0.8, fixed_day=100, lateness=0.02)
    found = answers(fit(record(truth)))
    assert found["seasonal"] == "yes" != found["pm_helps"]


def test_each_task_is_tied_to_the_mode_that_it_serves():
    parts = (Part("service", 3, 190, "seal"), Part("regrease", 3, 110, "bearing"))
    tasks = PUMP.tasks | {"regrease": Task(90, 200), "round": Task(30, 40)}
    histories = record(replace(PUMP, tasks=tasks, parts=parts, background=1 / 900, years=3))
    fitted = fit_for_decisions(histories)
    tied = {
        task: {mode for mode, chance in served_modes(fitted, task).items() if chance > 0.5} for task in tasks
    }
    assert tied == {"service": {"seal"}, "regrease": {"bearing"}, "round": set()}
    assert max(served_modes(fit_for_decisions(histories, serves={"regrease": []}), "regrease").values()) == 0
    stored = Fit.from_json(json.loads(json.dumps(fitted.to_json())))
    assert advised(stored, histories) == advised(fitted, histories)


def test_an_attribute_that_matters_is_found_unless_the_search_is_turned_off():
    histories = record(replace(PUMP, duties={"light": 0.5, "heavy": 2.0}))
    found = by_name(fit(histories))
    failures = np.bincount(histories.events.device, histories.events.failures)
    assert found["duty=light"].ratio == pytest.approx(failures[::2].sum() / failures[1::2].sum(), rel=0.1)
    assert not any(name.startswith("line") for name in found)
    assert "duty=light" not in by_name(fit(histories, FitOptions(covariates=[])))


def test_a_blank_attribute_stops_neither_the_search_nor_the_advice():
    devices = [
        one
        for one, _ in devices_of(replace(PUMP, duties={"light": 0.5, "heavy": 2.0}), np.random.default_rng(1))
    ]
    del devices[0]["attributes"]["duty"]
    histories = read_histories(devices, "days")
    fitted = fit(histories)
    assert "duty=light" in by_name(fitted) and fitted.report.life.median > 0
    assert 60 < advised(fitted, histories).interval < 95


def test_dates_without_times_show_no_effect_in_a_constant_rate():
    generator = np.random.default_rng(3)
    days = [np.repeat(np.arange(1, 301), generator.poisson(1.5, 300)).tolist() for _ in range(3)]
    fitted = fit(read_histories([device(n, own, 300) for n, own in enumerate(days)], "days"))
    assert "yes" not in [
        answer for question, answer in answers(fitted).items() if question != "one_model_stands_out"
    ]
    assert fitted.report.life.mean == pytest.approx(1 / 1.5, rel=0.1)


def test_a_fleet_whose_level_has_fallen_is_forecast_from_where_it_is_now():
    generator, start = np.random.default_rng(0), np.datetime64("2020-01-01T00")
    devices = []
    for number in range(20):
        hours = np.append(
            generator.uniform(0, 12_000, generator.poisson(20)),
            generator.uniform(12_000, 24_000, generator.poisson(5)),
        )
        events = [{"type": "repair", "at": f"{start + int(hour)}:30"} for hour in hours]
        devices.append(
            {
                "id": str(number),
                "observed_from": "2020-01-01",
                "observed_until": "2022-09-28",
                "events": events,
            }
        )
    histories = read_histories(devices, "days")
    fitted = fit(histories)
    assert answers(fitted)["drifts"] == "yes"
    # The present rate brings 50, the first half's would bring 200, and the record's mean 125.
    failures = forecast(fitted, histories, ForecastOptions(horizon=250)).failures
    assert failures.lower < 50 < failures.upper < 200
    assert abs(failures.mean - 50) < abs(failures.mean - 125)


def test_the_silence_of_a_retired_device_is_no_evidence_against_pm():
    devices = [one for one, _ in devices_of(PUMP, np.random.default_rng(1))]
    for number, one in enumerate(devices):
        del one["observed_until"]
        one["events"] = [event for event in one["events"] if number % 4 or event["at"] < "2020-06"]
    extra = [
        one | {"events": [e | {"type": "reading"} for e in one["events"] for _ in range(2)]}
        for one in devices
    ]
    devices = [
        one | {"events": one["events"] + more["events"]} for one, more in zip(devices, extra, strict=True)
    ]
    histories = read_histories(devices, "days")
    fitted = fit(histories)
    assert "silent_devices" in warning_codes(fitted)
    assert 65 < advised(fitted, histories).interval < 100


def test_a_pattern_that_no_component_has_is_a_poor_fit():
    """Every failure falls half-way between two PMs."""
    generator = np.random.default_rng(0)
    failures = (np.flatnonzero(generator.random(20) < 0.6) * 100.0 for _ in range(12))
    devices = [
        device(n, own + generator.uniform(45, 55, len(own)), 2000, pms=range(100, 2000, 100))
        for n, own in enumerate(failures)
    ]
    (warning,) = [w for w in fit(read_histories(devices, "days")).report.warnings if w.code == "poor_fit"]
    assert "the time since the last PM" in warning.message


def test_a_class_borrows_from_the_others_and_never_from_itself():
    steep = [replace(PUMP, name=f"pump {n}", devices=8, parts=(Part("service", 5, 170),)) for n in range(5)]
    flat = [replace(MOTOR, name=f"motor {n}", devices=8) for n in range(5)]
    thin = replace(PUMP, name="thin", devices=2)
    among_steep, among_flat = (
        site_experience(record(*others, thin), "class")["thin"] for others in (steep, flat)
    )
    assert among_steep.shape > 4 and among_steep.renewal_odds > 3 * among_flat.renewal_odds
    assert site_experience(record(*steep, replace(MOTOR, name="thin")), "class")["thin"] == among_steep


def test_auto_tries_only_the_effects_that_it_is_given_and_takes_priors():
    histories = weibull_fleet(1, 4, 400, pm_every=80)
    board = fit(histories, FitOptions(repair_effect="perfect", pm_effect="kijima2")).report.leaderboard
    assert {(row.repair_effect, row.pm_effect) for row in board} == {(None, None), ("perfect", "kijima2")}
    narrow = fit(histories, FitOptions(priors={"shape": Prior(lower=3.9, upper=4.1)}))
    assert 3.8 < by_name(narrow)["shape"].estimate < 4.05


def test_a_model_with_no_name_can_be_checked():
    histories = record(replace(PUMP, devices=8, years=3, tasks=PUMP.tasks | {"round": Task(60, 40)}))
    fitted = fit(histories)
    assert fitted.report.model == "auto"
    assert check(fitted, histories, CheckOptions(resamples=39)).verdict == "no_lack_of_fit"

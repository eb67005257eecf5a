"""What a report computes, against closed forms."""

import json
import math
import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import pytest

import mendwise
from mendwise.models.options import no_progress
from mendwise.planning.advice import Trial
from mendwise.planning.risks import risks_of
from mendwise_service.reports import building
from mendwise_service.reports.advice import advice_of
from mendwise_service.reports.charts.planning import cost_chart
from mendwise_service.reports.documents.report import report_document
from mendwise_service.reports.lives import lives_of
from mendwise_service.reports.rendering import Provenance, render_file
from mendwise_service.reports.schemas import ReportOrder
from mendwise_service.reports.timeline import timeline_of
from tests.support.pages import MARKUP, QUICK_FIT, Page, wearing_fleet

COSTS = {"costs": {"repair": 4000, "pm": 500}, "uncertainty": False}


@pytest.fixture(autouse=True)
def no_refits(monkeypatch):
    monkeypatch.setattr(building, "_RESAMPLES_BY_SIZE", ())


def report_of(fleet, fit=QUICK_FIT, schedule=COSTS, unit="days"):
    order = ReportOrder.model_validate({"fit": fit, "schedule": schedule})
    return building.fit_and_report(mendwise.read_histories(fleet, unit), order, no_progress)[0]


def page_of(report):
    html = render_file(report_document(report), Provenance("plant", datetime.now(UTC), "0"))
    assert not re.search(r"\b(nan|inf|None)\b", html)
    return Page(html)


@cache
def usual_report():
    return report_of(wearing_fleet())


def test_risk_is_the_weibull_chance_since_each_devices_last_pm():
    report = usual_report()
    shape, scale = (parameter.estimate for parameter in report.fit.parameters)
    expected = {}
    for device in wearing_fleet():
        age = device["observed_until"] - max(e["time"] for e in device["events"] if e["type"] == "pm")
        hazard = ((age + report.risks.window) / scale) ** shape - (age / scale) ** shape
        expected[device["id"]] = (age, 1 - math.exp(-hazard))
    assert [device.id for device in report.risks.devices] == sorted(expected, key=expected.get, reverse=True)
    for device in report.risks.devices:
        assert (device.since_pm, device.failure_probability) == pytest.approx(expected[device.id])


def test_the_recommendation_comes_first_and_is_the_textbook_optimum():
    report = usual_report()
    shape, scale = (parameter.estimate for parameter in report.fit.parameters)
    best = scale * (500 / 4000 / (shape - 1)) ** (1 / shape)
    headline = advice_of(report).headline
    assert float(re.fullmatch(r"Do a PM every (\d+) days", headline)[1]) == pytest.approx(best, abs=1)
    page = page_of(report)
    assert page.text.index(headline) < page.text.index("Against present practice") < 600
    assert {
        "Cost against PM interval",
        "Availability A(t)",
        "Event timeline",
        "Observed and fitted failures",
        "Effect of age",
        "Residuals by age",
    } <= set(page.charts)
    assert "PM interval (days, log scale)" in page.text


def test_the_file_needs_nothing_else_and_shows_markup_as_text():
    page = page_of(usual_report())
    assert MARKUP in page.text
    assert not [tag for tag, found in page.tags if tag in ("img", "script") or {"src", "href"} & set(found)]


def test_a_large_fleet_is_ranked_whole_and_drawn_in_part():
    fleet = wearing_fleet([f"d{number}" for number in range(1200)], cycles=2)
    histories = mendwise.read_histories(fleet, "days")
    fit = mendwise.fit(histories, mendwise.FitOptions(**QUICK_FIT))
    risks = risks_of(fit, histories, mendwise.ScheduleOptions(uncertainty=False), no_progress)
    since_pm = {
        d["id"]: d["observed_until"] - next(e["time"] for e in d["events"] if e["type"] == "pm")
        for d in fleet
    }
    assert sum(risks.histogram) == 1200
    assert [d.since_pm for d in risks.devices] == pytest.approx(sorted(since_pm.values(), reverse=True)[:100])
    timeline = timeline_of(histories, [device.id for device in risks.devices])
    assert [lane.device for lane in timeline.lanes] == [device.id for device in risks.devices[:25]]
    assert len(timeline.failure_ages) <= 300
    assert timeline.failures_so_far[-1] == sum(e["type"] == "repair" for d in fleet for e in d["events"])


def test_missing_costs_leave_the_rest_of_the_report_and_name_the_fields():
    report = report_of(wearing_fleet(), schedule={"uncertainty": False})
    assert [(omission.part, omission.code) for omission in report.omissions] == [
        ("schedule", "costs_missing")
    ]
    page = page_of(report)
    assert "“Cost of a repair”" in page.text
    assert {"Availability A(t)", "Event timeline"} <= set(page.charts)


def test_a_record_without_pm_gives_no_interval():
    fleet = [{**d, "events": [e for e in d["events"] if e["type"] == "repair"]} for d in wearing_fleet()]
    page = page_of(report_of(fleet, {"model": "nhpp"}))
    assert "The data cannot set a PM interval" in page.text
    assert "Do a PM every" not in page.text


def test_a_usage_unit_says_why_availability_is_missing():
    page = page_of(report_of(wearing_fleet(), unit="km"))
    assert "There is no availability curve" in page.text and "“Usage per day”" in page.text
    assert "Cost per km" in page.text


@pytest.mark.parametrize(
    "fit",
    [
        {"model": "cox", "baseline": "nonparametric", "covariates": ["load"]},
        {"model": "aft", "covariates": ["load"]},
        {"model": "virtual_age", "pm_effect": "kijima2", "fixed": {"shape": 3}},
        {"model": "pwp_gap", "covariates": ["load"], "max_events": 2},
        {"model": "wlw", "covariates": ["load"], "max_events": 2},
        {"model": "aalen", "covariates": ["load"]},
        {"model": "post_action"},
        {"model": "duration"},
        {"model": "nhpp", "modes": "all"},
    ],
    ids=json.dumps,
)
def test_each_family_of_models_has_a_report(fit):
    fleet = wearing_fleet("abcdefgh", cycles=3)
    for number, device in enumerate(fleet):
        device["attributes"] = {"load": number % 3}
        for place, event in enumerate(device["events"]):
            event["downtime_hours"] += place % 5
            event |= {"mode": ("seal", "motor")[place % 2]} if event["type"] == "repair" else {}
    report = report_of(fleet, fit, COSTS | {"devices": ["a"], "horizon": 150})
    page = page_of(report)
    assert "Event timeline" in page.charts
    assert all(parameter.name in page.text for parameter in report.fit.parameters)
    assert report.schedule or report.omitted("schedule").message.partition("`")[0].strip() in page.text


def test_the_recommendation_says_what_is_due_in_service():
    due = sum(plan.next_pm == 0 for plan in usual_report().schedule.devices)
    assert f"Of the 4 in service, {due} are due for a PM now." in advice_of(usual_report()).explanation
    alone = advice_of(report_of(wearing_fleet("a", cycles=12)))
    assert re.search(r"The one in service is due for a PM now, then every [\d.]+ days\. ", alone.explanation)


def test_the_weibull_plot_takes_each_life_from_a_renewal_to_its_first_failure():
    """Lives of 10, 20, 30 and 50 fail, and those of 40 and 5 are cut short. The repair at 15 is a second."""
    times = {"repair": (10, 15, 45, 120, 180), "pm": (25, 50, 90, 130, 190)}
    events = [{"type": kind, "time": time} for kind, own in times.items() for time in own]
    histories = mendwise.read_histories([{"id": "a", "events": events, "observed_until": 195}], "days")
    lives = lives_of(mendwise.fit(histories, mendwise.FitOptions(**QUICK_FIT)), histories)
    assert (lives.renewed_by, lives.failed, lives.survived) == (("pm",), 4, 2)
    assert [math.exp(x) for x in lives.points.x] == pytest.approx([10, 20, 30, 50])
    # Kaplan-Meier steps through 1, 0.8, 0.6, 0.4 and 0, and each point lies halfway down its step.
    assert [math.exp(-math.exp(y)) for y in lives.points.y] == pytest.approx([0.9, 0.7, 0.5, 0.2])
    assert lives_of(mendwise.fit(histories, mendwise.FitOptions(model="nhpp")), histories) is None
    assert "Weibull probability plot" in page_of(usual_report()).charts


def test_a_plan_that_the_record_cannot_show_gets_no_price():
    report = usual_report()
    idle = replace(report.schedule.run_to_failure, cost_rate=987654.0, extrapolated=True)
    page = page_of(replace(report, schedule=replace(report.schedule, run_to_failure=idle)))
    assert "987,654" not in page.text and "Against no PM" not in page.text and "cannot be priced" in page.text


def test_advice_far_beyond_the_record_gets_no_price_and_present_practice_keeps_its_own():
    report = usual_report()
    practice = replace(report.schedule.current_practice, cost_rate=123456.0, extrapolated=True)
    schedule = replace(report.schedule, cost_rate=987654.0, current_practice=practice)
    text = page_of(replace(report, schedule=schedule)).text
    assert "987,654" not in text and "123,456" in text and "This lies far beyond the record" in text


def test_a_risk_without_pm_is_a_guess_where_no_device_has_gone_so_long():
    """A PM every 10 days supports 20. A failure in some 300 days makes the window 100."""
    pms = [{"type": "pm", "time": 10 * n} for n in range(1, 121)]
    repairs = [{"type": "repair", "time": time} for time in (208, 507, 709, 1004)]
    report = report_of([{"id": "a", "events": pms + repairs, "observed_until": 1205}])
    assert (report.supported_until, report.risks.window) == (20, 100)
    assert "(a guess)" in page_of(report).text and "(a guess)" not in page_of(usual_report()).text


def test_advice_to_keep_or_to_stop_is_said_once_and_against_present_practice():
    report = usual_report()
    kept = advice_of(replace(report, schedule=replace(report.schedule, change="keep")))
    assert kept.headline.startswith("Keep the PM at every")
    stopped = advice_of(report_of(wearing_fleet(), {"model": "nhpp", "baseline": "exponential"}))
    assert stopped.headline == "Repair on failure, and do no PM"
    assert stopped.explanation.startswith("No PM interval lowers the expected cost. PM is now done every")


@pytest.mark.parametrize(("share_of_best", "is_explained"), [(1, True), (0.5, False)])
def test_a_trial_is_drawn_and_explained_where_the_curve_speaks_against_it(share_of_best, is_explained):
    schedule = usual_report().schedule
    advised = share_of_best * schedule.interval
    trial = Trial(devices=("a",), interval=2 * advised, review_after=400)
    chart = cost_chart(replace(schedule, interval=advised, trial=trial))
    assert "Trial" in chart.legend and ("averages the two" in chart.caption) == is_explained

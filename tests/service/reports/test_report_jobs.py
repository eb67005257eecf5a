from tests.support.pages import QUICK_FIT, Page, wearing_fleet
from tests.support.service import ok, pointers, problem

SCHEDULE = {"costs": {"repair": 4000, "pm": 500}, "uncertainty": False}
ANALYSIS = {"fleet": "a/ü", "time_unit": "days", "fit": QUICK_FIT, "schedule": SCHEDULE}


def test_the_report_of_an_analysis_repeats_its_numbers_and_adds_the_rest(service):
    analysis = service.succeed("/v1/analyses", ANALYSIS | {"devices": wearing_fleet()})
    job = service.succeed(f"/v1/fits/{analysis['id']}/reports")
    before, report = analysis["result"], job["result"]
    assert (report["fit"], report["availability"]) == (before["fit"], before["availability"])
    assert report["schedule"] | {"devices": [], "device_horizon": None} == before["schedule"]
    assert len(report["schedule"]["devices"]) == 4 and report["checks"]["tests"] and not report["warnings"]

    response = service.get(f"/v1/jobs/{job['id']}/report")
    assert response.headers["content-disposition"] == "attachment; filename*=UTF-8''a%2F%C3%BC-report.html"
    assert "Event timeline" in Page(response.text).charts
    partial = Page(service.get(f"/v1/jobs/{analysis['id']}/report").text)
    assert "Cost against PM interval" in partial.charts and "not been computed" in partial.text


def test_a_report_says_when_its_fit_is_out_of_date(service):
    fleet = service.add_fleet(wearing_fleet())
    fit = service.succeed(f"{fleet}/fits", {"model": "wlw", "covariates": ["pm_count"], "max_events": 2})
    ok(service.delete(f"{fleet}/devices/a"))
    report = service.succeed(f"/v1/fits/{fit['id']}/reports")["result"]
    assert [warning["code"] for warning in report["warnings"]] == ["histories_changed"]


def test_refusals(service):
    fleet = service.add_fleet(wearing_fleet())
    fit, summary = service.succeed(f"{fleet}/fits", QUICK_FIT), service.succeed(f"{fleet}/summaries")
    problem(service.post("/v1/fits/none/reports"), 404, "fit_not_found")
    problem(service.post(f"/v1/fits/{summary['id']}/reports"), 404, "fit_not_found")
    problem(service.get(f"/v1/jobs/{summary['id']}/report"), 409, "no_report")
    response = service.post(f"/v1/fits/{fit['id']}/reports", json={"schedule": {"devices": ["z"]}})
    assert pointers(response) == ["/schedule/devices/0"]

from base64 import b64encode
from hashlib import sha256

import pytest

from tests.support.pages import MARKUP, QUICK_FIT, Page, followed, sign_in, wearing_fleet
from tests.support.service import ok

COSTS = {"costs.repair": "4000", "costs.pm": "500"}


def test_home_lists_fleets_and_jobs_under_a_policy_that_allows_only_its_own_code(service):
    fleet = service.add_fleet(wearing_fleet(), name=MARKUP)
    job = service.succeed(f"{fleet}/summaries")
    response = service.get("/")
    page, policy = Page(response.text), response.headers["content-security-policy"]
    assert page.text.count(MARKUP) == 2 and not page.find("img")
    assert page.find("a", href=f"/jobs/{job['id']}") and page.find("a", href=fleet.removeprefix("/v1"))
    assert policy.startswith("default-src 'none'") and "unsafe" not in policy
    for tag in ("style", "script"):
        assert f"{tag}-src 'sha256-{b64encode(sha256(page.code[tag].encode()).digest()).decode()}'" in policy
    assert "result as JSON" in Page(service.get(f"/jobs/{job['id']}").text).text


def test_one_click_loads_the_example(service):
    response = service.post("/example")
    assert "data-live" in Page(response.text).find("p", id="progress")[0]
    assert ok(service.get("/v1/fleets/example-pump"))["event_count"] == 70
    assert "was cancelled" in Page(service.post(f"{response.url.path}/cancel").text).text


def test_a_fits_page_is_completed_once_and_can_be_given_costs(service):
    fit = service.succeed(f"{service.add_fleet(wearing_fleet())}/fits", QUICK_FIT)
    address = f"/jobs/{fit['id']}"
    page = Page(service.get(address).text)
    assert (
        "Effect of age" in page.charts
        and "data-at-once" in page.find("form", action=f"{address}/completion")[0]
    )
    assert not ok(service.get("/v1/jobs?kind=report"))["items"]

    for _ in range(2):
        service.post(f"{address}/completion")
    (completion,) = ok(service.get("/v1/jobs?kind=report"))["items"]
    service.finished(completion)
    assert "Event timeline" in Page(service.get(address).text).charts
    assert "Event timeline" in Page(service.get(f"/v1{address}/report").text).charts

    job = followed(service, service.post(f"{address}/reports", data=COSTS))
    page = Page(service.get(f"/jobs/{job['id']}").text)
    assert job["fit"] == fit["id"] and "Do a PM every" in page.text
    assert page.find("input", name="costs.pm")[0]["value"] == "500"


def test_a_failed_job_says_why_and_can_be_tried_again(service):
    service.add_fleet([{"id": "a", "events": [{"type": "pm", "time": 5}]}])
    job = followed(service, service.post("/fleets/pumps/reports", data=COSTS))
    page = Page(service.get(f"/jobs/{job['id']}").text)
    assert "This job failed" in page.text and job["error"]["detail"].partition("`")[0].strip() in page.text
    again = followed(
        service, service.post(f"/jobs/{job['id']}/reports", data={"costs.repair": "7", "costs.pm": ""})
    )
    assert again["request"] == {"fit": {}, "schedule": {"costs": {"repair": 7}}}


@pytest.mark.parametrize(("address", "status"), [("/jobs/x", 404), ("/fleets/x", 404), ("/fleets/%00", 422)])
def test_refusals_are_pages(service, address, status):
    response = service.get(address)
    assert response.status_code == status and Page(response.text).find("div", role="alert")


def test_a_limited_key_keeps_to_its_fleet(service):
    service.add_fleet(wearing_fleet(), name="ours")
    other = service.succeed(f"{service.add_fleet(wearing_fleet(), name='theirs')}/fits", QUICK_FIT)["id"]
    sign_in(service, fleets=["ours"])
    text = Page(service.get("/").text).text
    assert "ours" in text and "theirs" not in text and "Sign out" in text
    file = {"file": ("theirs.csv", b"Asset,Work type,Age\na,CM,5\n")}
    assert (
        Page(service.post("/upload", files=file).text).find("input", id="fleet")[0]["placeholder"] == "ours"
    )
    refused = [
        service.post("/upload", files=file, data={"fleet": "theirs"}),
        *map(service.get, ("/fleets/theirs", f"/jobs/{other}", f"/v1/jobs/{other}/report")),
        *map(service.post, ("/example", "/fleets/theirs/reports", f"/jobs/{other}/reports")),
    ]
    assert [response.status_code for response in refused] == [403] * 7


def test_a_key_that_only_reads_is_offered_no_changes(service):
    fit = service.succeed(f"{service.add_fleet(wearing_fleet())}/fits", QUICK_FIT)
    sign_in(service, read_only=True)
    for address in ("/", "/fleets/pumps", "/fleets/pumps/devices/a", f"/jobs/{fit['id']}"):
        forms = Page(service.get(address).text).find("form", method="post")
        assert [form["action"] for form in forms] == ["/sign-out"]

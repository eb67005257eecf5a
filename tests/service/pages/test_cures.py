from datetime import date, timedelta

import pytest

from mendwise_service.pages.routes import router
from tests.support.pages import QUICK_FIT, Page, followed, opened, sign_in, wearing_fleet
from tests.support.service import ok

DEVICE = "/fleets/pumps/devices/a%2F1"


def dated_fleet():
    """`a/1` falls silent after a year, and `b` has a placeholder for a date."""

    def events(count):
        days = (date(2020, 1, 10) + timedelta(days=20 * n) for n in range(count))
        return [
            {"id": f"WO/{n}", "type": "repair", "at": f"{day}T14:00", "cost": 9} for n, day in enumerate(days)
        ]

    stray = {"id": "odd", "type": "repair", "at": "1970-01-01"}
    return [{"id": "a/1", "events": events(18)}, {"id": "b", "events": [*events(70), stray]}]


def test_each_warning_leads_to_a_form_that_cures_it(service):
    service.add_fleet(dated_fleet())
    job = followed(service, service.post("/fleets/pumps/reviews"))
    codes = [issue["code"] for issue in job["result"]["data_quality"]]
    cures = [link["href"] for link in opened(service, "/fleets/pumps").find("a", **{"class": "cure"})]
    pages = {code: opened(service, address) for code, address in zip(codes, cures, strict=True)}

    assert pages["silent_devices"].find("a", href=f"{DEVICE}?retire")
    (offered,) = opened(service, f"{DEVICE}?retire").find("input", name="retired_on")
    assert offered["value"] == "2020-12-15"
    assert "The change is saved" in service.post(DEVICE, data={"retired_on": offered["value"]}).text

    event = "/fleets/pumps/devices/b/events/odd"
    assert pages["stray_date"].find("a", href=event)
    fields = {field["name"]: field["value"] for field in opened(service, event).find("input")}
    assert service.post(event, data=fields | {"at": "2021-05-05", "cost": "12.5"}).status_code == 200
    stored = ok(service.get(f"/v1{event}"))
    assert (stored["type"], stored["at"], stored["cost"]) == ("repair", "2021-05-05", 12.5)

    assert "The record has changed" in opened(service, f"/jobs/{job['id']}").text
    assert followed(service, service.post(f"/jobs/{job['id']}/again"))["result"]["data_quality"] == []


def test_deleting_asks_first(service):
    service.add_fleet(dated_fleet())
    event = f"{DEVICE}/events/WO%2F3"
    assert opened(service, DEVICE).find("a", href=f"{event}/deletion")
    assert "Delete this event?" in opened(service, f"{event}/deletion").text
    assert service.get(f"/v1{event}").status_code == 200
    service.post(f"{event}/deletion")
    assert service.get(f"/v1{event}").status_code == 404


def test_the_records_start_and_a_devices_class_can_be_set_and_taken_back(service):
    fleet = service.add_fleet(dated_fleet())
    for start, kind in (("2020-01-01", "fan"), ("", "")):
        service.post("/fleets/pumps/start", data={"records_from": start})
        service.post(DEVICE, data={"class": kind, "in_service": ""})
        assert ok(service.get(fleet)).get("records_from") == (start or None)
        assert ok(service.get(f"/v1{DEVICE}")).get("attributes", {}).get("class", "") == kind


@pytest.mark.parametrize(
    ("address", "fields"),
    [
        ("/fleets/pumps/start", {"records_from": "soon"}),
        (DEVICE, {"retired_on": "2020-06-01"}),
        (DEVICE, {"in_service": "31.02.2020"}),
        (f"{DEVICE}/events/WO%2F3", {"at": ""}),
        (f"{DEVICE}/events/WO%2F3", {"cost": "-4"}),
        (f"{DEVICE}/events/WO%2F3", {"cost": "inf"}),
        (f"{DEVICE}/events/WO%2F3", {"type": "party"}),
    ],
)
def test_a_bad_correction_changes_nothing(service, address, fields):
    before = ok(service.get(fleet := service.add_fleet(dated_fleet())))
    assert service.post(address, data=fields).status_code == 422
    assert ok(service.get(fleet)) == before


def test_every_page_and_form_keeps_to_keys_and_to_its_own_site(service):
    job = service.succeed(f"{service.add_fleet(wearing_fleet())}/fits", QUICK_FIT)["id"]
    names = {"fleet": "pumps", "job": job, "device": "a", "event": "e", "place": 1}
    routes = [route for part in router.routes for route in getattr(part, "original_router", part).routes]
    calls = [(method, route.path.format(**names)) for route in routes for method in route.methods]
    forms = [address for method, address in calls if method == "POST"]
    assert len(forms) > 10

    elsewhere = {"Origin": "https://elsewhere.example"}
    assert {service.post(address, headers=elsewhere).status_code for address in forms} == {403}
    sign_in(service, read_only=True)
    assert {service.post(address).status_code for address in forms} == {403}
    sign_in(service, fleets=["ours"])
    closed = [call for call in calls if call[1] not in ("/", "/upload")]
    assert {service.request(*call).status_code for call in closed} == {403}
    service.cookies.clear()
    assert {service.request(*call).status_code for call in calls} == {401}


def test_silent_devices_are_retired_together_and_the_report_is_run_again_as_it_was_asked(service):
    fleet = service.add_fleet(dated_fleet())
    asked = {"fit": {"model": "nhpp"}, "schedule": {"horizon": 200}}
    fit = service.succeed(f"{fleet}/fits", asked["fit"])
    job = service.succeed(f"/v1/fits/{fit['id']}/reports", {"schedule": asked["schedule"]})
    place = [issue["code"] for issue in job["result"]["data_quality"]].index("silent_devices") + 1
    address = f"/jobs/{job['id']}/issues/{place}"
    (tick,) = opened(service, address).find("input", type="checkbox")
    for nobody in ({}, {"device": "2"}):
        assert service.post(f"{address}/retirements", data=nobody).status_code == 422

    page = Page(service.post(f"{address}/retirements", data={"device": tick["value"]}).text)
    assert ok(service.get(f"/v1{DEVICE}"))["observed_until"] == "2020-12-15T14:00"
    assert page.find("form", action=f"/jobs/{job['id']}/again")
    assert "Out of date" in opened(service, "/fleets/pumps").text
    again = followed(service, service.post(f"/jobs/{job['id']}/again"))
    assert {name: again["request"][name] for name in asked} == asked
    assert [issue["code"] for issue in again["result"]["data_quality"]] == ["stray_date"]


def test_a_later_forecast_does_not_hide_the_reviews_warnings(service):
    service.add_fleet(wearing_fleet())
    review = followed(service, service.post("/fleets/pumps/reviews"))
    followed(service, service.post("/fleets/pumps/forecasts"))
    cures = [link["href"] for link in opened(service, "/fleets/pumps").find("a", **{"class": "cure"})]
    assert cures == [f"/jobs/{review['id']}/issues/{place}" for place in (1, 2)]
    assert all("Upload the orders again" in opened(service, cure).text for cure in cures)

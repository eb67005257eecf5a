import pytest

from tests.support.pages import MARKUP, Page, wearing_fleet, work_orders
from tests.support.service import ok

COSTS = {"costs.repair": "4000", "costs.pm": "500"}
ODD = b"""Thing;Kind;Day;State;Cost
a;Z1;01.02.2024;S1;10
a;Z1;01.02.2024;S1;10
a;Z2;03.04.2024;Closed;-5
a;Z1;05.06.2024;S2;30
a;Z1;sometime;S1;40
"""
COLUMNS = {
    "columns.device": "=Thing",
    "columns.type": "=Kind",
    "columns.at": "=Day",
    "columns.status": "=State",
}
ANSWERS = COLUMNS | {
    "types": ["repair:Z1", "pm:Z2"],
    "statuses": ["done:S1", "~done:Closed", "skip:S2"],
    "date_order": "dmy",
    "skip_malformed": "on",
}


def send(service, content, fields=(), name="plant.csv"):
    return service.post("/upload", files={"file": (name, content)}, data=dict(fields), follow_redirects=False)


def fleets(service):
    return ok(service.get("/v1/fleets"))["items"]


def ordered(service, response):
    """The job that an upload started. It is cancelled, since these tests do not need its result."""
    assert response.status_code == 303, Page(response.text).text
    return ok(service.post(f"/v1{response.headers['location']}/cancel"))


def test_open_questions_mark_their_fields_and_hold_the_file_back(service):
    page = Page(send(service, ODD, COLUMNS | {"step": "report"}).text)
    marked = {select["name"] for select in page.find("select") if "aria-invalid" in select}
    assert marked == {"types", "statuses", "date_order"}
    assert "'sometime'" in page.text and page.find("input", name="skip_malformed")
    assert "disabled" in page.find("button", id="make-report")[0]
    assert not fleets(service)


def test_one_status_answered_does_not_leave_out_the_others(service):
    fields = ANSWERS | {"statuses": ["done:S1", "~done:Closed", ":S2"], "step": "report"}
    page = Page(send(service, ODD, fields).text)
    assert "Say which ones count" in page.text and "selected" in page.find("option", value="done:S1")[0]


def test_every_row_is_accounted_for_before_and_after_storing(service):
    page = Page(send(service, ODD, ANSWERS).text)
    for line in (
        "Read 2",
        "not done 1",
        "repeated rows 1",
        "cannot be read 1",
        "In the file 5",
        "1 negative",
    ):
        assert line in page.text
    assert not fleets(service)
    job = ordered(service, send(service, ODD, ANSWERS | COSTS | {"step": "report", "timezone": "Asia/Tokyo"}))
    assert job["request"]["schedule"] == {"costs": {"repair": 4000, "pm": 500}}
    assert (job["request"]["file"]["rows"], job["request"]["file"]["rows_read"]) == (5, 2)
    events = ok(service.get("/v1/fleets/plant/devices/a"))["events"]
    assert [(event["type"], event["at"][:10]) for event in events] == [
        ("repair", "2024-02-01"),
        ("pm", "2024-04-03"),
    ]
    assert fleets(service)[0]["timezone"] == "Asia/Tokyo"


def test_costs_are_required_only_where_the_file_has_none(service):
    page = Page(send(service, ODD, ANSWERS).text)
    assert [found["name"] for found in page.find("input", type="number") if "required" in found] == [
        "costs.pm"
    ]
    assert "If empty: 10, the file\N{RIGHT SINGLE QUOTATION MARK}s mean" in page.text


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"costs.pm": "1,5"}, "Cost of a PM: write a plain number"),
        ({"min_availability": "98"}, "Least availability: Input should be less than 1"),
        ({"usage_per_day": "5"}, "is for a usage unit"),
        ({"time_unit": "day"}, "Write one of hours, days"),
        ({"mapping": "{"}, "not valid JSON"),
    ],
)
def test_a_refused_upload_stores_nothing(service, fields, words):
    response = send(service, ODD, ANSWERS | {"step": "report"} | fields)
    assert response.status_code == 422 and words in Page(response.text).text
    assert not fleets(service)


def test_a_file_past_the_limit_is_refused(service):
    service.configure(max_import_bytes=50)
    response = send(service, ODD)
    assert response.status_code == 413 and "larger than the limit" in Page(response.text).text


def test_an_existing_fleet_is_pointed_out_and_a_repeat_changes_nothing(service):
    content = work_orders(wearing_fleet())
    ordered(service, send(service, content, {"step": "report", "time_unit": "weeks"}))
    before, page = fleets(service), Page(send(service, content).text)
    assert "This fleet exists" in page.text and "ages in weeks" in page.text
    ordered(service, send(service, content, {"step": "report"}))
    assert fleets(service) == before


def test_a_new_fleet_takes_the_unit_that_the_file_states(service):
    content = b'{"time_unit": "km", "devices": [{"id": "van", "events": [{"type": "repair", "time": 9}]}]}'
    ordered(service, send(service, content, {"step": "report"}, "vans.json"))
    assert [(fleet["id"], fleet["time_unit"]) for fleet in fleets(service)] == [("vans", "km")]


def test_an_asset_list_alone_leads_to_its_fleet(service):
    response = send(service, b"Asset,In service\na,2020-01-01\n", {"step": "report", "fleet": "a/b"})
    assert response.headers["location"] == "/fleets/a%2Fb"
    assert "no events yet" in Page(service.get("/fleets/a%2Fb").text).text


def test_a_files_text_stays_text(service):
    content = f"Asset,Work type,Age,{MARKUP}\n{MARKUP},{MARKUP},5,x\n".encode()
    page = Page(send(service, content, {"fleet": f'">{MARKUP}'}).text)
    assert MARKUP in page.text and not page.find("img")


def test_a_slip_in_the_time_zone_keeps_the_answers_given(service):
    page = Page(send(service, ODD, ANSWERS | {"timezone": "Berlin"}).text)
    kept = [(found["name"], found["value"]) for found in page.find("input", type="hidden")]
    assert "IANA time zone" in page.text and {("types", "pm:Z2"), ("date_order", "dmy")} <= set(kept)


def test_an_unknown_code_is_shown_with_its_count_and_descriptions(service):
    content = b"Asset,Work type,Age,Description\na,Z7,5,Grease the boom\na,Z7,9,Grease the boom\n"
    assert "Z7 Grease the boom 2" in Page(send(service, content).text).text


def test_orders_and_a_register_lead_to_a_review_and_a_late_start_is_asked_about(service):
    months = [f"{year}-{month:02}-03" for year in (2023, 2024) for month in range(1, 13)]
    orders = "Asset,Work type,Date\n" + "".join(f"{asset},PM,{day}\n" for asset in "ab" for day in months)
    register = "Asset,Class,In service\na,Fan,2012-01-01\nb,Pump,2015-01-01\n"
    files = [("file", ("north orders.csv", orders)), ("file", ("north assets.csv", register))]
    page = Page(service.post("/upload", files=files).text)
    assert "When does the record start?" in page.text and "review every task" in page.text
    fields = COSTS | {"step": "report", "records_from": "2023-01-01"}
    job = ordered(service, service.post("/upload", files=files, data=fields, follow_redirects=False))
    assert (job["kind"], job["request"]) == ("review", {"costs": {"repair": 4000, "pm": 500}})
    assert [(fleet["id"], fleet["records_from"]) for fleet in fleets(service)] == [("north", "2023-01-01")]


def test_a_column_of_phrases_explains_the_codes_but_is_not_stored(service):
    content = b"Asset,Work type,Age,Crew,Wot\na,Z7,5,Day,Grease the boom\na,Z7,9,Day,Grease the boom\n"
    assert "Z7 Grease the boom 2" in Page(send(service, content).text).text
    send(service, content, COSTS | {"types": "pm:Z7", "step": "report", "fleet": "pit"})
    assert "boom" not in service.get("/v1/fleets/pit/export").text
    assert ok(service.get("/v1/fleets/pit"))["event_count"] == 2

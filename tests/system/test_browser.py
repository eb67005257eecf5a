"""The pages in real Chromium, against a real server."""

import re

import pytest
from selenium.webdriver import ActionChains, Keys

from tests.support.browser import running_browser
from tests.support.pages import MARKUP, QUICK_FIT, wearing_fleet, work_orders
from tests.support.processes import ROOT, Deployment

pytestmark = pytest.mark.system

EXCAVATORS = ROOT.parent / "shared" / "exports" / "excavators.csv"
FOCUSED_WORDS = """
const focused = document.activeElement;
const isControl = focused.matches("a, button, input, select, summary");
return isControl ? (focused.labels?.[0] ?? focused).innerText : "";
"""
REPAIR, PM = "Repair after a failure", "Preventive maintenance (PM)"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("browser")


@pytest.fixture(scope="module")
def visit(folder):
    """A browser that has signed in, the service's address, and a client of its API."""
    with running_browser(folder) as browser, Deployment(f"sqlite:///{folder}/pages.db", folder) as deployment:
        key = deployment.start_api(require_key=True).ready().logged(r"only once:\n(\S+)")[1]
        browser.get(address := f"http://127.0.0.1:{deployment.port}")
        browser.one("[name=key]").send_keys(f"{key}\n")
        browser.one("#fleets")
        yield browser, address, deployment.client(key)


def text_of(browser, selector):
    return " ".join(browser.one(selector).text.split())


def unfolded(browser, selector):
    browser.one(f"{selector} > summary").click()
    return text_of(browser, selector)


def tab_to(browser, words):
    """Press Tab until the focus is on a control that has these words, in itself or its label."""
    for _ in range(120):
        ActionChains(browser).send_keys(Keys.TAB).perform()
        if words in browser.execute_script(FOCUSED_WORDS):
            return
    pytest.fail(f"The keyboard cannot reach {words!r}.")


def press(browser, words, keys=Keys.ENTER):
    tab_to(browser, words)
    ActionChains(browser).send_keys(keys).perform()


def arrive(browser, words):
    """Wait for a page with these words. None may be wider than the window."""
    browser.until(lambda: words in browser.execute_script("return document.body?.innerText ?? ''"))
    assert browser.execute_script("const e = document.documentElement; return e.scrollWidth <= e.clientWidth")


@pytest.fixture
def phone(visit):
    metrics = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    visit[0].execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    yield visit
    visit[0].execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def answer_type(browser, code, meaning):
    browser.choose(f"[aria-label='Meaning of {code}']", meaning)


def test_from_upload_to_report(visit, folder):
    browser, address, _ = visit
    (file := folder / "plant.csv").write_bytes(
        work_orders(wearing_fleet(), "Thing,Work type,Age", "Z1", "Z2")
    )
    browser.get(address)
    browser.one("a.button[href='/upload']").click()
    browser.one("#file").send_keys(str(file))
    assert not browser.one("#make-report").is_enabled()
    browser.one("[name='costs.repair']").send_keys("4000")
    browser.choose("[name='columns.device']", "Thing")
    answer_type(browser, "Z1", REPAIR)
    answer_type(browser, "Z2", PM)
    browser.one("[name='costs.pm']").send_keys("500")
    browser.one("#make-report").click()

    assert text_of(browser, "#recommendation h2").startswith("Do a PM every")
    assert "repair 4,000; PM 500" in unfolded(browser, "#forecast")
    assert MARKUP in text_of(browser, "#devices") and not browser.all("img")
    assert len(browser.all("figure svg[role=img]")) >= 7

    browser.one("a[href$='/report']").click()
    browser.until((saved := folder / "plant-report.html").exists)
    browser.get(saved.as_uri())
    assert MARKUP in text_of(browser, "#devices")
    assert browser.one("#recommendation").value_of_css_property("border-top-width") == "4px"
    assert not browser.complaints()


def test_from_the_example_site_to_a_calendar_by_keyboard_on_a_phone(phone, folder):
    browser, address, _ = phone
    browser.get(address)
    press(browser, "Review the example site")
    arrive(browser, "Save about")
    press(browser, "Motor: Strip and clean")
    arrive(browser, "The trial.")
    press(browser, "Required by law", Keys.SPACE)
    press(browser, "Review again")
    browser.until(lambda: browser.all(".task .badge.undetermined"))
    press(browser, "Task, group or device", "motor" + Keys.ENTER)
    browser.until(lambda: len(browser.all(".task")) == 1)
    assert text_of(browser, ".task summary").startswith("Strip and clean Motor Keep")

    press(browser, "Put the advice on a calendar")
    press(browser, "Crew hours a week", "20" + Keys.ENTER)
    arrive(browser, "Crew load by week")
    press(browser, "iCalendar")
    browser.until((folder / "calendar.ics").exists)
    press(browser, "example-site")
    arrive(browser, "Devices by risk")
    press(browser, "Device or attribute", "F-103" + Keys.ENTER)
    browser.until(lambda: len(browser.all("#devices tbody tr")) == 1)
    press(browser, "F-103")
    arrive(browser, "On the calendar")
    events = int(text_of(browser, ".title .quiet").split()[0])
    press(browser, "Delete")
    arrive(browser, "Delete this event?")
    press(browser, "Delete it")
    arrive(browser, f"{events - 1} events")
    press(browser, "the forecast of")
    arrive(browser, "Failures and stock")
    assert not browser.complaints()


def test_orders_and_their_register_lead_to_a_review_and_its_backtest(visit, folder):
    browser, address, _ = visit
    (orders := folder / "mill-orders.csv").write_bytes(work_orders(wearing_fleet("abcd", cycles=10)))
    (register := folder / "mill-assets.csv").write_text(
        f"Asset,class\na,fan\nb,fan\nc,{MARKUP}\nd,{MARKUP}\n"
    )
    browser.get(f"{address}/upload")
    browser.one("#file").send_keys(f"{orders}\n{register}")
    browser.one("[name='costs.repair']").send_keys("4000")
    browser.one("[name='costs.pm']").send_keys("500")
    browser.one("#make-report").click()
    assert MARKUP in text_of(browser, "#tasks") and not browser.all("img")

    browser.one("a[href$='/report']").click()
    browser.until((saved := folder / "mill-review.html").exists)
    browser.one("[action$='/backtests'] button").click()
    arrive(browser, "past forecasts held")
    browser.get(saved.as_uri())
    assert "Cost against interval" in text_of(browser, "#row-1")
    assert not browser.complaints()


def test_the_home_page_follows_the_example_to_its_end(visit):
    browser, address, _ = visit
    browser.get(address)
    browser.one("[action='/example'] button").click()
    browser.one("#progress, #recommendation")
    browser.get(address)
    browser.until(lambda: re.search("example-pump (Do a|Keep the) PM", text_of(browser, "#jobs tbody tr")))
    browser.one("#jobs a").click()
    assert "1 device · 48 failures" in text_of(browser, ".title")
    assert "In decisions" in unfolded(browser, "#ranking")
    assert not browser.complaints()


def test_the_page_of_a_fit_from_the_api_completes_itself(visit):
    browser, address, api = visit
    fit = api.succeed(f"{api.add_fleet(wearing_fleet())}/fits", QUICK_FIT)
    browser.get(f"{address}/jobs/{fit['id']}")
    assert MARKUP in text_of(browser, "#devices")
    assert not browser.complaints()


@pytest.mark.skipif(not EXCAVATORS.exists(), reason="The sample exports are not here.")
def test_a_real_export_is_accounted_for_row_by_row(visit):
    browser, address, _ = visit
    browser.get(f"{address}/upload")
    browser.one("#file").send_keys(str(EXCAVATORS))
    assert "repeated rows 358" in text_of(browser, "section#layout")
    for code in ("PM01", "PM04", "PM05", "PM06", "PM13"):
        answer_type(browser, code, REPAIR)
    answer_type(browser, "PM02", PM)
    assert "Row 3454" in text_of(browser, "#layout .warnings")
    browser.one("#skip_malformed").click()
    browser.one("#make-report").click()
    record = unfolded(browser, "#record")
    for line in (
        "Read 5,126",
        "repeated rows 358",
        "cannot be read 1",
        "In the file 5,485",
        "6 negative amounts",
    ):
        assert line in record

"""Reading pages as a browser would, and small fleets that give a report quickly."""

import re
from html.parser import HTMLParser

import numpy as np

from mendwise_service.core.access import keys

MARKUP = "<img src=x onerror=alert(1)>"
QUICK_FIT = {"model": "virtual_age", "repair_effect": "minimal", "pm_effect": "perfect"}


class Page(HTMLParser):
    """`text` is what a reader sees, and `tags` holds each element's name and attributes."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.code, self._texts = [], {}, []
        self._in = None
        self.feed(html)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        self._in = tag

    def handle_endtag(self, tag):
        self._in = None

    def handle_data(self, data):
        if self._in in ("style", "script"):
            self.code[self._in] = data
        else:
            self._texts.append(data)

    def find(self, name, /, **wanted):
        return [found for tag, found in self.tags if tag == name and wanted.items() <= found.items()]

    @property
    def charts(self):
        return [svg["aria-label"].partition(". ")[0] for svg in self.find("svg", role="img")]


def wearing_fleet(names=("a", "b", "c", MARKUP), cycles=6):
    """Weibull wear of shape 3 and scale 60. A PM renews every 60 to 100, and a repair does not."""
    rng, fleet = np.random.default_rng(5), []
    for name in names:
        events, start = [], 0.0
        for length in rng.uniform(60, 100, cycles):
            ages = np.sort(length * rng.random(rng.poisson((length / 60) ** 3)) ** (1 / 3))
            events += [{"type": "repair", "time": round(start + age, 2), "downtime_hours": 8} for age in ages]
            events.append({"type": "pm", "time": round(start := start + length, 2), "downtime_hours": 2})
        fleet.append({"id": name, "events": events[:-1], "observed_until": events[-1]["time"]})
    return fleet


def work_orders(fleet, header="Asset,Work type,Age", repair="CM", pm="PM"):
    codes = {"repair": repair, "pm": pm}
    rows = (f"{device['id']},{codes[e['type']]},{e['time']}" for device in fleet for e in device["events"])
    return "\n".join([header, *rows, ""]).encode()


def small_site():
    """Two classes with a task each, under names that hold markup. Repairs cost 4,000 and PMs 500."""
    fleet = wearing_fleet(("a", "b", "c/1", MARKUP), cycles=8)
    for number, device in enumerate(fleet):
        group, task = ("fan", "=belt") if number < 2 else (MARKUP, MARKUP)
        device["attributes"] = {"class": group}
        for event in device["events"]:
            event |= (
                {"cost": 500, "task": task, "labor_hours": 3} if event["type"] == "pm" else {"cost": 4000}
            )
    return fleet


def followed(service, response):
    """The job that a form started, once it has ended."""
    assert response.status_code == 200, Page(response.text).text
    return service.finished(service.get(f"/v1{response.url.path}").json())


def sign_in(service, **limits):
    service.configure(require_key=True)
    with service.database.write() as connection:
        secret = keys.create_key(connection, "planner", **limits)
    service.post("/sign-in", data={"key": secret})


def opened(service, address):
    """A page on which no value went missing, and no user's text became markup."""
    response = service.get(address)
    page = Page(response.text)
    assert response.status_code == 200, page.text
    assert not page.find("img") and not re.search(r"\b(nan|inf|None)\b(?! yet)", page.text)
    return page

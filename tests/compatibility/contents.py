"""What goes into a release's sample database: one of everything, through the HTTP API alone."""

import numpy as np

from benchmarks.plants.records import devices_of
from benchmarks.plants.truth import Defects, Equipment, Part, Task
from tests.support.service import ok
from tests.support.waiting import eventually

FLEET, PLANT, IMPORTED = "/v1/fleets/pumps", "/v1/fleets/plant", "/v1/fleets/imported"
FITS = [
    {"model": "nhpp", "baseline": "gamma"},
    {"model": "nhpp", "baseline": "exponential"},
    {"model": "nhpp", "baseline": "gumbel"},
    {"model": "cox", "baseline": "weibull", "covariates": ["site", "repair_count"]},
    {"model": "cox", "baseline": "weibull", "covariates": ["site", "load"], "selection": {}},
    {"model": "aft", "baseline": "lognormal", "covariates": ["load"]},
    {"model": "virtual_age", "repair_effect": "kijima1", "pm_effect": "kijima2"},
    {"model": "nhpp", "frailty": True},
    {"model": "nhpp", "modes": "all"},
    {"model": "ehsani"},
    {"model": "guo"},
    {"model": "lawless_thiagarajah"},
    {"model": "ag", "covariates": ["load"]},
    {"model": "ag", "covariates": ["load"], "strata": ["site"]},
    {"model": "pwp_gap", "covariates": ["load"], "max_events": 2},
    {"model": "wlw", "covariates": ["load"], "max_events": 2},
    {"model": "post_action", "after_pm": {"baseline": "weibull"}},
    {"model": "aalen", "covariates": ["load"]},
    {"model": "duration"},
    {"model": "auto"},
]
FORECAST = {"horizon": 200, "points": 5, "uncertainty": False}
PRICED = {"costs": {"repair": 900, "pm": 100}, "uncertainty": False}
PLAN = {"fit": FITS[6], "availability": FORECAST, "schedule": PRICED}

JOBS = {
    "/v1/fleets/{fleet}/fits": FITS[0],
    "/v1/fleets/{fleet}/summaries": {},
    "/v1/fleets/{fleet}/backtests": {"fit": FITS[0]},
    "/v1/fleets/{fleet}/reviews": {"costs": PRICED["costs"]},
    "/v1/fits/{fit}/checks": {"resamples": 19},
    "/v1/fits/{fit}/availability": FORECAST,
    "/v1/fits/{fit}/forecasts": {"horizon": 200},
    "/v1/fits/{fit}/schedules": PRICED | {"devices": "all"},
    "/v1/fits/{fit}/calendars": PRICED | {"start": "2027-01-04", "days": 120},
    "/v1/fits/{fit}/reports": {"schedule": PRICED, "availability": FORECAST},
    "/v1/analyses": PLAN | {"fleet": "pumps"},
}
"""A request for each kind of job. A release is sent those for which it has a route."""

_VIEWS = [
    "/jobs/{}",
    *(f"/v1/jobs/{{}}/{n}" for n in ("report", "calendar.csv", "calendar.ics", "review.csv")),
]
_UNNAMED = {"device": "Ö/1", "type": "repair", "at": "2024-03-31T02:30", "covariates": {"oil": "old"}}
_FIT_WITH_PRIORS = {
    "model": "nhpp",
    "priors": {"shape": {"lower": 1, "upper": 4}},
    "where": {"site": "north"},
}
_TYPED_DEVICE = {
    "id": "F-1",
    "in_service": "2020-01-01",
    "idle": [{"from": "2024-07-01", "until": "2024-07-20"}],
    "events": [
        {"type": "pm", "at": "2024-02-01", "task": "grease", "description": "Both bearings"},
        {"type": "repair", "at": "2024-02-01", "found_at_pm": True},
        {"type": "repair", "at": "2024-06-01", "failed_after": "2024-05-01", "count": 2},
    ],
}
_PRESSES = Equipment(
    "press",
    6,
    {"service": Task(180, 450, raises=0.8), "inspection": Task(60, 100)},
    3000,
    (Part("service", 2.6, 190),),
    defects=Defects("inspection", 1 / 40, 40, 2.0),
    minor_cost=300,
    season=0.8,
    years=4,
)
CODED_ORDERS = {"file": ("orders.csv", b"Order,Asset,Date,Type\n1,A,2024-03-01,Z1\n2,A,2024-04-01,Z2\n")}
"""It can be read only with a mapping, which its fleet remembers."""


def fill(client, worker):
    """Return what a later release must still make of it all. The worker is stopped, so that jobs wait."""
    client.add_fleet([_device(number) for number in range(6)])
    dated = client.add_fleet(name="dated", timezone="Europe/Berlin")
    ok(client.post(f"{dated}/events", json={"events": [_UNNAMED]}))
    ok(client.post(f"{dated}/webhooks", json={"url": "https://cmms.example/hook"}))

    asked, reads, plant = FITS, [], None
    if ok(client.get("/healthz"))["version"] != "0.1.0":
        typed = client.add_fleet([_TYPED_DEVICE], name="typed", records_from="2024-01-01")
        asked, reads = [*FITS[:-1], _FIT_WITH_PRIORS, FITS[-1]], [typed, f"{typed}/export"]
        plant = _fill_plant(client)
        client.add_fleet(name="imported")
        mapping = {"mapping": '{"types": {"Z1": "repair", "Z2": "pm"}}'}
        ok(client.post(f"{IMPORTED}/imports", files=CODED_ORDERS, data=mapping))
        reads += [f"{PLANT}/export", f"{PLANT}/plan/review"]

    fits = [client.succeed(f"{FLEET}/fits", request) for request in asked]
    requests = list(_job_requests(client, fits[FITS.index(PLAN["fit"])]["id"]))
    finished = [*fits, *(client.succeed(path, body) for path, body in requests)]
    finished.append(client.succeed(f"/v1/fits/{fits[-1]['id']}/reports", {"schedule": PRICED}))
    finished.append(client.run(f"/v1/fits/{fits[0]['id']}/schedules"))  # It fails for want of costs.
    finished.append(
        client.finished(ok(client.put(f"{FLEET}/plan", json=PLAN | {"delay_seconds": 1}))["last_run"])
    )
    eventually(lambda: client.get(f"{FLEET}/plan/schedule").is_success)
    forecasts = {fit["id"]: _forecasts(client, fit) for fit in fits}

    worker.stop()
    views = (view.format(job["id"]) for job in finished for view in _VIEWS)
    reads += [FLEET, f"{FLEET}/devices/P-1", f"{FLEET}/plan/schedule", f"{dated}/events", f"{dated}/webhooks"]
    reads += [f"{FLEET}/export", *(f"/v1/jobs/{job['id']}" for job in finished)]
    return {
        "fits": forecasts,
        "plant": plant,
        "retry": _UNNAMED,
        "reads": {path: ok(client.get(path)) for path in reads},
        "views": [path for path in views if client.get(path).is_success],
        "waiting": [ok(client.post(path, json=body))["id"] for path, body in requests],
    }


def _fill_plant(client):
    """A dated fleet that calls for the components which the pumps lack, with a standing review."""
    devices = [device for device, _ in devices_of(_PRESSES, np.random.default_rng(0))]
    for device in devices:
        device["attributes"]["load"] = 1
        for number, event in enumerate(device["events"]):
            event["covariates"] = {"load": 1 + number % 3}
    client.add_fleet(devices, name="plant")
    ok(client.put(f"{PLANT}/plan", json={"review": {}, "delay_seconds": 1}))
    eventually(lambda: client.get(f"{PLANT}/plan/review").is_success, 120)
    fit = client.succeed(f"{PLANT}/fits", {"covariates": ["line", "load"]})
    forecast = client.succeed(f"/v1/fits/{fit['id']}/forecasts", {"horizon": 200})["result"]
    return {"fit": fit["id"], "failures": forecast["failures"]["mean"]}


def _job_requests(client, fit_id):
    routes = ok(client.get("/openapi.json"))["paths"]
    return ((path.format(fleet="pumps", fit=fit_id), body) for path, body in JOBS.items() if path in routes)


def _forecasts(client, fit):
    def expected_failures(**options):
        result = client.run(f"/v1/fits/{fit['id']}/availability", FORECAST | options)["result"]
        return result and result["expected_failures"][-1]

    return {
        "log_likelihood": fit["result"]["log_likelihood"],
        "expected_failures": expected_failures(),
        "expected_failures_of_P-1": expected_failures(device="P-1", pm_interval=60),
    }


def _device(number):
    """A made-up pump with a PM every 100 days, and failures that gather late in each interval."""
    events = [{"type": "pm", "time": 100 * n, "downtime_hours": 2} for n in (1, 2, 3)]
    for n in range(4 + number % 3):
        time = 100 * (n % 4) + 99 - (7 * number + 11 * n) ** 2 % 67 - number / 10
        mode = "seal" if (number + n) % 3 else "bearing"
        events.append({"type": "repair", "time": time, "downtime_hours": 3 + n + number % 2, "mode": mode})
    attributes = {"site": "north" if number % 2 else "south", "load": 1 + number * 7 % 5}
    return {"id": f"P-{number}", "attributes": attributes, "observed_until": 400, "events": events}

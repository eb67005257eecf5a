from pytest import approx

from tests.support.service import pointers

CONSTANT = {"model": "nhpp", "baseline": "exponential"}
EVENTS = [{"type": "repair", "at": f"2024-{month:02}-15T08:00:00", "cost": 50} for month in range(1, 13)]
DEVICES = [{"id": "a", "in_service": "2024-01-01", "observed_until": "2025-01-01", "events": EVENTS}]


def test_a_forecast_needs_only_a_horizon(service):
    fit = service.succeed(f"{service.add_fleet(DEVICES)}/fits", CONSTANT)["id"]
    route = f"/v1/fits/{fit}/forecasts"
    result = service.succeed(route, {"horizon": 366, "uncertainty": False})["result"]
    assert (result["failures"], result["stock"]) == ({"mean": approx(12), "lower": 6, "upper": 19}, 18)
    assert result["periods"][-1] == {
        "until": 366,
        "until_date": "2026-01-02",
        "failures": approx(1),
        "pms": 0,
        "cost": approx(50),
    }
    assert pointers(service.post(route, json={"horizon": 5, "devices": ["b"]})) == ["/devices/0"]
    assert pointers(service.post(route, json={"horizon": 5, "where": {"site": "x"}})) == ["/where/site"]


def test_a_backtest_takes_dates_and_refuses_others_at_once(service):
    route = f"{service.add_fleet(DEVICES)}/backtests"
    (fold,) = service.succeed(route, {"fit": CONSTANT, "cutoffs": ["2024-09-01"]})["result"]["folds"]
    assert (fold["cutoff"], fold["actual"], fold["covered"]) == ("2024-09-01", 4, True)
    assert pointers(service.post(route, json={"cutoffs": ["autumn"]})) == ["/cutoffs/0"]

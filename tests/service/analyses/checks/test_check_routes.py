import pytest

from mendwise_service.core.access import keys
from tests.support.known_fleets import weibull_devices
from tests.support.service import ok, pointers, problem

DEVICES = weibull_devices(1, 8, 600, pm_every=80, scale=70)


def fit_id(service, fleet, **options):
    return service.succeed(f"{fleet}/fits", options)["id"]


def test_a_wrong_model_fails_its_checks(service):
    checks = f"/v1/fits/{fit_id(service, service.add_fleet(DEVICES), model='nhpp', seed=4)}/checks"
    job = service.succeed(checks, {"resamples": 19})
    assert (job["kind"], job["seed"], job["result"]["verdict"]) == ("check", 4, "lack_of_fit")
    assert "from one PM to the next" in job["result"]["explanation"]
    quick = service.succeed(checks, {"resamples": 0})["result"]
    assert (quick["verdict"], quick["by_device"]) == ("not_tested", job["result"]["by_device"])
    assert pointers(service.post(checks, json={"resamples": 3})) == ["/resamples"]
    problem(service.post("/v1/fits/none/checks"), 404, "fit_not_found")


def test_the_default_fit_explains_itself_and_can_be_checked(service):
    job = service.succeed(f"{service.add_fleet(DEVICES)}/fits")
    assert job["result"]["findings"][1]["sentence"].startswith("PM helps")
    assert job["result"]["leaderboard"][0]["model"] == job["result"]["model"] == "virtual_age"
    assert (
        service.succeed(f"/v1/fits/{job['id']}/checks", {"resamples": 19})["result"]["verdict"]
        == "no_lack_of_fit"
    )


def test_nested_fits_of_one_revision_are_compared(service):
    fleet = service.add_fleet(DEVICES)
    small = fit_id(service, fleet, model="nhpp")
    large = service.succeed(f"{fleet}/fits", {"model": "virtual_age", "pm_effect": "kijima2"})
    found = ok(service.get(f"/v1/fits/{small}/comparisons/{large['id']}"))
    own = next(test for test in large["result"]["tests"] if test["null"] == "A PM has no effect.")
    assert (found["restrictions"], found["statistic"]) == (["pm_q = 1"], pytest.approx(own["statistic"]))
    problem(service.get(f"/v1/fits/{small}/comparisons/{small}"), 422, "not_nested")
    problem(service.get(f"/v1/fits/{small}/comparisons/none"), 404, "fit_not_found")

    service.add_fleet([DEVICES[0] | {"attributes": {"load": 9, "site": "a"}}])
    later = fit_id(service, fleet, model="nhpp", covariates=["load"])
    problem(service.get(f"/v1/fits/{small}/comparisons/{later}"), 422, "different_data")


def test_a_limited_key_cannot_name_another_fleets_fit(service):
    mine, theirs = (
        fit_id(service, service.add_fleet(DEVICES, name), model="nhpp") for name in ("mine", "theirs")
    )
    with service.database.write() as connection:
        key = keys.create_key(connection, "test", fleets=["mine"])
    answer = service.get(f"/v1/fits/{mine}/comparisons/{theirs}", headers={"Authorization": f"Bearer {key}"})
    problem(answer, 403, "fleet_forbidden")

import math

import pytest

from mendwise import MendwiseError
from mendwise_service.analyses.fits.storage import fit_subject, load_fit
from tests.support.service import ok, pointers, problem

TIMES = [12, 30, 41, 49, 55, 59]
PUMP = {"id": "a", "observed_until": 60, "events": [{"type": "repair", "time": time} for time in TIMES]}


def test_a_fit_gives_the_closed_form_and_is_stored(service):
    job = service.succeed(f"{service.add_fleet([PUMP])}/fits", {"model": "nhpp", "seed": 7})
    estimates = {parameter["name"]: parameter["estimate"] for parameter in job["result"]["parameters"]}
    assert estimates["shape"] == pytest.approx(len(TIMES) / sum(math.log(60 / time) for time in TIMES))
    with service.database.write() as connection:
        assert load_fit(connection, job["id"]).report.log_likelihood == job["result"]["log_likelihood"]
        assert fit_subject(connection, job["id"]).seed == job["seed"] == 7


def test_priors_need_no_failures_and_a_stated_model_no_record(service):
    fleet = service.add_fleet([{"id": "new"}])
    request = {"model": "nhpp", "baseline": "exponential", "level": 0.9}
    informed = service.succeed(
        f"{fleet}/fits", request | {"priors": {"rate": {"lower": 0.01, "upper": 0.04}}}
    )
    (rate,) = informed["result"]["parameters"]
    assert [rate["lower"], rate["estimate"], rate["upper"]] == pytest.approx([0.01, 0.02, 0.04], rel=0.01)
    stated = service.succeed(f"{fleet}/fits", request | {"fixed": {"rate": 0.02}})
    assert stated["result"]["life"]["median"] == pytest.approx(50 * math.log(2))
    backwards = request | {"priors": {"rate": {"lower": 0.04, "upper": 0.01}}}
    assert pointers(service.post(f"{fleet}/fits", json=backwards)) == ["/priors/rate"]


def test_a_request_that_is_wrong_in_itself_makes_no_job(service):
    fleet = service.add_fleet([PUMP | {"attributes": {"site": "north"}}])
    misspelt = service.post(f"{fleet}/fits", json={"model": "cox", "covariates": ["repair_count", "sight"]})
    assert pointers(misspelt) == ["/covariates/1"]
    assert "'site'" in misspelt.json()["detail"]
    assert pointers(service.post(f"{fleet}/fits", json={"model": "magic"})) == ["/model"]
    assert pointers(service.post(f"{fleet}/fits", json={"model": "nhpp", "max_events": 3})) == ["/max_events"]
    problem(service.post("/v1/fleets/none/fits", json={}), 404, "fleet_not_found")
    assert ok(service.get("/v1/jobs"))["items"] == []


def test_a_covariate_is_forgotten_with_its_last_use(service):
    fleet = service.add_fleet([PUMP | {"attributes": {"site": "north"}}])
    service.add_fleet([PUMP])
    assert pointers(service.post(f"{fleet}/fits", json={"model": "cox", "covariates": ["site"]}))


@pytest.mark.parametrize("devices", [[], [{"id": "a", "observed_until": 60}]])
def test_a_fleet_without_failures_fails_the_job(service, devices):
    job = service.run(f"{service.add_fleet(devices)}/fits", {"model": "nhpp"})
    assert (job["status"], job["error"]["status"]) == ("failed", 422)


def test_only_a_successful_fit_of_a_living_fleet_can_be_built_on(service, tmp_path):
    def refusal(job_id):
        with pytest.raises(MendwiseError) as raised, service.database.write() as connection:
            fit_subject(connection, job_id)
        return raised.value.code

    fleet = service.add_fleet([PUMP])
    running = ok(service.post(f"{fleet}/drills", json={"until": str(tmp_path / "never")}))["id"]
    assert refusal(running) == "fit_not_ready"
    ok(service.post(f"/v1/jobs/{running}/cancel"))
    assert refusal(running) == "fit_unusable"
    assert refusal("none") == refusal(service.succeed(f"{fleet}/drills")["id"]) == "fit_not_found"

    fit = service.succeed(f"{fleet}/fits", {"model": "nhpp"})
    ok(service.delete(fleet))
    service.add_fleet([PUMP])
    assert refusal(fit["id"]) == "fit_unusable"

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import func, select, update

from mendwise_service import VERSION
from mendwise_service.core.database.tables import events, jobs
from mendwise_service.run.worker.takeover import requeue_stranded_jobs
from tests.support.service import ok, pointers, problem
from tests.support.waiting import eventually, is_running, traced_processes

PUMP = {"id": "a", "events": [{"id": "1", "type": "repair", "time": 5}, {"id": "2", "type": "pm", "time": 8}]}


@pytest.fixture
def fleet(service):
    return service.add_fleet([PUMP])


@pytest.fixture
def gate(tmp_path):
    """Drills run until this file exists."""
    yield tmp_path / "gate"
    (tmp_path / "gate").touch()


def start(service, fleet, **request):
    body = {name: value if isinstance(value, bool) else str(value) for name, value in request.items()}
    return ok(service.post(f"{fleet}/drills", json=body))


def read(service, job):
    return ok(service.get(f"/v1/jobs/{job['id']}"))


def test_a_job_is_accepted_at_once_and_read_later(service, fleet, gate):
    response = service.post(f"{fleet}/drills", json={"until": str(gate)})
    job = response.json()
    assert (response.status_code, job["status"], job["result"]) == (202, "queued", None)
    assert (response.headers["Location"], response.headers["Retry-After"]) == (f"/v1/jobs/{job['id']}", "1")

    eventually(lambda: read(service, job)["progress"] == 0.5)
    assert (read(service, job)["status"], read(service, job)["stage"]) == ("running", "Drilling")
    gate.touch()
    done = service.finished(job)
    assert done["stage"] is None
    assert (done["status"], done["progress"], done["result"]["times"]) == ("succeeded", 1, [5, 8])
    assert (done["revision"], done["seed"], done["version"]) == (2, 0, VERSION)
    assert done["request"] == {"until": str(gate)}
    assert done["result"]["not_a_number"] is None


@pytest.mark.parametrize(
    "prefer", ["wait=60", "respond-async, WAIT = 60", 'wait="60"; x=1', f"wait={'9' * 400}"]
)
def test_a_caller_who_waits_gets_the_finished_job(service, fleet, prefer):
    response = service.post(f"{fleet}/drills", json={}, headers={"Prefer": prefer})
    assert (response.status_code, response.json()["status"]) == (201, "succeeded")


@pytest.mark.parametrize("prefer", ["wait=0.1", "wait=soon", "await=60"])
def test_a_wait_that_runs_out_or_makes_no_sense_gives_202(service, fleet, gate, prefer):
    response = service.post(f"{fleet}/drills", json={"until": str(gate)}, headers={"Prefer": prefer})
    assert response.status_code == 202


def test_data_that_cannot_support_a_job_fails_it_with_a_problem(service, fleet):
    response = service.post(f"{fleet}/drills", json={"end": "refuse"}, headers={"Prefer": "wait=60"})
    job = response.json()
    assert (response.status_code, job["status"], job["result"]) == (201, "failed", None)
    assert (job["error"]["code"], job["error"]["status"]) == ("too_few_failures", 422)


def test_a_fault_in_the_code_fails_the_job_without_showing_its_insides(service, fleet):
    job = service.run(f"{fleet}/drills", {"end": "raise"})
    assert job["error"]["code"] == "internal_error"
    assert "secret" not in str(job)


def test_a_job_that_keeps_killing_its_process_fails_with_a_reason(service, fleet, tmp_path):
    job = service.run(f"{fleet}/drills", {"end": "die", "trace": str(tmp_path / "trace")})
    assert (job["status"], job["error"]["code"]) == ("failed", "job_crashed")
    assert len(traced_processes(tmp_path / "trace")) == service.settings.job_attempts
    service.succeed(f"{fleet}/drills")


def test_cancelling_stops_the_computation(service, fleet, gate, tmp_path):
    job = start(service, fleet, until=gate, trace=tmp_path / "trace")
    (process,) = eventually(lambda: traced_processes(tmp_path / "trace"))
    assert ok(service.post(f"/v1/jobs/{job['id']}/cancel"))["status"] == "cancelled"
    eventually(lambda: not is_running(process))
    assert read(service, job)["status"] == "cancelled"


def test_cancelling_a_finished_job_changes_nothing(service, fleet):
    job = service.succeed(f"{fleet}/drills")
    assert ok(service.post(f"/v1/jobs/{job['id']}/cancel")) == job
    problem(service.post("/v1/jobs/none/cancel"), 404, "job_not_found")


def test_a_time_out_stops_the_computation(service, fleet, gate, tmp_path):
    service.configure(job_timeout_seconds=0.5)
    job = service.run(f"{fleet}/drills", {"until": str(gate), "trace": str(tmp_path / "trace")})
    assert job["error"]["code"] == "job_timed_out"
    assert not any(map(is_running, traced_processes(tmp_path / "trace")))


@pytest.mark.parametrize("known_to_be_long", [False, True])
def test_long_jobs_do_not_starve_a_short_one(service, fleet, gate, known_to_be_long):
    service.configure(short_job_seconds=1)
    long_jobs = [start(service, fleet, until=gate, long=known_to_be_long) for _ in range(5)]

    service.succeed(f"{fleet}/drills")
    statuses = [read(service, job)["status"] for job in long_jobs]
    assert set(statuses) == {"queued", "running"}
    gate.touch()
    assert {service.finished(job)["status"] for job in long_jobs} == {"succeeded"}


def test_a_job_sees_the_fleet_as_it_was_when_accepted(service, fleet, gate):
    job = start(service, fleet, until=gate)
    changes = [
        {"device": "a", "id": "1", "type": "repair", "time": 6},
        {"device": "b", "type": "pm", "time": 1},
    ]
    ok(service.post(f"{fleet}/events", json={"events": changes}))
    ok(service.delete(f"{fleet}/devices/a/events/2"))
    gate.touch()
    assert service.finished(job)["result"]["times"] == [5, 8]
    assert service.succeed(f"{fleet}/drills")["result"]["times"] == [6, 1]


def test_a_deleted_fleet_is_erased_once_its_last_job_ends(service, fleet, gate):
    job = start(service, fleet, until=gate)
    ok(service.delete(fleet))
    service.add_fleet([{"id": "other"}])
    gate.touch()
    assert service.finished(job)["result"]["times"] == [5, 8]
    with service.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(events)) == 0


def test_arrays_are_kept_until_the_fleet_changes(service, fleet):
    first, second = (service.succeed(f"{fleet}/drills")["result"]["arrays"] for _ in range(2))
    ok(service.post(f"{fleet}/events", json={"events": [{"device": "a", "type": "pm", "time": 9}]}))
    assert first == second != service.succeed(f"{fleet}/drills")["result"]["arrays"]


def test_an_idempotency_key_returns_the_first_job_even_in_a_race(service, fleet):
    def send(body):
        return service.post(f"{fleet}/drills", content=body, headers=headers)

    headers = {"Idempotency-Key": "k", "Content-Type": "application/json"}
    bodies = ['{"end": "succeed", "long": false}', '{"long":false,"end":"succeed"}'] * 3
    with ThreadPoolExecutor(6) as threads:
        assert len({ok(response)["id"] for response in threads.map(send, bodies)}) == 1
    problem(send("{}"), 422, "idempotency_key_reused")
    assert len(ok(service.get("/v1/jobs"))["items"]) == 1


def test_jobs_are_listed_newest_first_and_can_be_filtered(service, fleet):
    other = service.add_fleet(name="fans")
    made = [
        service.run(f"{fleet}/drills"),
        service.run(f"{other}/drills", {"end": "refuse"}),
        service.run(f"{fleet}/drills"),
    ]

    def listed(**query):
        return [job["id"] for job in ok(service.get("/v1/jobs", params=query))["items"]]

    ids = [job["id"] for job in made]
    assert listed() == ids[::-1]
    assert listed(fleet="fans") == listed(status="failed") == [ids[1]]
    assert listed(kind="fit") == []
    assert listed(cursor=ok(service.get("/v1/jobs?limit=2"))["next"]) == [ids[0]]
    assert pointers(service.get("/v1/jobs?state=failed")) == ["/state"]


def test_a_job_whose_workflow_ended_without_it_is_run_again(service, fleet):
    job = service.succeed(f"{fleet}/drills")
    with service.database.write() as connection:
        connection.execute(
            update(jobs).values(status="running", finished_at=None, result=None, workflow="gone")
        )
    requeue_stranded_jobs(service.database)
    assert service.finished(read(service, job))["result"]["times"] == [5, 8]

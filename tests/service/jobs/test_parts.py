import pytest
from sqlalchemy import func, select, update

from mendwise_service.core.database.tables import job_parts
from mendwise_service.run.worker.takeover import requeue_stranded_jobs
from tests.support.service import ok
from tests.support.waiting import eventually, is_running, traced_processes


@pytest.fixture
def drills(service):
    return service.add_fleet([{"id": "a", "events": [{"type": "repair", "time": 5}]}]) + "/split-drills"


@pytest.fixture
def held(tmp_path):
    """A part that runs until the test lets it go."""
    yield {"until": str(tmp_path / "gate"), "trace": str(tmp_path / "trace")}
    (tmp_path / "gate").touch()


def read(service, job):
    return ok(service.get(f"/v1/jobs/{job['id']}"))


def parts_stored(service):
    with service.database.read() as connection:
        return connection.scalar(select(func.count()).select_from(job_parts))


def test_parts_run_side_by_side_and_are_counted_as_they_end(service, drills, held, tmp_path):
    job = ok(service.post(drills, json={"parts": [{}, held, {}]}))
    eventually(lambda: read(service, job)["parts_done"] == 2)
    running = read(service, job)
    assert [running[name] for name in ("status", "stage", "parts", "progress")] == [
        "running",
        "Drilling in parts",
        3,
        0.5,
    ]
    requeue_stranded_jobs(service.database)
    (tmp_path / "gate").touch()
    done = service.finished(job)
    assert (done["result"]["parts"], done["started_at"]) == ([[5]] * 3, running["started_at"])
    assert (len(traced_processes(tmp_path / "trace")), parts_stored(service)) == (1, 0)


def test_a_part_that_fails_or_keeps_dying_leaves_the_others_their_results(service, drills):
    job = service.succeed(drills, {"parts": [{"end": "refuse"}, {}, {"end": "die"}]})
    assert job["result"]["parts"] == ["too_few_failures", [5], "job_crashed"]


def test_a_single_part_runs_in_the_job_itself(service, drills):
    job = service.succeed(drills, {"parts": [{}]})
    assert (job["result"]["parts"], job["parts"]) == ([[5]], None)


def test_cancelling_stops_running_parts_and_starts_no_more(service, drills, held, tmp_path):
    job = ok(service.post(drills, json={"parts": [held] * 5}))
    eventually(lambda: len(traced_processes(tmp_path / "trace")) == 2)
    ok(service.post(f"/v1/jobs/{job['id']}/cancel"))
    eventually(lambda: not any(map(is_running, traced_processes(tmp_path / "trace"))))
    service.succeed(drills, {"parts": [{}] * 6})
    assert (read(service, job)["status"], len(traced_processes(tmp_path / "trace"))) == ("cancelled", 2)


def test_a_part_that_times_out_fails_the_job(service, drills, held):
    job = ok(service.post(drills, json={"parts": [held, {}]}))
    eventually(lambda: read(service, job)["parts_done"] == 1)
    service.configure(job_timeout_seconds=0.3)
    with service.database.write() as connection:
        connection.execute(
            update(job_parts).where(job_parts.c.number == 0).values(claim=None, workflow="gone")
        )
    requeue_stranded_jobs(service.database)
    assert service.finished(job)["error"]["code"] == "job_timed_out"

from datetime import UTC, datetime, timedelta

from sqlalchemy import select, update

from mendwise_service.core.database.tables import events, fits, jobs
from mendwise_service.run.worker.pruning import prune
from tests.support.service import ok

PUMP = {
    "id": "a",
    "observed_until": 60,
    "events": [{"type": "repair", "time": time} for time in (20, 41, 55)],
}


def stored(service, column):
    with service.database.read() as connection:
        return set(connection.scalars(select(column)))


def test_old_jobs_go_but_never_a_fit_that_is_in_use(service):
    fleet = service.add_fleet([PUMP])
    unused, built_on, newest = (service.succeed(f"{fleet}/fits", {"model": "nhpp"})["id"] for _ in range(3))
    old, recent = (service.succeed(f"{fleet}/drills")["id"] for _ in range(2))
    with service.database.write() as connection:
        long_ago = datetime.now(UTC) - timedelta(days=31)
        connection.execute(update(jobs).where(jobs.c.id != recent).values(finished_at=long_ago))
        connection.execute(update(jobs).where(jobs.c.id == recent).values(fit_id=built_on))

    for days in (0, 32):
        prune(service.database, retention_days=days)
        assert stored(service, jobs.c.id) == {unused, built_on, newest, old, recent}
    prune(service.database, retention_days=30)
    assert stored(service, jobs.c.id) == {built_on, newest, recent}
    assert stored(service, fits.c.job_id) == {built_on, newest}


def test_superseded_rows_go_once_no_job_can_read_them(service, tmp_path):
    def move_to(time):
        ok(
            service.post(
                f"{fleet}/events", json={"events": [{"device": "a", "id": "1", "type": "pm", "time": time}]}
            )
        )

    fleet = service.add_fleet()
    move_to(1), move_to(2)
    job = ok(service.post(f"{fleet}/drills", json={"until": str(tmp_path / "gate")}))
    move_to(3)
    prune(service.database, retention_days=0)
    assert stored(service, events.c.time) == {2, 3}

    (tmp_path / "gate").touch()
    assert service.finished(job)["result"]["times"] == [2]
    prune(service.database, retention_days=0)
    assert stored(service, events.c.time) == {3}

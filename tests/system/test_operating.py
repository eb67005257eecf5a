"""The steps of docs/operating.md."""

import json
import socket
import subprocess

import pytest

from tests.support.processes import ROOT, WITH_DRILLS, Deployment, free_port
from tests.support.service import ok, problem
from tests.support.waiting import eventually, traced_processes

pytestmark = pytest.mark.system

PUMP = {
    "id": "a",
    "observed_until": 60,
    "events": [{"type": "repair", "time": time} for time in (20, 41, 55)],
}
KEY = r"mw_[0-9a-f]{8}_[0-9a-f]{64}"


def test_beyond_loopback_one_first_key_is_made_and_shown_once(deployment):
    arguments = ("serve", "--no-worker", "--host", "0.0.0.0", "--port")
    replicas = [deployment.start(*arguments, str(port)) for port in (deployment.port, free_port())]
    (maker,) = [replica for replica in replicas if "mw_" in replica.ready().log]
    problem(deployment.client().get("/v1/fleets"), 401, "key_required")
    ok(deployment.client(key := maker.logged(KEY)[0]).get("/v1/fleets"))

    assert [replica.stop() for replica in replicas] == [0, 0]
    assert maker.log.count(key) == 1
    assert all(json.loads(line) for line in maker.log.splitlines() if "key" not in line and key != line)


def test_keys_are_managed_while_the_service_runs(tmp_path):
    def keys(*arguments):
        command = deployment.start("keys", *arguments)
        return command.wait(60), command

    with Deployment(f"sqlite:///{tmp_path}/m.db", tmp_path) as deployment:
        server = deployment.start_api("--no-worker")
        key = keys("create", "dashboard", "--read-only", "--fleet", "pumps")[1].logged(KEY)[0]
        key_id, client = key.split("_")[1], deployment.client(key)
        server.ready()
        problem(client.get("/v1/fleets/pumps"), 404)
        problem(client.get("/v1/fleets/fans"), 403)
        assert keys("list")[1].logged(f"{key_id} .* read-only +dashboard +pumps")
        assert [keys("revoke", key_id)[0] for _ in range(2)] == [0, 1]
        problem(client.get("/v1/fleets/pumps"), 401)


def test_a_mistake_at_the_start_is_explained(tmp_path):
    with (
        Deployment(f"sqlite:///{tmp_path}/m.db", tmp_path) as deployment,
        socket.create_server(("127.0.0.1", 0)) as taken,
    ):
        for process, cause in [
            (deployment.start("keys", "list", job_processes="many"), "MENDWISE_JOB_PROCESSES"),
            (
                deployment.start("serve", "--no-worker", "--port", str(taken.getsockname()[1])),
                "another --host or --port",
            ),
        ]:
            assert (process.wait(60), cause in process.log, "Traceback" in process.log) == (1, True, False)


def test_jobs_drain_while_a_request_is_still_open(tmp_path):
    """Draining only after the last request would outlast a container's time to stop."""
    with Deployment(f"sqlite:///{tmp_path}/m.db", tmp_path) as deployment:
        server, client = deployment.start_api(drain_seconds=1).ready(), deployment.client()
        never, trace = str(tmp_path / "never"), tmp_path / "trace"
        ok(client.post(f"{client.add_fleet()}/drills", json={"until": never, "trace": str(trace)}))
        eventually(lambda: traced_processes(trace))
        with socket.create_connection(("127.0.0.1", deployment.port)) as slow:
            slow.sendall(b"PUT /v1/fleets/slow HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
            ok(client.get("/healthz"))
            assert server.stop() == 0
        assert server.log.index("its worker is stopping") < server.log.index("graceful shutdown exceeded")


def test_a_database_in_another_encoding_is_explained(cluster, tmp_path):
    address = cluster.new_database_url().rpartition("/")[0]
    server = ("--maintenance-db", f"{address}/postgres", "--locale", "C", "--template", "template0")
    cluster.run("createdb", *server, "--encoding", "SQL_ASCII", "ascii")
    with Deployment(f"{address}/ascii", tmp_path) as deployment:
        done = mendwise(deployment, "keys", "list")
    assert (done.returncode, done.stderr[:36]) == (1, b"The database's encoding is SQL_ASCII")


def mendwise(deployment, *arguments, **options):
    command = [*WITH_DRILLS, *arguments]
    return subprocess.run(command, env=deployment.environment, cwd=ROOT, capture_output=True, **options)


def test_a_backup_taken_while_serving_restores_histories_fits_and_waiting_jobs(
    deployment, database_url, request
):
    server, worker = deployment.start_api("--no-worker"), deployment.start("worker")
    server.ready()
    client = deployment.client()
    fleet = client.add_fleet([PUMP])
    fit = client.succeed(f"{fleet}/fits", {"model": "nhpp"})
    worker.stop()
    waiting = ok(client.post(f"{fleet}/fits", json={"model": "nhpp"}))

    if database_url.startswith("sqlite"):
        backup = mendwise(deployment, "backup", "-").stdout
        assert b"in use" in mendwise(deployment, "restore", "-", input=backup).stderr
    else:
        cluster = request.getfixturevalue("cluster")
        backup = cluster.run("pg_dump", "--format=custom", database_url)
        assert b"pg_dump" in mendwise(deployment, "backup", "-").stderr
    ok(client.delete(fleet))
    server.stop()

    if database_url.startswith("sqlite"):
        assert mendwise(deployment, "restore", "-", input=backup).returncode == 0
    else:
        address, _, name = database_url.rpartition("/")
        for tool in ("dropdb", "createdb"):
            cluster.run(tool, "--maintenance-db", f"{address}/postgres", name)
        cluster.run(
            "pg_restore", "--no-owner", "--single-transaction", "--dbname", database_url, input=backup
        )
    deployment.start_api().ready()
    assert ok(client.get(fleet))["event_count"] == 3
    assert ok(client.get(f"/v1/jobs/{fit['id']}")) == fit
    assert (
        client.finished(waiting)["result"]
        == client.succeed(f"{fleet}/fits", {"model": "nhpp"})["result"]
        == fit["result"]
    )

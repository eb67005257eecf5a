"""Nothing that was acknowledged is lost, whichever process dies."""

import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count

import httpx
import pytest

from tests.support.processes import Deployment, free_port
from tests.support.receiver import receiving
from tests.support.service import ok, problem
from tests.support.waiting import eventually, is_running, traced_processes

pytestmark = pytest.mark.system

PUMP = {"id": "a", "events": [{"id": f"old-{time}", "type": "repair", "time": time} for time in (20, 41, 55)]}


class Traffic:
    """Writers to one device, who also ask for fits. Each repeats a request until it is answered."""

    def __init__(self, clients, fleet):
        self._clients, self._fleet, self._numbers = clients, fleet, count(1)
        self.events, self.jobs, self.stopping = [], [], threading.Event()

    def write(self, writer):
        while not self.stopping.is_set():
            number = next(self._numbers)
            event = {"device": "a", "id": str(number), "type": "repair", "time": 60 + number}
            for copy in range(2):
                self._insist(writer + copy, "events", json={"events": [event]})
            self.events.append(str(number))
            if number % 5 == 0:
                headers = {"Idempotency-Key": str(number)}
                self.jobs.append(self._insist(writer, "fits", json={"model": "nhpp"}, headers=headers))
            time.sleep(0.3)

    def flows(self):
        enough = len(self.jobs) + 2
        eventually(lambda: len(self.jobs) >= enough, 120)

    def _insist(self, writer, route, **request):
        def answered():
            try:
                response = self._clients[writer % len(self._clients)].post(
                    f"{self._fleet}/{route}", **request
                )
            except httpx.TransportError:
                return None
            return None if response.status_code == 503 else ok(response)

        return eventually(answered, 120)


@contextmanager
def traffic_that_must_survive(*clients):
    client = clients[0]
    traffic = Traffic(clients, fleet := client.add_fleet([PUMP]))
    with ThreadPoolExecutor() as threads:
        writers = [threads.submit(traffic.write, writer) for writer in range(3)]
        try:
            traffic.flows()
            yield traffic
            traffic.flows()
        finally:
            traffic.stopping.set()
            for writer in writers:
                writer.result()

    stored = [event["id"] for event in ok(client.get(f"{fleet}/devices/a"))["events"]]
    assert sorted(stored[3:]) == sorted(traffic.events)
    assert ok(client.get(fleet))["event_count"] == len(stored)
    assert len(ok(client.get("/v1/jobs?kind=fit&limit=10000"))["items"]) == len(traffic.jobs)
    for job in map(client.finished, traffic.jobs):
        # The fleet had three failures at revision 2, and each later revision added one.
        assert (job["status"], job["result"]["failure_count"]) == ("succeeded", job["revision"] + 1)


class Drill:
    """A job that runs until it is let go."""

    def __init__(self, client, folder):
        self._client, self._gate, self._trace = client, folder / "gate", folder / "trace"
        request = {"until": str(self._gate), "trace": str(self._trace)}
        self.job = ok(client.post(f"{client.add_fleet([PUMP], 'drilled')}/drills", json=request))

    def started(self, times, seconds=60):
        """The child process of that run."""
        return eventually(lambda: traced_processes(self._trace)[times - 1 :], seconds)[0]

    def status(self):
        return ok(self._client.get(f"/v1/jobs/{self.job['id']}"))["status"]

    def let_go(self):
        self._gate.touch()
        return self._client.finished(self.job)


def test_killing_the_whole_service(deployment):
    server, client = deployment.start_api(worker_expiry_seconds=3).ready(), deployment.client()
    with traffic_that_must_survive(client):
        drill = Drill(client, deployment.folder)
        child = drill.started(1)
        server.crash()
        eventually(lambda: not is_running(child))
        deployment.start_api(worker_expiry_seconds=3).ready()
        assert drill.let_go()["status"] == "succeeded"


def test_killing_one_api_and_one_worker_of_two(deployment):
    """They all start together on an empty database, so they must also take turns to migrate it."""
    other_port = free_port()
    api, other_api = (
        deployment.start_api("--no-worker"),
        deployment.start("serve", "--no-worker", "--port", str(other_port)),
    )
    worker = deployment.start("worker")
    for process in (api, other_api, worker):
        process.ready()
    client = deployment.client()
    with traffic_that_must_survive(client, deployment.client(port=other_port)) as traffic:
        drill = Drill(client, deployment.folder)
        drill.started(1)
        deployment.start("worker").ready()
        worker.crash()
        drill.started(2, seconds=30)
        api.crash()
        deployment.start_api("--no-worker").ready()
        traffic.flows()
        assert drill.let_go()["status"] == "succeeded"


def test_a_killed_worker_loses_only_its_own_parts(deployment):
    settings = {"job_processes": 1, "worker_expiry_seconds": 3}
    deployment.start_api("--no-worker").ready()
    doomed, client = deployment.start("worker", **settings).ready(), deployment.client()
    gate, traces = deployment.folder / "gate", [deployment.folder / f"trace{number}" for number in range(5)]
    parts = [{"trace": str(trace), "until": str(gate)} for trace in traces]
    del parts[0]["until"]
    job = ok(client.post(f"{client.add_fleet([{'id': 'a'}])}/split-drills", json={"parts": parts}))

    def starts():
        return sorted(len(traced_processes(trace)) for trace in traces)

    def done():
        return ok(client.get(f"/v1/jobs/{job['id']}"))["parts_done"] or 0

    eventually(lambda: sum(starts()) - done() == 1 and any(map(traced_processes, traces[1:])))
    deployment.start("worker", **settings).ready()
    eventually(lambda: sum(starts()) - done() == 2 and sum(map(bool, map(traced_processes, traces[1:]))) == 2)
    doomed.crash()
    gate.touch()
    assert client.finished(job)["result"]["parts"] == [[]] * 5
    assert starts() == [1, 1, 1, 1, 2]


def test_postgresql_crashing_and_coming_back(cluster, tmp_path):
    with Deployment(cluster.new_database_url(), tmp_path) as deployment:
        deployment.start_api(worker_expiry_seconds=3).ready()
        client = deployment.client()
        with traffic_that_must_survive(client):
            drill = Drill(client, tmp_path)
            drill.started(1)
            cluster.crash()
            for path in ("/readyz", "/v1/fleets"):
                problem(response := client.get(path), 503, "database_unavailable")
                assert "Retry-After" in response.headers
            ok(client.get("/healthz"))
            assert "mendwise_database_up 0.0" in client.get("/metrics").text
            time.sleep(4)
            cluster.start()
            eventually(lambda: client.get("/readyz").is_success)
            assert drill.let_go()["status"] == "succeeded"
        assert len(traced_processes(tmp_path / "trace")) == 1


def test_sigterm_lets_a_job_finish_or_hands_it_on(deployment):
    api, worker = (
        deployment.start_api("--no-worker"),
        deployment.start("worker", drain_seconds=1, job_attempts=1),
    )
    api.ready()
    drill = Drill(deployment.client(), deployment.folder)
    child = drill.started(1)
    assert (worker.stop(), is_running(child), drill.status()) == (0, False, "queued")

    worker = deployment.start("worker", job_attempts=1)
    drill.started(2)
    worker.terminate()
    time.sleep(1)
    assert (worker.poll(), drill.let_go()["status"], worker.wait(30)) == (None, "succeeded", 0)


def test_a_job_that_outlives_its_workers_too_often_fails_with_a_reason(deployment):
    settings = {"job_attempts": 1, "worker_expiry_seconds": 2}
    server = deployment.start_api(**settings).ready()
    drill = Drill(deployment.client(), deployment.folder)
    drill.started(1)
    server.crash()
    deployment.start_api(**settings).ready()
    assert drill.let_go()["error"]["code"] == "job_crashed"


def test_a_frozen_worker_that_wakes_gives_way(cluster, tmp_path):
    """Not on SQLite, where a process that freezes inside a write holds up all the others."""
    with Deployment(cluster.new_database_url(), tmp_path) as deployment:
        api, frozen = deployment.start_api("--no-worker"), deployment.start("worker", worker_expiry_seconds=2)
        api.ready()
        drill = Drill(deployment.client(), tmp_path)
        first_child = drill.started(1)
        deployment.start("worker", worker_expiry_seconds=2).ready()
        frozen.send_signal(signal.SIGSTOP)
        second_child = drill.started(2)
        frozen.send_signal(signal.SIGCONT)
        eventually(lambda: not is_running(first_child))
        assert is_running(second_child)
        assert drill.let_go()["status"] == "succeeded"


def test_a_webhook_whose_sender_dies_is_sent_again(deployment):
    with receiving() as receiver:
        receiver.pause, settings = 2, {"webhook_hosts": receiver.host, "webhook_timeout_seconds": 2}
        server, client = deployment.start_api(**settings).ready(), deployment.client()
        fleet = client.add_fleet()
        webhook = ok(client.post(f"{fleet}/webhooks", json={"url": receiver.url}))
        log = f"{fleet}/webhooks/{webhook['id']}/deliveries"
        client.succeed(f"{fleet}/drills")
        eventually(lambda: receiver.received)
        server.crash()
        receiver.pause = 0
        deployment.start_api(**settings).ready()
        eventually(lambda: ok(client.get(log))["items"][0]["status"] == "delivered")
        assert len(receiver.received) == 2

"""What the service adds to the library, measured over HTTP against real processes. Linux only.

python -m benchmarks.service [--postgresql] [--events 1000000]
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import numpy as np

from benchmarks.fleets import COVARIATES, as_devices, maintained_fleet
from tests.support.processes import Deployment, running_cluster
from tests.support.service import ok

COMMAND = [str(Path(sys.executable).with_name("mendwise"))]
ANDERSEN_GILL = {"model": "ag", "covariates": COVARIATES}
BUSY_FIT = {"model": "virtual_age", "pm_effect": "kijima2", "covariates": COVARIATES}
DEVICES_A_REQUEST = 2_500


def show(measure, figure):
    print(f"| {measure} | {figure} |", file=sys.__stdout__, flush=True)


def seconds(call, *arguments, **options):
    began = time.perf_counter()
    call(*arguments, **options)
    return time.perf_counter() - began


def ingest(client, name, events):
    """The fleet's path, and the events stored a second."""
    path, devices = client.add_fleet(name=name, time_unit="hours"), list(as_devices(maintained_fleet(events)))
    starts = range(0, len(devices), DEVICES_A_REQUEST)
    bodies = [json.dumps({"devices": devices[start : start + DEVICES_A_REQUEST]}) for start in starts]
    del devices

    def post(body):
        ok(client.post(f"{path}/devices", content=body, headers={"Content-Type": "application/json"}))

    return path, events / sum(seconds(post, body) for body in bodies)


def append_milliseconds(client, fleet):
    def append(number):
        event = {"device": "D0", "id": f"late-{number}", "type": "reading", "time": 1 + number}
        ok(client.post(f"{fleet}/events", json={"events": [event]}))

    return 1000 * statistics.median(seconds(append, number) for number in range(100))


def largest_descendant_megabytes(pid):
    """The highest peak of resident memory among the processes that run jobs."""
    peaks = [0.0]
    for task in Path(f"/proc/{pid}/task").iterdir():
        for child in (task / "children").read_text().split():
            peak = Path(f"/proc/{child}/status").read_text().partition("VmHWM:")[2].split()
            peaks += [int(peak[0]) * 1024 / 1e6 if peak else 0.0, largest_descendant_megabytes(child)]
    return max(peaks)


def reads_while_fitting(deployment, fleet):
    done, reader = threading.Event(), deployment.client()

    def keep_fitting(client):
        while not done.is_set():
            client.succeed(f"{fleet}/fits", BUSY_FIT)

    def read(path):
        time.sleep(0.005)
        return seconds(lambda: ok(reader.get(path)))

    with ThreadPoolExecutor(2) as pool:
        fitters = [pool.submit(keep_fitting, deployment.client()) for _ in range(2)]
        try:
            waits = [read(path) for path in [fleet, f"{fleet}/devices/D7", "/v1/jobs?limit=5"] * 500]
        finally:
            done.set()
    for fitter in fitters:
        fitter.result()
    return 1000 * np.percentile(waits, [50, 99])


def fits_a_second(deployment, fleet, options, fits=80):
    with ThreadPoolExecutor(4) as pool:
        client = deployment.client()

        def run(count):
            list(pool.map(lambda _: client.succeed(f"{fleet}/fits", options), range(count)))

        run(16)
        return fits / seconds(run, fits)


def one_server(deployment, events):
    server = deployment.start_api().ready()
    client = deployment.client()
    small, _ = ingest(client, "small", 1_000)
    medium, _ = ingest(client, "medium", 100_000)
    large, rate = ingest(client, "large", events)
    show(f"Bulk ingest of {events:,} events", f"{rate:,.0f} a second")
    for size, fleet in {1_000: small, events: large}.items():
        show(f"Appending one event to {size:,}, median", f"{append_milliseconds(client, fleet):.1f} ms")
    first, *further = (seconds(client.succeed, f"{medium}/fits", ANDERSEN_GILL) for _ in range(10))
    show("First Andersen-Gill fit of 100,000 events", f"{first:.2f} s")
    show("A further one, median", f"{statistics.median(further):.2f} s")
    show(
        "Reads while two fits run, median and 99th percentile",
        "{:.0f} and {:.0f} ms".format(*reads_while_fitting(deployment, medium)),
    )
    took = seconds(client.succeed, f"{large}/fits", ANDERSEN_GILL)
    show(
        f"{events:,} events from database to fit",
        f"{took:.1f} s, {largest_descendant_megabytes(server.pid):.0f} MB",
    )
    rate = fits_a_second(deployment, small, {"model": "nhpp"}, fits=300)
    show("Trivial fits, which leave only the queue's own cost", f"{rate:.0f} a second")
    server.stop()
    return medium


def separate_workers(deployment, fleet):
    deployment.start_api("--no-worker").ready()
    cores = os.sched_getaffinity(0)
    for count, core in enumerate(sorted(cores)[:2], 1):
        # A worker inherits this. Left free, the first alone would fill a small machine.
        os.sched_setaffinity(0, {core})
        worker = deployment.start("worker", job_processes=1)
        os.sched_setaffinity(0, cores)
        worker.ready()
        show(
            f"Kijima fits of 100,000 events, one-core workers: {count}",
            f"{fits_a_second(deployment, fleet, BUSY_FIT):.1f} a second",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--postgresql", action="store_true", help="start a scratch server, not SQLite")
    parser.add_argument("--events", type=int, default=1_000_000)
    asked = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url = f"sqlite:///{folder}/mendwise.db"
        if asked.postgresql:
            url = stack.enter_context(running_cluster()).new_database_url()
        stack.enter_context(redirect_stdout(stack.enter_context((folder / "logs").open("w"))))
        deployment = stack.enter_context(Deployment(url, folder, COMMAND))
        separate_workers(deployment, one_server(deployment, asked.events))


if __name__ == "__main__":
    main()

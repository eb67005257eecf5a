"""How long a site's review takes over HTTP on one core and on two, and its memory. Linux only.

    python -m benchmarks.review_speed [--classes 200 2000] [--cores 1 2] [--library]

A class has ten dated devices with five years of work orders, a service that renews them and two tasks that do
nothing. `--library` gives the CPU seconds of `mendwise.review` instead, which other load hardly changes.
"""

import argparse
import os
import sys
import tempfile
import time
from contextlib import redirect_stdout
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

import numpy as np

import mendwise
from benchmarks.service import COMMAND, largest_descendant_megabytes
from tests.support.processes import Deployment
from tests.support.service import ok
from tests.support.sites import ROUND, Job, like_devices

START, DAYS = datetime(2021, 1, 1), 1826
DEVICES_A_CLASS, DEVICES_A_REQUEST = 10, 500


def date_at(age):
    return (START + timedelta(days=age)).isoformat(timespec="minutes")


def site(classes):
    for number in range(classes):
        generator = np.random.default_rng(number)
        every = generator.choice([182, 365])
        jobs = Job("service", every, 500, renews=True), Job("lubricate", 91, 80), ROUND
        truth = {"scale": every * generator.uniform(0.8, 2), "shape": generator.uniform(1, 3.5)}
        for device in like_devices(
            f"class {number}", DEVICES_A_CLASS, jobs, seed=number, until=DAYS, **truth
        ):
            for event in device["events"]:
                event["at"] = date_at(event.pop("time"))
            yield device | {"in_service": date_at(0), "observed_until": date_at(DAYS)}


def timed_review(deployment, client, fleet, cores):
    """On a new worker, which has to read the fleet first."""
    everywhere = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(everywhere)[:cores])
    worker = deployment.start("worker", job_processes=cores)
    os.sched_setaffinity(0, everywhere)
    worker.ready()
    began, peak, job = time.perf_counter(), 0.0, ok(client.post(f"{fleet}/reviews"))
    while not job["finished_at"]:
        job = ok(client.get(f"/v1/jobs/{job['id']}", headers={"Prefer": "wait=5"}))
        peak = max(peak, largest_descendant_megabytes(worker.pid))
    seconds = time.perf_counter() - began
    assert job["status"] == "succeeded", job["error"]
    worker.stop()
    return job["result"], seconds, peak


def over_http(classes, core_counts):
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(None),
        Deployment(f"sqlite:///{folder}/site.db", Path(folder), COMMAND) as deployment,
    ):
        deployment.start_api("--no-worker").ready()
        client, devices = deployment.client(), site(classes)
        fleet = client.add_fleet(name="site")
        while batch := list(islice(devices, DEVICES_A_REQUEST)):
            ok(client.post(f"{fleet}/devices", json={"devices": batch}))
        events, results = ok(client.get(fleet))["event_count"], []
        for cores in core_counts:
            result, seconds, peak = timed_review(deployment, client, fleet, cores)
            results.append(result)
            assert result == results[0], "The review depends on the number of workers."
            row = f"| {classes:,} | {events:,} | {cores} | {seconds:.1f} | {peak:.0f} |"
            print(row, file=sys.__stdout__, flush=True)


def in_the_library(classes):
    histories = mendwise.read_histories(site(classes), "days")
    began = time.process_time()
    mendwise.review(histories)
    seconds = time.process_time() - began
    print(f"{classes:,} classes: {seconds:.1f} CPU seconds, {seconds / classes:.3f} a class")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--classes", type=int, nargs="+", default=[200])
    parser.add_argument("--cores", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--library", action="store_true")
    asked = parser.parse_args()
    if not asked.library:
        print("| Classes | Events | Cores | Seconds | MB, largest process |\n" + "|---" * 5 + "|", flush=True)
    for classes in asked.classes:
        if asked.library:
            in_the_library(classes)
        else:
            over_http(classes, asked.cores)


if __name__ == "__main__":
    main()

"""Timing rival programs by turns, so that whatever else loads the machine slows them alike.

Each is a process on one thread. For every line that it reads it runs its job once, and prints a line of JSON.
"""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


def serve(prepare):
    """A rival's side. `prepare` turns a request into the call to time, which returns the figures found."""
    for request in sys.stdin:
        call, began = prepare(json.loads(request)), time.process_time()
        figures, seconds = call(), time.process_time() - began
        del call
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(
            json.dumps({"seconds": seconds, "megabytes": peak / 1e6, "figures": [*map(float, figures)]}),
            flush=True,
        )


@contextmanager
def rival(*command, **environment):
    """Start a rival, and give the function that puts a request to it."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        list(map(str, command)), env=os.environ | ONE_THREAD | environment, **pipes
    ) as process:

        def ask(request):
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline() or sys.exit(f"{command[0]} stopped."))

        yield ask


def take_turns(rivals, request, rounds):
    """Each rival's answers. Who goes first alternates, and one round of warming up is left out."""
    answers = [[] for _ in rivals]
    for round_ in range(rounds + 1):
        for ask, own in list(zip(rivals, answers, strict=True))[:: (-1) ** round_]:
            own.append(ask(request))
    return [own[1:] for own in answers]


def seconds(answers):
    return statistics.median(answer["seconds"] for answer in answers)


def times_faster(ours, theirs):
    """The median of the rounds' ratios, then the least and the greatest."""
    ratios = [other["seconds"] / own["seconds"] for own, other in zip(ours, theirs, strict=True)]
    return statistics.median(ratios), min(ratios), max(ratios)


def apart(ours, theirs):
    """The largest relative difference between two rivals' figures."""
    pairs = zip(ours[-1]["figures"], theirs[-1]["figures"], strict=True)
    return max((abs(own - other) / max(abs(own), 0.01) for own, other in pairs), default=0.0)

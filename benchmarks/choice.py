"""What `auto` concludes about fleets whose truth is known, and how long it takes.

python -m benchmarks.choice [--runs 20] [--events 800 5000 100000]
"""

import argparse
import resource
import time
from collections import Counter

import numpy as np

import mendwise
from tests.support.known_fleets import weibull_fleet
from tests.support.small_fleets import pump

QUESTIONS = ("wears_out", "pm_helps", "repairs_harm")
TRUTHS = {
    "Wear, perfect PM": ({}, "yes yes no"),
    "The same, little exposure": ({"devices": 4}, "yes yes no"),
    "Wear, useless PM": ({"pm_q": 1.0, "shape": 1.5, "scale": 200.0}, "yes no no"),
    "Flat rate": ({"shape": 1.0}, "no no no"),
    "Flat rate, little exposure": ({"shape": 1.0, "devices": 3}, "no no no"),
    "Unequal devices": ({"frailty": 0.5}, "yes yes no"),
}


def conclusions(runs: int) -> None:
    print(f"| Truth | Failures | {' | '.join(QUESTIONS)} |\n{'|---' * 5}|")
    for name, (truth, right) in TRUTHS.items():
        reports = [mendwise.fit(weibull_fleet(seed, pm_every=80.0, **truth)).report for seed in range(runs)]
        cells = []
        for position, answer in enumerate(right.split()):
            given = Counter(report.findings[position].answer for report in reports)
            wrong = runs - given[answer] - given["cannot_tell"]
            cells.append(f"{given[answer]} / {given['cannot_tell']} / {wrong}")
        failures = np.mean([report.failure_count for report in reports])
        print(f"| {name} | {failures:.0f} | {' | '.join(cells)} |", flush=True)
    print("\nEach cell is right / cannot tell / wrong.\n")


def speed(sizes: list[int]) -> None:
    print("| Devices | Events | Models | CPU seconds | Peak MB |\n|---|---|---|---|---|")
    for size in (0, *sizes):
        histories = (
            weibull_fleet(0, size // 32, 1400.0, pm_every=80.0, pm_q=0.5, scale=150.0) if size else pump()
        )
        began = time.process_time()
        tried = len(mendwise.fit(histories).report.leaderboard)
        seconds = time.process_time() - began
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        size = f"{histories.device_count} | {len(histories.events)}"
        print(f"| {size} | {tried} | {seconds:.2f} | {peak:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--events", type=int, nargs="*", default=[800, 5000, 100_000, 1_000_000])
    asked = parser.parse_args()
    if asked.runs:
        conclusions(asked.runs)
    speed(asked.events)


if __name__ == "__main__":
    main()

"""Time and memory of every model on fleets of two sizes.

    python -m benchmarks.scaling [--events 100000 1000000] [--only NAME ...]

Each fit is a process of its own. Memory is its peak less what the interpreter held before the fleet was made.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import mendwise
from benchmarks.fleets import COVARIATES, maintained_fleet

LIFE = mendwise.LifeOptions(baseline="weibull", covariates=COVARIATES)
MODELS = {
    "nhpp": {},
    "cox, weibull": {},
    "cox, nonparametric": {},
    "aft, weibull": {},
    "aft, nonparametric": {},
    "virtual_age, kijima2 PM": {"pm_effect": "kijima2"},
    "virtual_age, frailty": {"frailty": True},
    "virtual_age, pq PM": {"pm_effect": "pq"},
    "ehsani": {},
    "lawless_thiagarajah": {},
    "guo": {},
    "ag": {},
    "gap": {},
    **{model: {"max_events": 4} for model in ("pwp_total", "pwp_gap", "wlw", "lwa")},
    "aalen": {},
    "post_action": {"covariates": None, "after_pm": LIFE, "after_repair": LIFE},
    "auto": {},
}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def options_of(name):
    model, _, variant = name.partition(", ")
    baseline = variant if variant in ("weibull", "nonparametric") else None
    options = {"model": model, "baseline": baseline, "covariates": COVARIATES} | MODELS[name]
    return mendwise.FitOptions(**options)


def measure(name, events):
    idle, histories, began = peak_megabytes(), maintained_fleet(events), time.process_time()
    assert mendwise.fit(histories, options_of(name)).report.converged
    return time.process_time() - began, peak_megabytes() - idle


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--events", type=int, nargs=2, default=[100_000, 1_000_000])
    parser.add_argument("--only", nargs="+", choices=MODELS, default=MODELS, metavar="NAME")
    asked = parser.parse_args()
    small, large = (f"{events:,}" for events in asked.events)
    print(
        f"| Model | s, {small} | s, {large} | Growth | MB, {small} | MB, {large} | Growth |\n"
        + "|---" * 7
        + "|"
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for name in asked.only:
            (quick, lean), (slow, heavy) = (
                pool.submit(measure, name, size).result() for size in asked.events
            )
            times = f"{quick:.2f} | {slow:.1f} | {slow / quick:.0f}"
            print(f"| {name} | {times} | {lean:.0f} | {heavy:.0f} | {heavy / lean:.0f} |", flush=True)


if __name__ == "__main__":
    main()

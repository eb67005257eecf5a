"""How much more than the best periodic policy each way of deciding truly costs.

Run from the repository root: python benchmarks/decisions.py [fleets of each kind] [first fleet]
"""

import sys
import time
from functools import cache

import numpy as np
from decisions_truth import TRUTHS
from scipy import integrate, stats

import mendwise

DEVICES, HORIZON = 25, 1000.0
FIRST_FLEET = 4000
"""Fleets with lower numbers are for tuning the planner, so they are kept out of its score."""


@cache
def true_cost(truth, interval, repair_restarts=False):
    return truth.cost(interval, HORIZON, repair_restarts)


@cache
def least_cost(truth):
    """Equal parts of the horizon, from one (no PM) to forty."""
    return min(true_cost(truth, HORIZON / parts) for parts in (*range(1, 21), 23, 26, 30, 35, 40))


def by_mendwise(truth, histories, fit):
    options = mendwise.ScheduleOptions(
        costs=mendwise.Costs(repair=truth.repair_cost, pm=1.0), horizon=HORIZON
    )
    schedule = mendwise.schedule(fit, histories, options)
    # Someone who gets no answer keeps the habit.
    advised = {"pm": schedule.interval, "run_to_failure": HORIZON}.get(schedule.verdict, truth.habit)
    best = truth.habit if schedule.verdict == "undetermined" else schedule.best_interval or HORIZON
    return [true_cost(truth, HORIZON / round(HORIZON / interval)) for interval in (best, advised)]


def by_shortcut(truth, devices):
    """A Weibull on the gaps between actions, each PM censoring one, then age replacement."""
    gaps = np.concatenate([np.diff([0, *(e["time"] for e in d["events"]), HORIZON]) for d in devices])
    failed = np.concatenate([[*(e["type"] == "repair" for e in d["events"]), False] for d in devices])
    lives = stats.CensoredData.right_censored(np.maximum(gaps, 1e-6), ~failed)
    shape, _, scale = stats.weibull_min.fit(lives, 1.0, floc=0, scale=gaps.mean())
    ages = np.linspace(0, HORIZON, 1001)
    surviving = np.exp(-((ages / scale) ** shape))
    rates = (surviving + truth.repair_cost * (1 - surviving))[1:] / integrate.cumulative_trapezoid(
        surviving, ages
    )
    return true_cost(truth, float(ages[1 + rates.argmin()]), repair_restarts=True)


def fleet(kind, number):
    return TRUTHS[kind].record(DEVICES, HORIZON, np.random.default_rng([kind, number]))


def main(fleets, first=FIRST_FLEET):
    print("| Kind of fleet | Failures | `best_interval` | `interval` | Present habit | Shortcut |")
    print("|---|---|---|---|---|---|")
    rows = []
    for kind, truth in enumerate(TRUTHS):
        ours, shortcut, failures = [], [], []
        for devices in (fleet(kind, number) for number in range(first, first + fleets)):
            histories = mendwise.read_histories(devices, "days")
            fit = mendwise.fit(histories)
            ours.append(by_mendwise(truth, histories, fit))
            shortcut.append(by_shortcut(truth, devices))
            failures.append(fit.report.failure_count)
        costs = [*np.mean(ours, axis=0), true_cost(truth, truth.habit), np.mean(shortcut)]
        rows.append(np.array(costs) / least_cost(truth) - 1)
        print(f"| {truth.name} | {np.mean(failures):.0f} |", *(f"{x:.1%} |" for x in rows[-1]), flush=True)
    print("| **Mean** | |", *(f"{x:.1%} |" for x in np.mean(rows, axis=0)))
    print("| **Worst kind** | |", *(f"{x:.1%} |" for x in np.max(rows, axis=0)))
    print(f"\n{fleets} fleets of each kind, {time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main(*[int(number) for number in sys.argv[1:]] or [40])

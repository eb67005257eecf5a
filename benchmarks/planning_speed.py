"""CPU seconds for the planning that users wait for.

Run from the repository root: python benchmarks/planning_speed.py
"""

import json
import time
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
from decisions_truth import Truth, kijima2, weibull

import mendwise

COSTS = mendwise.Costs(repair=8.0, pm=1.0)
WEARING = Truth("Imperfect repair and PM", weibull(2.5, 260), pm=kijima2(0.3), repair=kijima2(0.7))


def timed(name, work, note=lambda result: ""):
    start = time.process_time()
    result = work()
    print(f"| {name} | {time.process_time() - start:.2f} | {note(result)} |", flush=True)
    return result


def fitted(truth, devices, **options):
    histories = mendwise.read_histories(truth.record(devices, 1000.0, np.random.default_rng(1)), "days")
    return mendwise.fit(histories, mendwise.FitOptions(**options)), histories


def main():
    print("| Job | CPU seconds | Result |\n|---|---|---|")
    example = json.loads(Path("examples/pump.json").read_text())
    pump = mendwise.read_histories(example["devices"], example["time_unit"])
    fit = timed("Pump: `auto` fit", lambda: mendwise.fit(pump), lambda fit: f"{len(fit.candidates)} models")
    options = mendwise.ScheduleOptions(costs=mendwise.Costs(**example["schedule"]["costs"]))
    timed("Pump: schedule", lambda: mendwise.schedule(fit, pump, options))
    timed(
        "Pump: availability",
        lambda: mendwise.availability(fit, pump, mendwise.AvailabilityOptions(horizon=365)),
    )
    timed(
        "Pump: schedule with its own plan",
        lambda: mendwise.schedule(fit, pump, replace(options, devices="all")),
    )

    options = mendwise.ScheduleOptions(costs=COSTS)
    fit, fleet = fitted(WEARING, 25)
    timed(
        "25 devices, `auto`: one's schedule",
        lambda: mendwise.schedule(fit, fleet, replace(options, devices=["0"])),
    )
    timed(
        "25 devices, `auto`: `best`", lambda: mendwise.schedule(fit, fleet, replace(options, policy="best"))
    )

    fit, fleet = fitted(WEARING, 25, model="virtual_age", repair_effect="kijima1")
    seeds = iter(range(10))
    exact = replace(options, uncertainty=False)
    intervals = [mendwise.schedule(fit, fleet, replace(exact, seed=seed)).interval for seed in seeds]
    spread = f"10 seeds span {np.ptp(intervals) / np.mean(intervals):.1%}"
    timed(
        "Optimum under Kijima I repair, estimates exact",
        lambda: mendwise.schedule(fit, fleet, exact),
        lambda _: spread,
    )

    fit, fleet = fitted(WEARING, 1000, model="virtual_age", repair_effect="kijima2", pm_effect="kijima2")
    timed("1,000 devices: schedules", lambda: mendwise.schedule(fit, fleet, replace(options, devices="all")))
    crew = mendwise.CalendarOptions(
        costs=COSTS, start=date(2027, 1, 4), crew_hours_per_day=96, pm_labor_hours=4
    )
    timed(
        "1,000 devices: a year's calendar",
        lambda: mendwise.calendar(fit, fleet, crew),
        lambda c: f"{len(c.entries):,} PMs, crew {c.crew_utilization:.0%} used, gap {c.optimality_gap:.2%}",
    )


if __name__ == "__main__":
    main()

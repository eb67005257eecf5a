"""How well `auto` forecasts, and how fast.

Run from the repository root:
    python -m benchmarks.forecasts coverage [--fleets 40] [--first-seed 0]
    python -m benchmarks.forecasts deviance [--fleets 1]
    python -m benchmarks.forecasts speed [--sizes 15000 100000]
    python -m benchmarks.forecasts files FILE [--mapping JSON]
"""

import argparse
import gzip
import json
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import mendwise
from benchmarks.forecasts_truth import LARGE, SMALL, START
from mendwise_service.imports import parse_mapping, read_file

LEVEL = 0.9
FITTED_SHARE = 0.7


def simulated(fleet, seed):
    return mendwise.read_histories(fleet.devices(seed), "days")


def coverage(fleets, seeds):
    """One forecast a fleet, so that the trials are independent."""
    print("| Fleet | Held | Too low | Too high | Forecast / actual | Deviance ratio |\n" + "|---" * 6 + "|")
    for fleet in fleets:
        cutoff = str(START + np.timedelta64(round(FITTED_SHARE * fleet.days), "D"))
        options = mendwise.BacktestOptions(cutoffs=[cutoff], level=LEVEL)
        folds = [mendwise.backtest(simulated(fleet, seed), options).folds[0] for seed in seeds]
        low, high = (
            sum(f.actual > f.failures.upper for f in folds),
            sum(f.actual < f.failures.lower for f in folds),
        )
        bias = sum(fold.failures.mean for fold in folds) / sum(fold.actual for fold in folds)
        simple = min(sum(f.constant_rate_deviance for f in folds), sum(f.own_rate_deviance for f in folds))
        ratio, held = sum(fold.deviance for fold in folds) / simple, len(folds) - low - high
        print(
            f"| {fleet.name} | {held} of {len(folds)} | {low} | {high} | {bias:.2f} | {ratio:.2f} |",
            flush=True,
        )


def show_backtest(name, histories):
    start = time.process_time()
    result = mendwise.backtest(histories, mendwise.BacktestOptions(level=LEVEL))
    print(
        f"{name}: deviance ratio {result.deviance_ratio:.3f}, {time.process_time() - start:.1f} CPU seconds"
    )
    for fold in result.folds:
        total = fold.failures
        print(
            f"  {fold.cutoff}: {fold.actual} against {total.mean:.0f} "
            f"({total.lower:.0f} to {total.upper:.0f}); "
            f"deviance {fold.deviance:.3f}, constant {fold.constant_rate_deviance:.3f}, "
            f"own {fold.own_rate_deviance:.3f}; {fold.model}",
            flush=True,
        )


def speed(fleets, sizes):
    """Each fit is made on the fleet at its usual size, since only the forecast is timed."""
    print("| Fleet | Devices | CPU seconds | Peak MB |\n|---|---|---|---|")
    for fleet in fleets:
        histories = simulated(fleet, 0)
        fit = mendwise.fit(histories)
        for size in sizes:
            many = histories.take(np.arange(size) % fleet.size)
            many = replace(many, device_ids=tuple(map(str, range(size))))
            start = time.process_time()
            mendwise.forecast(fit, many, mendwise.ForecastOptions(horizon=365))
            spent, peak = (
                time.process_time() - start,
                resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
            )
            print(f"| {fleet.name} | {size:,} | {spent:.1f} | {peak:.0f} |", flush=True)


def read(path, mapping):
    """A file of work orders, or a fleet with its devices as gzipped JSON."""
    if path.name.endswith(".json.gz"):
        document = json.loads(gzip.decompress(path.read_bytes()))
        return mendwise.read_histories(document["devices"], **document["fleet"])
    return read_file(path.read_bytes(), path.name, parse_mapping(mapping)).histories()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["coverage", "deviance", "speed", "files"])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--mapping", default="{}")
    parser.add_argument("--fleets", type=int, help="of each kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", help="these kinds of fleet")
    parser.add_argument("--sizes", nargs="+", type=int, default=[15_000, 100_000])
    given = parser.parse_args()
    usual = SMALL if given.study == "coverage" else LARGE
    fleets = [fleet for fleet in SMALL + LARGE if fleet.name in given.only] if given.only else usual
    seeds = range(
        given.first_seed, given.first_seed + (given.fleets or (40 if given.study == "coverage" else 1))
    )
    if given.study == "coverage":
        coverage(fleets, seeds)
    elif given.study == "speed":
        speed(fleets, given.sizes)
    elif given.study == "deviance":
        for fleet in fleets:
            for seed in seeds:
                show_backtest(fleet.name, simulated(fleet, seed))
    for path in given.files:
        show_backtest(path.name, read(path, given.mapping))


if __name__ == "__main__":
    main()

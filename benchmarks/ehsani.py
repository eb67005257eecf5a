"""Ehsani, Arasan and Ibrahim's simulation study, with profile intervals added, and bootstrap ones if asked.

    python -m benchmarks.ehsani [--failures 50 80] [--runs 1000] [--bootstrap-runs 300]

One system is watched until its nth failure, under the intensity exp(-3.2 + 0.05 x + 0.045 t - 0.05 N).
"""

import argparse
import math
import time

import numpy as np

import mendwise
from tests.support.known_fleets import EHSANI, ehsani_fleet


def study(failures: int, runs: dict[str, int], resamples: int) -> None:
    errors: dict[str, list[float]] = {name: [] for name in EHSANI}
    covered: dict[tuple[str, str], list[bool]] = {(name, kind): [] for name in EHSANI for kind in runs}
    for kind in runs:
        for seed in range(runs[kind]):
            options = mendwise.FitOptions(
                model="ehsani",
                covariates=["x"],
                intervals=kind,
                resamples=resamples if kind == "bootstrap" else None,
                seed=seed,
            )
            for found in mendwise.fit(ehsani_fleet([failures, seed], failures), options).report.parameters:
                truth, scale = EHSANI[found.name], math.log if found.name == "rate" else float
                above = found.lower is None or found.lower <= truth
                covered[found.name, kind].append(above and (found.upper is None or truth <= found.upper))
                if kind == "wald":
                    errors[found.name].append(scale(found.estimate) - scale(truth))
    for name, error in errors.items():
        figures = (np.mean(error), np.std(error), np.sqrt(np.mean(np.square(error))))
        cells = [f"{x:.3f}" for x in figures] + [f"{np.mean(covered[name, kind]):.1%}" for kind in runs]
        print(f"| {failures} | {name.replace('rate', 'log rate')} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--failures", type=int, nargs="+", default=[50, 80, 100, 150, 200])
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--bootstrap-runs", type=int, default=0)
    parser.add_argument("--resamples", type=int, default=60)
    asked = parser.parse_args()
    runs = {"wald": asked.runs, "profile": asked.runs}
    runs |= {"bootstrap": asked.bootstrap_runs} if asked.bootstrap_runs else {}
    print(f"| Failures | Parameter | Bias | Standard error | RMSE | {' | '.join(map(str.title, runs))} |")
    print("|---" * (5 + len(runs)) + "|")
    for failures in asked.failures:
        study(failures, runs, asked.resamples)
    noise = ", ".join(f"{kind} {math.sqrt(0.95 * 0.05 / count):.1%}" for kind, count in runs.items())
    print(f"\nMonte Carlo standard error of a coverage: {noise}. {time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main()

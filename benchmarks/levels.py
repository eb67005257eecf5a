"""How often each test rejects at 5%: when its null is true (level), and when it is not (power).

python -m benchmarks.levels [--runs 1000] [--only parametric checks]
"""

import argparse
import math
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import mendwise
from tests.support.known_fleets import weibull_fleet

# About 120 failures on 15 devices.
NO_PM = {"devices": 15, "until": 400.0, "shape": 1.5}
FLAT = {"devices": 15, "until": 800.0, "shape": 1.0}
WITH_PM = {"devices": 15, "until": 800.0, "pm_every": 80.0, "scale": 85.0}
USELESS_PM = NO_PM | {"pm_every": 80.0, "pm_q": 1.0}
KIJIMA_PM = {"model": "virtual_age", "pm_effect": "kijima2"}
PLAIN = {"model": "virtual_age", "covariates": ["load"]}


def fit_tests(histories: mendwise.Histories, options: dict[str, Any], seed: int) -> dict[str, float | None]:
    tests = mendwise.fit(histories, mendwise.FitOptions(**options)).report.tests
    return {f"{test.name}: {test.null}": test.p_value for test in tests}


def check_tests(histories: mendwise.Histories, options: dict[str, Any], seed: int) -> dict[str, float | None]:
    """A p-value from 19 resamples is at most 5% just as often as one from many."""
    fit = mendwise.fit(histories, mendwise.FitOptions(**options))
    resamples = 199 if options["model"] == "ag" else 19
    checks = mendwise.check(fit, histories, mendwise.CheckOptions(resamples=resamples, seed=seed))
    return {"verdict": checks.p_value} | {f"{test.name}: {test.null}": test.p_value for test in checks.tests}


def resampled(histories: mendwise.Histories, options: dict[str, Any], seed: int) -> dict[str, float | None]:
    asked = mendwise.FitOptions(**options, intervals="bootstrap", resamples=149, seed=seed)
    load = mendwise.fit(histories, asked).report.parameters[0]
    return {"interval leaves out 0": float((load.lower or -1) < 0 < (load.upper or 1))}


@dataclass(frozen=True)
class Trial:
    group: str
    options: dict[str, Any]
    truth: dict[str, Any]
    faults: tuple[dict[str, Any], ...]
    """Changes to the truth that the tests should notice."""
    about: str = ""
    """Only tests whose names hold this are shown."""
    share_of_runs: float = 1.0
    p_values: Callable[[mendwise.Histories, dict[str, Any], int], dict[str, float | None]] = fit_tests


TRIALS = (
    Trial("parametric", {"model": "nhpp", "covariates": ["load"]}, NO_PM, ({"load": 0.3},), "load"),
    Trial("parametric", {"model": "nhpp"}, FLAT, ({"shape": 1.3, "scale": 160.0},), "constant"),
    Trial("parametric", KIJIMA_PM, FLAT | {"pm_every": 80.0}, ({"shape": 1.4},), "constant", 0.5),
    Trial(
        "parametric",
        KIJIMA_PM,
        USELESS_PM | {"shape": 2.5, "scale": 175.0},
        ({"pm_q": 0.5, "scale": 100.0},),
        "no effect",
        0.5,
    ),
    Trial("parametric", KIJIMA_PM, WITH_PM, ({"pm_q": 0.4, "scale": 130.0},), "undoes", 0.5),
    Trial(
        "parametric",
        {"model": "virtual_age", "repair_effect": "kijima2"},
        WITH_PM,
        ({"repair_q": 0.3},),
        "no effect",
        0.5,
    ),
    Trial("parametric", {"model": "nhpp", "frailty": True}, NO_PM, ({"frailty": 0.25},), "alike"),
    Trial(
        "checks",
        PLAIN,
        WITH_PM | {"load": 0.3},
        (
            {"frailty": 0.4},
            {"pm_q": 0.8, "scale": 230.0},
            {"per_repair": 0.15, "until": 600.0},
            {"repair_q": 0.0},
            {"load_squared": 0.4},
            {"load_fades": 1.0},
        ),
        share_of_runs=0.4,
        p_values=check_tests,
    ),
    Trial(
        "checks",
        {"model": "nhpp"},
        USELESS_PM,
        ({"pm_q": 0.0, "shape": 2.5, "scale": 60.0},),
        "PM",
        0.2,
        check_tests,
    ),
    Trial(
        "checks",
        {"model": "nhpp"},
        NO_PM,
        ({"repair_q": 0.0, "shape": 2.0, "scale": 55.0},),
        "rescaled",
        0.2,
        check_tests,
    ),
    Trial(
        "semiparametric",
        {"model": "ag", "covariates": ["load"], "variance": "model"},
        NO_PM | {"load": 0.3},
        ({"load_squared": 0.4}, {"load_fades": 1.0, "pm_every": 80.0, "pm_q": 1.0}),
        "load",
        0.5,
        check_tests,
    ),
    Trial(
        "devices",
        {"model": "ag", "covariates": ["load"]},
        NO_PM | {"devices": 25, "frailty": 0.3},
        (),
        "",
        0.2,
        resampled,
    ),
)


def rejections(trial: Trial, truth: dict[str, Any], runs: int) -> dict[str, float]:
    rejected: dict[str, int] = defaultdict(int)
    for seed in range(runs):
        for name, p_value in trial.p_values(weibull_fleet(seed, **truth), trial.options, seed).items():
            if trial.about in name:
                rejected[name] += p_value is not None and p_value <= 0.05 + 1e-12
    return {name: count / runs for name, count in rejected.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--only", nargs="+", choices=sorted({trial.group for trial in TRIALS}))
    asked = parser.parse_args()
    for trial in (trial for trial in TRIALS if not asked.only or trial.group in asked.only):
        runs = max(round(asked.runs * trial.share_of_runs), 5)
        failures = np.mean([weibull_fleet(seed, **trial.truth).spells.failures.sum() for seed in range(10)])
        print(f"\n{trial.options}: {failures:.0f} failures, {runs} runs (± {math.sqrt(0.0475 / runs):.1%})")
        level = rejections(trial, trial.truth, runs)
        powers = [rejections(trial, trial.truth | fault, max(runs // 8, 2)) for fault in trial.faults]
        print(f"  level, then power from {max(runs // 8, 2)} runs against each of {list(trial.faults)}")
        for name, rate in level.items():
            print(f"  {rate:6.1%}", *(f"{power.get(name, 0):5.0%}" for power in powers), name, flush=True)
    print(f"\n{time.process_time():.0f} CPU seconds")


if __name__ == "__main__":
    main()

"""How often each kind of 95% interval holds the truth, over a grid of small records with strong effects.

    python -m benchmarks.coverage [--only NAME ...] [--runs 400] [--resamples 60] [--confirm 2]

Only the bootstrap's limit on the truth's side matters, so only that one is worked out. It is not followed
further where the truth lies well inside it. In the first `confirm` runs the whole fit must agree.
"""

import argparse
import math
import time
from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

import mendwise
from mendwise.inference.intervals.profile import Profiler
from mendwise.inference.intervals.references import Reference
from mendwise.inference.intervals.simulated import Bootstrap, references_from
from mendwise.inference.submodels import submodels_of
from mendwise.models.catalogue import fit_named
from mendwise.models.options import no_progress
from tests.support.known_fleets import EHSANI, ehsani_fleet, weibull_fleet

LEVEL, WELL_INSIDE = 0.95, 1.0


def one_device(failures, log_rate, growth, repair_count, scored=("repair_count",)):
    truth = {"rate": math.exp(log_rate), "x": 0.0, "growth": growth, "repair_count": repair_count}
    options = mendwise.FitOptions(model="ehsani", covariates=[])
    return partial(ehsani_fleet, failures=failures, truth=truth), options, {n: truth[n] for n in scored}


TRUTHS = {
    "strong": one_device(40, -2.5, 0.02, -0.09, ("repair_count", "growth", "rate")),
    "stronger": one_device(25, -2.5, 0.05, -0.3),
    "strong_and_long": one_device(120, -2.5, 0.02, -0.09),
    "no_effect": one_device(40, -2.5, 0.02, 0.0),
    "harmful": one_device(40, -2.5, 0.001, 0.03),
    "ehsani": (
        partial(ehsani_fleet, failures=50),
        mendwise.FitOptions(model="ehsani", covariates=["x"]),
        {"repair_count": EHSANI["repair_count"]},
    ),
    "kijima": (
        partial(weibull_fleet, devices=3, until=600.0, shape=3.0, repair_q=0.5),
        mendwise.FitOptions(model="virtual_age", repair_effect="kijima2"),
        {"repair_q": 0.5},
    ),
}


def side_missed(estimate, truth):
    """-1 where the truth is below the interval, +1 where it is above, else 0."""
    below = estimate.lower is not None and truth < estimate.lower
    return -1 if below else int(estimate.upper is not None and truth > estimate.upper)


def misses(histories, options, truth, resamples):
    """For each parameter, the side that the Wald, profile and bootstrap intervals miss on."""
    fitted = fit_named(histories, options, no_progress)
    if not fitted.report.converged:
        return {}
    process = fitted.candidates[0].process
    (submodel,) = submodels_of(process, histories)
    structure, bootstrap = (
        submodel.model.structure,
        Bootstrap(process, [submodel], resamples, options.seed, LEVEL),
    )
    indices = [structure.names.index(name) for name in truth]
    references = references_from(submodel, bootstrap.roots(process, [submodel], [indices])[0])
    found, estimates = {}, {estimate.name: estimate for estimate in fitted.report.parameters}
    for index, (name, value) in zip(indices, truth.items(), strict=True):
        root = Profiler.of(submodel).root(index, math.log(value) if name == "rate" else value)
        side, reference = -1 if root > 0 else 1, references[index]
        if reference.is_off_centre and abs(root) > reference.reach(side, LEVEL) - WELL_INSIDE:
            reference = bootstrap.towards_limit(submodel, index, side, reference)
        reaches = (Reference().reach(side, LEVEL), reference.reach(side, LEVEL))
        found[name] = [side_missed(estimates[name], value), *(side * (abs(root) > far) for far in reaches)]
    return found


def study(name, runs, resamples, confirm):
    (record, options, truth), sides = TRUTHS[name], defaultdict(list)
    for seed in range(runs):
        histories, seeded = record([len(name), seed]), replace(options, seed=seed)
        for parameter, missed in misses(histories, seeded, truth, resamples).items():
            sides[parameter].append(missed)
        if seed < confirm:
            whole = mendwise.fit(histories, replace(seeded, intervals="bootstrap", resamples=resamples))
            for estimate in (e for e in whole.report.parameters if e.name in truth):
                assert side_missed(estimate, truth[estimate.name]) == sides[estimate.name][-1][-1]
    for parameter, missed in sides.items():
        covered, bootstrap = np.mean(np.equal(missed, 0), axis=0), np.array(missed)[:, -1]
        cells = [*covered, np.mean(bootstrap < 0), np.mean(bootstrap > 0), math.sqrt(0.0475 / len(missed))]
        print(
            f"| {name} | {parameter} | {len(missed)} | {' | '.join(f'{c:.1%}' for c in cells)} |", flush=True
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=TRUTHS, default=TRUTHS, metavar="NAME")
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--resamples", type=int, default=60)
    parser.add_argument("--confirm", type=int, default=2)
    asked = parser.parse_args()
    print("| Truth | Parameter | Runs | Wald | Profile | Bootstrap | Truth below | above | Standard error |")
    print("|---" * 9 + "|")
    with np.errstate(all="ignore"):
        for name in asked.only:
            study(name, asked.runs, asked.resamples, asked.confirm)
    print(f"\n{time.process_time():.0f} CPU seconds.")


if __name__ == "__main__":
    main()

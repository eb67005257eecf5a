"""How often 90% intervals hold the truth, with priors and with incomplete records.

python -m benchmarks.thin_records [--runs 200]
"""

import argparse
from collections import Counter
from datetime import datetime, timedelta

import numpy as np

from mendwise import FitOptions, InsufficientData, Prior, fit, read_histories

LEVEL, SHAPE, SCALE = 0.9, 2.5, 100.0
PRIORS = {"shape": Prior(lower=1.2, upper=4), "scale": Prior(lower=60, upper=400)}


def failure_age(generator, age, shape=SHAPE, scale=SCALE, risk=1.0):
    return scale * ((age / scale) ** shape + generator.exponential() / risk) ** (1 / shape)


def failure_ages(generator, until, *truth):
    """Under minimal repair."""
    ages = [failure_age(generator, 0.0, *truth)]
    while ages[-1] < until:
        ages.append(failure_age(generator, ages[-1], *truth))
    return np.array(ages[:-1])


def device(number, until, events):
    return {"id": str(number), "observed_until": until, "events": events}


def with_priors(generator):
    """The truth is drawn from the priors. Many of the records have no failure."""
    truth = {}
    for name, prior in PRIORS.items():
        low, high = np.log([prior.lower, prior.upper])
        truth[name] = float(np.exp(generator.normal((low + high) / 2, (high - low) / 3.29)))
    records = [failure_ages(generator, 100, *truth.values()) for _ in range(4)]
    devices = [device(i, 100, [{"type": "repair", "time": t} for t in r]) for i, r in enumerate(records)]
    return devices, {"model": "nhpp", "priors": PRIORS}, truth


def inspected(generator):
    """Devices that differ, and stay failed until one of the inspections, 60 apart, renews them."""
    devices = []
    for number in range(30):
        risk, now, events = generator.gamma(2, 0.5), 0.0, []
        while (now := now + 60 * np.ceil(failure_age(generator, 0.0, risk=risk) / 60)) <= 900:
            events.append({"type": "repair", "time": now, "failed_after": now - 60})
        devices.append(device(number, 900, events))
    options = {"model": "virtual_age", "repair_effect": "perfect", "frailty": True}
    return devices, options, {"shape": SHAPE, "scale": SCALE}


def counted(generator):
    """Counts for each 50, and a perfect PM every 130."""
    devices, pms, edges = [], [130.0, 260.0, 390.0], np.arange(0, 501.0, 50)
    for number in range(10):
        times = np.concatenate([start + failure_ages(generator, 130) for start in (0, *pms)])
        events = [
            {"type": "repair", "time": end, "failed_after": end - 50, "count": int(count)}
            for end, count in zip(edges[1:], np.histogram(times, edges)[0], strict=True)
        ]
        devices.append(device(number, 500, events + [{"type": "pm", "time": time} for time in pms]))
    return devices, {"model": "virtual_age"}, {"shape": SHAPE, "scale": SCALE}


def of_unknown_age(generator):
    """Each repair renews the device, which had run for years before its record began."""

    def date(days):
        return (datetime(2020, 1, 1) + timedelta(days)).isoformat()

    devices = []
    for number in range(20):
        times = np.cumsum(SCALE * generator.weibull(SHAPE, 50)) - 2000
        events = [{"type": "repair", "at": date(time)} for time in times[(times > 0) & (times < 400)]]
        devices.append(device(number, date(400), events) | {"observed_from": date(0)})
    return devices, {"model": "virtual_age", "repair_effect": "perfect"}, {"shape": SHAPE, "scale": SCALE}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs
    print("| Record | `shape` | `scale` | Refused | `prior_conflict` |\n|---|---|---|---|---|")
    for simulate in (with_priors, inspected, counted, of_unknown_age):
        tally = Counter()
        for seed in range(runs):
            devices, options, truth = simulate(np.random.default_rng(seed))
            try:
                report = fit(read_histories(devices, "days"), FitOptions(level=LEVEL, **options)).report
            except InsufficientData:
                tally["refused"] += 1
                continue
            tally.update(
                p.name for p in report.parameters if p.name in truth and p.lower < truth[p.name] < p.upper
            )
            tally.update(warning.code for warning in report.warnings)
        shares = (f"{tally[name] / runs:.1%}" for name in ("shape", "scale", "refused", "prior_conflict"))
        print(f"| {simulate.__name__} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()

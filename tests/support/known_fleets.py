"""Fleets drawn from known truths, one failure at a time and without the library's simulator."""

import math

import numpy as np

from mendwise.histories import read_histories


def weibull_devices(
    seed,
    devices=25,
    until=1000.0,
    *,
    shape=2.5,
    scale=100.0,
    pm_every=None,
    pm_q=0.0,
    repair_q=1.0,
    per_repair=0.0,
    per_pm=0.0,
    frailty=0.0,
    load=0.0,
    load_squared=0.0,
    load_fades=0.0,
):
    """A Weibull hazard on a Kijima II age. `per_repair`, `per_pm` and the loads are log rate ratios.

    Over the whole record, the effect of load falls by `load_fades`, in a step at each PM.
    """
    generator, fleet = np.random.default_rng(seed), []
    for number in range(devices):
        attributes = {"load": float(generator.normal()), "site": "abc"[number % 3]}
        risk = math.exp((load + load_fades / 2) * attributes["load"] + load_squared * attributes["load"] ** 2)
        risk *= generator.gamma(1 / frailty, frailty) if frailty else 1.0
        now, age, events = 0.0, 0.0, []
        next_pm = pm_every * generator.uniform(0.7, 1.3) if pm_every else math.inf
        while len(events) < 5000:
            wait = scale * ((age / scale) ** shape + generator.exponential() / risk) ** (1 / shape) - age
            if min(now + wait, next_pm) >= until:
                break
            if now + wait < next_pm:
                now, age, risk = now + wait, (age + wait) * repair_q, risk * math.exp(per_repair)
                events.append({"type": "repair", "time": now})
            else:
                now, age, risk = next_pm, (age + next_pm - now) * pm_q, risk * math.exp(per_pm)
                risk *= math.exp(-load_fades * attributes["load"] * pm_every / until)
                events.append({"type": "pm", "time": now})
                next_pm += pm_every * generator.uniform(0.7, 1.3)
        fleet.append(
            {"id": f"D{number}", "attributes": attributes, "observed_until": until, "events": events}
        )
    return fleet


def weibull_fleet(*arguments, **truth):
    return read_histories(weibull_devices(*arguments, **truth), "days")


EHSANI = {"rate": math.exp(-3.2), "x": 0.05, "growth": 0.045, "repair_count": -0.05}


def ehsani_fleet(seed, failures=50, truth=EHSANI, devices=1):
    """Systems that are each watched until their last failure, with a standard normal covariate a gap."""
    generator, fleet, growth = np.random.default_rng(seed), [], truth["growth"]
    for number in range(devices):
        now, events = 0.0, []
        for count in range(failures):
            x = float(generator.normal())
            rate = truth["rate"] * math.exp(truth["x"] * x + growth * now + truth["repair_count"] * count)
            now += math.log1p(growth * generator.exponential() / rate) / growth
            events.append({"type": "repair", "time": now, "preceding_covariates": {"x": x}})
        fleet.append({"id": f"network-{number}", "events": events})
    return read_histories(fleet, "days")

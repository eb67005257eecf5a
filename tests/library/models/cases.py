"""One case for every model: how to ask for it, and a truth that it should recover."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from mendwise import LifeOptions
from tests.support import truths as t
from tests.support.fits import fit_devices


@dataclass(frozen=True, eq=False)
class Case:
    options: dict
    intensity: object
    """From the parameters by name to a truth."""
    true: dict
    fleet: dict = field(default_factory=dict)
    exact: bool = True
    """The model's full likelihood is that of `intensity`."""

    @cache  # noqa: B019
    def devices(self):
        return t.simulate_fleet(self.intensity(self.true), **self.fleet)

    @cache  # noqa: B019
    def fitted(self):
        return fit_devices(self.devices(), **self.options)


HAZARDS = {
    "exponential": (lambda age, p: p["rate"] + 0 * age, {"rate": 0.08}),
    "weibull": (lambda age, p: t.weibull(age, p["shape"], p["scale"]), {"shape": 1.8, "scale": 28.0}),
    "gamma": (lambda age, p: t.gamma(age, p["shape"], p["scale"]), {"shape": 3.0, "scale": 8.0}),
    "gumbel": (lambda age, p: p["rate"] * np.exp(p["growth"] * age), {"rate": 0.04, "growth": 0.02}),
    "lognormal": (lambda age, p: t.lognormal(age, p["mu"], p["sigma"]), {"mu": 2.8, "sigma": 0.45}),
}
EFFECTS, LOAD = {"load": 0.3, "pm_count": -0.25}, {"load": 0.3}
WEARING = {"shape": 2.5, "scale": 18.0}


def risk(p, attributes, past):
    counts = sum(p.get(f"{kind}_count", 0) * t.count(past, kind) for kind in ("pm", "repair"))
    return np.exp(p["load"] * attributes["load"] + counts)


def proportional(baseline):
    return lambda p: lambda age, x, past: HAZARDS[baseline][0](age, p) * risk(p, x, past)


def accelerated(baseline):
    def intensity(p, age, x, past):
        clock, speed = t.accelerated(age, past, lambda earlier: risk(p, x, earlier))
        return HAZARDS[baseline][0](clock, p) * speed

    return lambda p: lambda age, x, past: intensity(p, age, x, past)


def virtual(repair, pm):
    def truth(p):
        rules = {
            action: getattr(t, effect)(p[f"{action}_q"]) if "kijima" in effect else getattr(t, effect)
            for action, effect in {"repair": repair, "pm": pm}.items()
        }
        return lambda age, x, past: (
            t.weibull(t.virtual_age(age, past, **rules), p["shape"], p["scale"]) * risk(p, x, past)
        )

    return truth


def reduced(p):
    def intensity(age, x, past):
        reduction = 0.0
        for event in past:
            if event["type"] == "pm":
                reduction += (1 - p["pm_q"]) * (t.weibull(event["time"], p["shape"], p["scale"]) - reduction)
        return (t.weibull(age, p["shape"], p["scale"]) - reduction) * risk(p, x, past)

    return intensity


def trend_and_renewal(p):
    return lambda age, x, past: (
        np.exp(p["alpha"] + p["beta"] * age + p["gamma"] * (age - t.last_time(past, "repair")))
        * risk(p, x, past)
    )


def guo(p):
    def intensity(age, x, past):
        expected = -np.log(1 - p["gamma"] * (age / p["scale"]) ** p["shape"]) / p["gamma"]
        return t.weibull(age, p["shape"], p["scale"]) * np.exp(p["gamma"] * expected) * risk(p, x, past)

    return intensity


def _virtual_case(repair, pm, **q):
    options = {"model": "virtual_age", "repair_effect": repair, "pm_effect": pm, "covariates": ["load"]}
    return Case(options, virtual(repair, pm), WEARING | LOAD | q)


def _partial_case(model, intensity, true, **options):
    # Robust standard errors run small on few devices.
    options |= {"model": model, "covariates": sorted(true.keys() & EFFECTS)}
    return Case(options, intensity, true, {"devices": 60}, exact=False)


PARAMETRIC = {
    **{
        f"{model}-{baseline}": Case(
            {"model": model, "baseline": baseline, "covariates": list(EFFECTS)},
            clock(baseline),
            true | EFFECTS,
        )
        for model, clock in {"cox": proportional, "aft": accelerated}.items()
        for baseline, (_, true) in HAZARDS.items()
    },
    "nhpp": Case(
        {"model": "nhpp", "covariates": ["load"]}, proportional("weibull"), HAZARDS["weibull"][1] | LOAD
    ),
    "perfect-pm": _virtual_case("minimal", "perfect"),
    "kijima1": _virtual_case("kijima1", "minimal", repair_q=0.2),
    "kijima2": _virtual_case("minimal", "kijima2", pm_q=0.3),
    "kijima-mixed": _virtual_case("kijima1", "kijima2", repair_q=0.6, pm_q=0.3),
    "intensity-reduction": Case(
        {"model": "virtual_age", "pm_effect": "intensity_reduction", "covariates": ["load"]},
        reduced,
        {"shape": 2.0, "scale": 22.0, "pm_q": 0.4} | LOAD,
    ),
    "ehsani": Case(
        {"model": "ehsani", "covariates": ["load"]},
        proportional("gumbel"),
        HAZARDS["gumbel"][1] | LOAD | {"repair_count": -0.1},
    ),
    "lawless-thiagarajah": Case(
        {"model": "lawless_thiagarajah", "covariates": ["load"]},
        trend_and_renewal,
        {"alpha": -3.2, "beta": 0.01, "gamma": 0.06} | LOAD,
    ),
    "guo": Case(
        {"model": "guo", "covariates": ["load"]}, guo, {"shape": 2.2, "scale": 18.0, "gamma": -0.2} | LOAD
    ),
    "frailty": Case(
        {"model": "virtual_age", "frailty": True, "covariates": ["load"]},
        virtual("minimal", "perfect"),
        WEARING | LOAD | {"frailty_variance": 0.4},
        {"frailty": 0.4},
        exact=False,
    ),
    # A repair that is always minimal is the (p, q) rule at q = 1; its own tests try the values between.
    "pq": Case(
        {"model": "virtual_age", "repair_effect": "pq", "covariates": ["load"]},
        virtual("minimal", "perfect"),
        WEARING | LOAD,
        {"devices": 40, "horizon": 35},
        exact=False,
    ),
}

_ON_AGE = (proportional("weibull"), HAZARDS["weibull"][1])
_ON_GAPS = (virtual("perfect", "minimal"), {"shape": 1.6, "scale": 12.0} | LOAD)
_LIFE = LifeOptions(baseline="weibull", covariates=["load"])
OTHERS = {
    "cox-nonparametric": _partial_case("cox", _ON_AGE[0], _ON_AGE[1] | EFFECTS, baseline="nonparametric"),
    "aft-nonparametric": _partial_case(
        "aft", accelerated("weibull"), _ON_AGE[1] | EFFECTS, baseline="nonparametric"
    ),
    "ag": _partial_case("ag", _ON_AGE[0], _ON_AGE[1] | LOAD),
    "pwp_total": _partial_case("pwp_total", _ON_AGE[0], _ON_AGE[1] | LOAD, max_events=3),
    "pwp_gap": _partial_case("pwp_gap", *_ON_GAPS, max_events=3),
    "gap": _partial_case("gap", *_ON_GAPS),
    "wlw": _partial_case("wlw", *_ON_GAPS, max_events=1),
    "lwa": _partial_case("lwa", *_ON_GAPS, max_events=1),
    "aalen": Case({"model": "aalen", "covariates": ["load"]}, _ON_AGE[0], _ON_AGE[1] | LOAD, exact=False),
    "post_action": Case(
        {"model": "post_action", "after_pm": _LIFE, "after_repair": _LIFE},
        virtual("perfect", "perfect"),
        {"shape": 1.6, "scale": 12.0} | LOAD,
        exact=False,
    ),
}
CASES = PARAMETRIC | OTHERS

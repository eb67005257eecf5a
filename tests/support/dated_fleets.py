"""Simulated dated fleets, whose record may begin after their devices did."""

import numpy as np

START = np.datetime64("2020-01-01T00:00")


def day(number):
    return str(START + np.timedelta64(round(number * 1440), "m"))


def dated_fleet(
    rng, born, shape=1.0, scale=200.0, pm_every=None, kept_from=-np.inf, until=1500.0, spread=0.0
):
    """Power-law failures, which PM leaves alone. Times are days from `START`."""
    devices = []
    for number, birth in enumerate(born):
        frailty = rng.gamma(1 / spread, spread) if spread else 1.0
        count = rng.poisson(frailty * ((until - birth) / scale) ** shape)
        times = [("repair", birth + (until - birth) * share ** (1 / shape)) for share in rng.random(count)]
        if pm_every:
            planned = np.arange(birth + pm_every, until - pm_every / 10, pm_every)
            times += [("pm", time + rng.uniform(-0.1, 0.1) * pm_every) for time in planned]
        events = [
            {"id": f"{number}-{place}", "type": kind, "at": day(time)}
            for place, (kind, time) in enumerate(times)
            if time >= kept_from
        ]
        devices.append({"id": f"d{number}", "in_service": day(birth), "events": events})
    return devices


COMPLETE = {
    "late wear": lambda rng: dated_fleet(rng, rng.uniform(0, 60, 30), shape=3, scale=850),
    "staggered": lambda rng: dated_fleet(rng, rng.uniform(0, 1200, 20), shape=2, scale=400, pm_every=180),
    "staggered late wear": lambda rng: dated_fleet(
        rng, rng.uniform(-2000, 1000, 40), shape=4, scale=2000, spread=1
    ),
    "sparse pipes": lambda rng: dated_fleet(
        rng, rng.uniform(-20_000, 0, 400), shape=1.5, scale=40_000, spread=2
    ),
    "growing": lambda rng: dated_fleet(rng, 1400 - rng.exponential(500, 60), pm_every=90, spread=1),
}
CUT = {
    "regular PM": lambda rng: dated_fleet(rng, rng.uniform(-900, -700, 6), pm_every=120, kept_from=0),
    "different ages": lambda rng: dated_fleet(rng, rng.uniform(-7000, 0, 15), scale=300, kept_from=0),
    "sparse pipes": lambda rng: dated_fleet(
        rng, rng.uniform(-20_000, 0, 400), shape=1.5, scale=16_000, kept_from=0
    ),
}

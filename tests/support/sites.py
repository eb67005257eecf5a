"""Sites drawn from a known truth, without the library's simulator.

A part wears as a Weibull law of the time since any task that renews it, and repairs are minimal. So a task
done every T costs (its price + the repair's * (T / scale) ** shape) / T, whose minimum has a closed form.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

import mendwise

REPAIR = 2000.0


@dataclass(frozen=True)
class Job:
    name: str
    every: float
    cost: float
    renews: bool = False


SERVICE = Job("service", 360, 500, renews=True)
ROUND = Job("round", 30, 40)


def cost_rate(interval, scale=200.0, shape=2.5, price=SERVICE.cost):
    return (price + REPAIR * (interval / scale) ** shape) / interval


def best_interval(scale=200.0, shape=2.5, price=SERVICE.cost):
    return scale * (price / (REPAIR * (shape - 1))) ** (1 / shape)


def like_devices(
    name, count, jobs=(SERVICE,), *, seed=0, scale=200.0, shape=2.5, until=1800.0, risk=1.0, **attributes
):
    """Devices of the class `name`. PMs come up to a tenth early or late."""
    generator, devices = np.random.default_rng(seed), []
    for number in range(count):
        events, renewals = [], [0.0, until]
        for job in jobs:
            gaps = job.every * generator.uniform(0.9, 1.1, int(until / job.every / 0.9) + 2)
            times = np.cumsum(gaps) - gaps[0] * generator.uniform(0, 0.9)
            times = times[times < until].tolist()
            events += [{"type": "pm", "task": job.name, "time": time, "cost": job.cost} for time in times]
            renewals += times * job.renews
        renewals.sort()
        for start, end in pairwise(renewals):
            shares = generator.random(generator.poisson(risk * ((end - start) / scale) ** shape))
            times = start + (end - start) * shares ** (1 / shape)
            events += [{"type": "repair", "time": time, "cost": REPAIR} for time in times.tolist()]
        devices.append(
            {
                "id": f"{name}-{seed}-{number}",
                "attributes": {"class": name, **attributes},
                "observed_until": until,
                "events": sorted(events, key=lambda event: event["time"]),
            }
        )
    return devices


def reviewed(devices, **options):
    return mendwise.review(mendwise.read_histories(devices, "days"), mendwise.ReviewOptions(**options))


def row_for(review, group, task):
    (row,) = (row for row in review.tasks if (row.group, row.task) == (group, task))
    return row

"""The simulated fleets that every library gets, and how one run is measured. NumPy only."""

import sys
from dataclasses import dataclass

import numpy as np
import turns

EVENTS_A_DEVICE = 20
SHAPE, SCALE = 2.0, 100.0
EFFECTS = np.array([0.3, -0.2, 0.1, 0.0, 0.15])
COVARIATES = [f"x{index}" for index in range(len(EFFECTS))]
KIJIMA_Q, REPAIR_COST, PM_COST = 0.5, 1.0, 5.0
SEEDS = range(1, 11)


@dataclass(frozen=True)
class Fleet:
    """One row a failure. Each record ends at its last failure."""

    attributes: np.ndarray
    device: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    @property
    def design(self):
        return self.attributes[self.device]


def simulated_fleet(job, rows):
    """Weibull wear-out. The Kijima fleet has no covariates, since its peer takes none."""
    rng, devices = np.random.default_rng(0), rows // EVENTS_A_DEVICE
    attributes = rng.normal(size=(devices, len(EFFECTS)))
    q, risk = (KIJIMA_Q, 1.0) if job == "kijima" else (1.0, np.exp(attributes @ EFFECTS))
    virtual_age, gaps = np.zeros(devices), []
    for _ in range(EVENTS_A_DEVICE):
        exposure = (virtual_age / SCALE) ** SHAPE + rng.exponential(size=devices) / risk
        gaps.append(SCALE * exposure ** (1 / SHAPE) - virtual_age)
        virtual_age = virtual_age + q * gaps[-1]
    ages = np.cumsum([np.zeros(devices), *gaps], axis=0).T
    return Fleet(
        attributes, np.arange(devices).repeat(EVENTS_A_DEVICE), ages[:, :-1].ravel(), ages[:, 1:].ravel()
    )


def measure(jobs):
    """Serve the job named on the command line.

    A job turns a fleet into its library's own input, and returns the call to time.
    """
    name, rows = sys.argv[1], int(sys.argv[2])
    fleet = simulated_fleet(name, rows)
    turns.serve(lambda _: jobs[name](fleet))

"""Devices differ for reasons that the record does not give: each has a gamma-distributed multiplier.

The multipliers are integrated out. With k = 1 / variance, a device that had N failures where L were expected
adds to the log-likelihood, in place of -L,

    log gamma(k + N) - log gamma(k) - N log k - (k + N) log(1 + L / k).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincinv, gammaln

from mendwise.arrays import Floats
from mendwise.models.intensity.component import Component, Components, Parameter, Values, toggled
from mendwise.models.intensity.context import Context
from mendwise.models.stored import stored
from mendwise.wording import figure


@stored("frailty")
@dataclass(frozen=True, eq=False)
class Frailty(Component):
    @property
    def answers(self) -> str | None:
        return "devices_differ"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("frailty_variance", 0.25, 1.2),)

    @property
    def label(self) -> str:
        return "devices differ"

    def effect(self, values: Values, time_unit: str) -> str:
        alike = 1 / np.median(values[0])
        worst = figure(round(float(gammaincinv(alike, 0.9) / alike), 1))
        return f"The worst tenth fail at least {worst} times as often as the average device of their kind."

    def prior_odds(self, context: Context) -> float:
        return 0.5

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        if context.watched_devices >= 3:
            yield toggled(model, cls())


def pooled(alike: Floats, failures: Floats, expected: Floats) -> Floats:
    """The formula above for k = `alike`, summed over the devices along the last axis."""
    failed = failures[..., failures.reshape(-1, failures.shape[-1])[0] > 0]
    counted = (gammaln(alike + failed) - gammaln(alike) - failed * np.log(alike)).sum(axis=-1)
    return np.asarray(counted - ((alike + failures) * np.log1p(expected / alike)).sum(axis=-1))

"""The failures to come under all the plausible models together: in all, by mode, by device and by period."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaincinv

from mendwise.arrays import Floats, Ints
from mendwise.errors import Notice
from mendwise.models.options import Progress, no_progress
from mendwise.planning.forecasts.counts import Count, Mixture
from mendwise.planning.forecasts.effort import setting_of
from mendwise.planning.forecasts.paths import Futures, Setting, blocks_of
from mendwise.planning.forecasts.simulations import DeviceMeans, Mode, Spread, simulated_candidates, spread_of
from mendwise.planning.scenarios.draws import quantile
from mendwise.planning.scenarios.scenarios import Scenarios
from mendwise.wording import percent

_WILD = 20
_WILDEST_SHARE = 0.05
"""In the mean, the draws of this top share count for at most `_WILD` times the typical one."""
_SHARE_DRAWS = 512
_FIRST_PART = 0.8
"""The share of the time that goes into simulating every device."""


@dataclass(frozen=True, eq=False)
class Failures:
    """Sequences have an entry for each model."""

    setting: Setting
    devices: Ints
    means: Sequence[DeviceMeans]
    spreads: Sequence[Spread]

    @cached_property
    def weights(self) -> list[float]:
        return [candidate.weight for candidate in self.setting.scenarios.candidates]

    @cached_property
    def total(self) -> Mixture:
        return self._mixture([spread.counts[None] for spread in self.spreads])

    @cached_property
    def by_device(self) -> Floats:
        each = zip(self.means, self._model_totals, strict=True)
        return self.averaged([m.expected * total / max(m.totals[None], 1e-300) for m, total in each])

    @cached_property
    def by_period(self) -> Floats:
        each = zip(self.spreads, self._model_totals, strict=True)
        return self.averaged([spread.failures_by_period * total for spread, total in each])

    @cached_property
    def replacements_by_period(self) -> Floats:
        each = zip(self.spreads, self.means, strict=True)
        return self.averaged([spread.replacements_by_period * m.replacements.sum() for spread, m in each])

    def averaged(self, by_model: Sequence[Floats | float]) -> Floats:
        return np.tensordot(self.weights, np.array(by_model), 1)

    def by_mode(self, recorded: Mapping[str, int]) -> dict[str, Mixture]:
        """Given each mode's failures on record. Modes that a model does not tell apart share what is left."""
        told = {mode for spread in self.spreads for mode in spread.counts if mode is not None}
        mixtures: dict[str | int, Mixture] = {}
        for mode, count in recorded.items():
            if (alike := mode if mode in told else count) not in mixtures:
                mixtures[alike] = self._mixture(
                    [self._of_mode(s.counts, mode, recorded) for s in self.spreads]
                )
        return {mode: mixtures[mode if mode in told else count] for mode, count in recorded.items()}

    def _of_mode(self, counts: Mapping[Mode, Count], mode: str, recorded: Mapping[str, int]) -> Count:
        if mode in counts:
            return counts[mode]
        whole, options = counts[None], self.setting.scenarios.options
        told = [name for name in counts if name in recorded]
        left = np.maximum(whole.means - sum(counts[name].means for name in told), 0.0)
        rest = whole.thinned(left / np.maximum(whole.means, 1e-300))
        own, others = recorded[mode], sum(n for name, n in recorded.items() if name not in (mode, *told))
        if not (options.uncertainty and own and others):
            return rest.thinned(np.array(own / max(own + others, 1)))
        # Each draw meets shares from all over their beta distribution, by steps of the golden ratio.
        means = np.sort(rest.means).repeat(-(-_SHARE_DRAWS // len(rest.means)))
        shares = betaincinv(own, others, (np.arange(len(means)) * 0.6180339887 + 0.5) % 1)
        shares *= own / (own + others) / max(float(np.average(shares, weights=means + 1e-300)), 1e-300)
        return replace(rest, means=means).thinned(shares)

    def _mixture(self, counts: Sequence[Count]) -> Mixture:
        mean = self.averaged(
            [count.means.mean() * kept for count, kept in zip(counts, self._kept, strict=True)]
        )
        return Mixture(counts, self.weights, float(mean))

    @cached_property
    def _model_totals(self) -> list[float]:
        return [s.counts[None].means.mean() * kept for s, kept in zip(self.spreads, self._kept, strict=True)]

    @cached_property
    def _kept(self) -> list[float]:
        """The share of each model's mean that is left once a few wild draws no longer rule it."""
        means = [spread.counts[None].means for spread in self.spreads]
        weights = np.concatenate(
            [np.full(len(m), w / len(m)) for m, w in zip(means, self.weights, strict=True)]
        )
        typical, high = (quantile(np.concatenate(means), weights, s) for s in (0.5, 1 - _WILDEST_SHARE))
        ceiling = max(_WILD * float(typical), float(high), _WILD)
        return [float(np.minimum(m, ceiling).mean() / m.mean()) if m.any() else 1.0 for m in means]

    def notices(self) -> Iterator[Notice]:
        if (share := float(self.averaged([means.ran_away for means in self.means]))) > 0.01:
            yield Notice(
                "runaway_failures",
                f"In {percent(share)} of the devices' simulated futures, failures come ever faster. They "
                "were cut off, so the figures are too low if the model is right. Shorten `horizon`.",
            )
        if self.total.mean < 0.9 * self.averaged(
            [spread.counts[None].means.mean() for spread in self.spreads]
        ):
            yield Notice(
                "wild_draws",
                f"A few plausible parameter values predict over {_WILD} times the typical failures. "
                "They are capped in the mean, but not in the interval or the stock.",
            )
        if (share := float(self.averaged([spread.beyond_data for spread in self.spreads]))) > 0.25:
            yield Notice(
                "extrapolation",
                f"Of the expected failures, {percent(share)} fall where a device is older, in the model's "
                "terms, than any in the record. They rest on the model's form, not on data.",
            )


def failures_of(
    scenarios: Scenarios,
    devices: Ints,
    horizon: Floats | float,
    *,
    with_downtime: bool,
    periods: int = 1,
    by_mode: bool = False,
    examine: Callable[[slice, list[Futures]], None] | None = None,
    progress: Progress = no_progress,
) -> Failures:
    """`examine` is shown each block's place among `devices`, and its futures under each model."""
    setting, steps = setting_of(scenarios, devices, horizon, with_downtime)
    models = simulated_candidates(setting, len(devices), steps, by_mode)
    means = [DeviceMeans.empty(len(devices)) for _ in models]
    for place, block in blocks_of(setting, devices, models[0].paths):
        progress(_FIRST_PART * place.start / len(devices))
        futures = [model.futures(block) for model in models]
        for own, each in zip(means, futures, strict=True):
            own.add(place, each.tally(by_mode=by_mode))
        if examine:
            examine(place, futures)
    spreads = []
    for model, own in zip(models, means, strict=True):
        progress(_FIRST_PART + (1 - _FIRST_PART) * model.number / len(models))
        spreads.append(spread_of(model, devices, own, periods))
    return Failures(setting, devices, means, spreads)

"""The failure rate by age: kernel-weighted failures over kernel-weighted exposure.

Smoothing both handles late entry, the ends of the record and thin stretches alike. Ages are binned first,
so that a bootstrap resample costs the same for any size of fleet.
"""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.models.report import finites
from mendwise.summaries.lives import Lives

_POINTS = 101
_BINS = 500
_PARTS = 50
_MOST_GROUPS = 1000
"""A larger fleet is dealt at random into this many groups, which are resampled in place of its devices."""


@dataclass(frozen=True, kw_only=True)
class FailureRate:
    """Failures per device and unit of age. Null where no device was watched within a bandwidth."""

    bandwidth: float
    """The half-width of the Epanechnikov kernel."""
    age: tuple[float, ...]
    """Evenly spaced ages, from the youngest that was watched to the oldest."""
    rate: tuple[float | None, ...]
    """The smoothed rate at each age."""
    lower: tuple[float | None, ...]
    """The band's lower edge."""
    upper: tuple[float | None, ...]
    """The band's upper edge."""


def failure_rate(
    lives: Lives,
    device_ids: tuple[str, ...],
    bandwidth: float | None,
    level: float,
    resamples: int,
    seed: int,
) -> FailureRate:
    rng = np.random.default_rng(seed)
    youngest, span = lives.ages[0], lives.ages[-1] - lives.ages[0]
    place = (lives.ages - youngest) / span
    width = _usual_width(lives, place) if bandwidth is None else max(min(bandwidth / span, 1e6), 0.01)
    failures, exposure = _binned(lives, place * _BINS, _groups(lives, device_ids, rng))

    points, centres = np.linspace(0, 1, _POINTS), (np.arange(_BINS) + 0.5) / _BINS
    kernel = np.maximum(1 - ((centres[:, None] - points) / width) ** 2, 0)
    counts, failures, exposure = failures.sum(axis=0), failures @ kernel, exposure @ kernel * (span / _BINS)
    exposure[:, exposure.sum(axis=0) <= 1e-12 * span] = np.nan
    watched, tail = exposure.sum(axis=0), (1 - level) / 2

    # Reweighting failures shows chance alone. One more failure keeps the upper limit off zero.
    by_chance = rng.gamma(counts, size=(resamples, _BINS)) @ kernel
    lower = np.quantile(by_chance, tail, axis=0) / watched
    upper = np.quantile(by_chance + rng.exponential(size=(resamples, 1)), 1 - tail, axis=0) / watched
    # Reweighting devices also shows how they differ, but only where several were watched.
    weights = rng.exponential(size=(resamples, len(failures)))
    by_device = np.quantile((weights @ failures) / (weights @ exposure), [tail, 1 - tail], axis=0)
    return FailureRate(
        bandwidth=float(width * span),
        age=tuple((youngest + points * span).tolist()),
        rate=finites(failures.sum(axis=0) / watched),
        lower=finites(np.minimum(lower, by_device[0])),
        upper=finites(np.maximum(upper, by_device[1])),
    )


def _usual_width(lives: Lives, place: Floats) -> float:
    """As a share of the span. It errs narrow, since a band allows for noise but not for blurring."""
    failed = np.bincount(lives.event_age, lives.failures, len(place))
    spacing = np.diff(place[failed > 0])
    # Ages that were rounded, say to whole months, must not show as spikes.
    coarsest = 2 * np.median(spacing) if len(spacing) else 0.5
    return float(np.clip(max(0.6 * failed.sum() ** (-1 / 3), coarsest), 0.02, 0.5))


def _groups(lives: Lives, device_ids: tuple[str, ...], rng: np.random.Generator) -> Ints:
    """Each life's group. Devices are taken by id, so that their order in the fleet does not matter."""
    devices = np.array(sorted(np.unique(lives.device).tolist(), key=device_ids.__getitem__))
    group = np.zeros(len(device_ids), dtype=np.intp)
    group[devices] = rng.permutation(len(devices)) % _MOST_GROUPS
    return group[lives.device]


def _spread(lives: Lives, place: Floats, group: Ints, groups: int) -> Floats:
    """By group and bin, the failures that are known only to lie in a period, laid evenly over it."""
    own = np.flatnonzero(lives.is_failure & (lives.period > 0))
    width = lives.period[own] / (lives.ages[-1] - lives.ages[0]) * _BINS
    totals = np.zeros(groups * _BINS)
    for part in (np.arange(_PARTS) + 0.5) / _PARTS:
        bins = np.clip(place[lives.event_age[own]] - part * width, 0, _BINS - 1).astype(np.intp)
        np.add.at(totals, group[lives.event_life[own]] * _BINS + bins, lives.failures[own] / _PARTS)
    return totals.reshape(groups, -1)


def _binned(lives: Lives, place: Floats, group: Ints) -> tuple[Floats, Floats]:
    """Failures and exposure, by group and bin. `place` gives each age in bins."""
    groups = int(group.max()) + 1
    # Rounded, so that an age on an edge stays on the same side in any unit.
    bins = np.clip(np.ceil(place.round(6)) - 1, 0, _BINS - 1).astype(np.intp)

    def table(rows: Ints, ages: Ints, weights: Floats | None = None) -> Floats:
        return (
            np.bincount(rows * _BINS + bins[ages], weights, groups * _BINS).reshape(groups, -1).astype(float)
        )

    whole = np.cumsum(table(group, lives.entry) - table(group, lives.exit), axis=1)
    into_bin = place - bins
    partial = table(group, lives.exit, into_bin[lives.exit]) - table(
        group, lives.entry, into_bin[lives.entry]
    )
    timed = lives.is_failure & (lives.period == 0)
    failures = table(
        group[lives.event_life[timed]], lives.event_age[timed], lives.failures[timed].astype(float)
    )
    return failures + _spread(lives, place, group, groups), np.maximum(whole + partial, 0)

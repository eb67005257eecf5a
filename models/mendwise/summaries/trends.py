"""Whether failures come faster or slower with age. Each life is compared with itself alone."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.special import chdtr, chdtrc, ndtr

from mendwise.arrays import Floats, Ints, previous, run_starts, total_by
from mendwise.summaries.lives import Lives

Trend: TypeAlias = Literal["worsening", "improving", "none_found", "undetermined"]

_CONSTANT_RATE = "Each device fails at its own constant rate."
_RENEWAL = "Each device's times between failures are independent and alike."
_FEWEST_FOR_A_NORMAL = 3
_MOST_UNTIMED = 0.1


@dataclass(frozen=True, kw_only=True)
class TrendTest:
    """A two-sided test. `undetermined`, with null figures, where too few failures inform it."""

    name: str
    """`laplace`, `mil_hdbk_189` or `lewis_robinson`."""
    null: str
    """What the test takes for no trend."""
    statistic: float | None = None
    """Standard normal, or chi-squared where it has `df`."""
    df: int | None = None
    """The degrees of freedom of a chi-squared statistic."""
    p_value: float | None = None
    """How often a fleet without a trend would show one this strong."""
    trend: Trend = "undetermined"
    """Whether failures come faster with age, or slower."""


def trend_tests(lives: Lives, level: float) -> tuple[TrendTest, ...]:
    failed = lives.is_failure
    life, age = lives.event_life[failed], lives.event_age[failed]
    count, period = lives.failures[failed], lives.period[failed]
    # A failure that ends its record set the length of the window, and is no draw from within it.
    inside = ~(np.roll(run_starts(life), -1) & (age == lives.exit[life]) & ~lives.is_count[failed])
    entry, exit_ = lives.ages[lives.entry[life[inside]]], lives.ages[lives.exit[life[inside]]]
    elapsed, window = lives.ages[age[inside]] - period[inside] / 2 - entry, exit_ - entry
    laplace = _laplace(elapsed, window, count[inside], level)
    # Only Laplace's sum is left unbiased by taking a period's middle for its failures' times.
    if count[period > 0].sum() > _MOST_UNTIMED * count.sum():
        return (
            laplace,
            TrendTest(name="mil_hdbk_189", null=_CONSTANT_RATE),
            TrendTest(name="lewis_robinson", null=_RENEWAL),
        )
    gapped = ~np.isin(life, life[count > 1])
    return (
        laplace,
        _military_handbook(elapsed, window, count[inside], level),
        _lewis_robinson(lives, life[gapped], age[gapped], level),
    )


def _laplace(elapsed: Floats, window: Floats, count: Ints, level: float) -> TrendTest:
    """At a constant rate, failures fall uniformly over their window."""
    if count.sum() < _FEWEST_FOR_A_NORMAL:
        return TrendTest(name="laplace", null=_CONSTANT_RATE)
    z = np.sum(count * (elapsed - window / 2)) / np.sqrt(np.sum(count * window**2) / 12)
    return _verdict("laplace", _CONSTANT_RATE, z, ndtr(-z), ndtr(z), level)


def _military_handbook(elapsed: Floats, window: Floats, count: Ints, level: float) -> TrendTest:
    if not (df := 2 * int(count.sum())):
        return TrendTest(name="mil_hdbk_189", null=_CONSTANT_RATE)
    total = 2 * np.sum(count * np.log(window / elapsed))
    return _verdict("mil_hdbk_189", _CONSTANT_RATE, total, chdtr(df, total), chdtrc(df, total), level, df)


def _lewis_robinson(lives: Lives, life: Ints, age: Ints, level: float) -> TrendTest:
    """Laplace's sum over the complete gaps, divided by its spread when each life's gaps are shuffled.

    Cut-off gaps are left out: they are not like the others, and would add up to a false trend in a fleet.
    """
    first = run_starts(life)
    gap = lives.ages[age] - previous(lives.ages[age], first)
    complete = ~first | lives.from_new[life]
    life, gap = life[complete], gap[complete]
    count = np.bincount(life, minlength=len(lives)).astype(float)
    position = np.arange(len(life)) - (np.cumsum(count) - count)[life]
    excess = gap - total_by(life, gap, len(lives))[life] / count[life]
    variance = np.sum(excess**2 * (count * (count + 1))[life]) / 12
    all_equal = np.sum(excess**2) <= 1e-18 * np.sum(gap**2)
    if all_equal or np.sum(position > 0) < _FEWEST_FOR_A_NORMAL:
        return TrendTest(name="lewis_robinson", null=_RENEWAL)
    z = -np.sum(position * excess) / np.sqrt(variance)
    return _verdict("lewis_robinson", _RENEWAL, z, ndtr(-z), ndtr(z), level)


def _verdict(
    name: str, null: str, statistic: float, worse: float, better: float, level: float, df: int | None = None
) -> TrendTest:
    """`worse` and `better` are the one-sided p-values."""
    p_value = float(min(2 * worse, 2 * better, 1))
    trend: Trend = "none_found" if p_value >= 1 - level else "worsening" if worse < better else "improving"
    return TrendTest(name=name, null=null, statistic=float(statistic), df=df, p_value=p_value, trend=trend)

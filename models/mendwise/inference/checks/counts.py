"""Observed against expected failures, by device and by age."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import pdtrik

from mendwise.arrays import Floats
from mendwise.inference.checks.residuals import PERIODS, Account
from mendwise.inference.checks.results import MOST_DEVICES, DeviceCount, PeriodCount


def device_counts(account: Account, level: float) -> tuple[DeviceCount, ...]:
    observed, expected = account.by_device()
    watched = np.unique(account.histories.spells.device[account.rows])
    # Square roots put a busy device's excess and a quiet one's on the same scale.
    order = watched[
        np.argsort((np.sqrt(expected + 0.375) - np.sqrt(observed + 0.375))[watched], kind="stable")
    ]
    if len(order) > MOST_DEVICES:
        order = np.append(order[: MOST_DEVICES // 2], order[-MOST_DEVICES // 2 :])
    counts, names = _counts(observed[order], expected[order], level), account.histories.device_ids
    return tuple(
        DeviceCount(device=names[device], **count) for device, count in zip(order, counts, strict=True)
    )


def period_counts(account: Account, level: float) -> tuple[PeriodCount, ...]:
    """Equal stretches of age, as many as leave about five failures in each."""
    periods = int(np.clip(account.observed.sum() // 5, 2, PERIODS))
    edges = np.linspace(account.age.min(), (account.age + account.length).max(), periods + 1)
    so_far = account.up_to(account.age, edges[1:], np.ones(len(account.rows)))
    observed, expected = (np.maximum(np.diff(total, prepend=0), 0) for total in so_far)
    rows = zip(edges[:-1].tolist(), edges[1:].tolist(), _counts(observed, expected, level), strict=True)
    return tuple(PeriodCount(start=start, end=end, **count) for start, end, count in rows)


def _counts(observed: Floats, expected: Floats, level: float) -> Iterator[dict[str, Any]]:
    """The range is a Poisson one, which is a rough guide where failures change the rate."""
    lower, upper = (np.ceil(np.nan_to_num(pdtrik((1 + side * level) / 2, expected))) for side in (-1, 1))
    for seen, mean, low, high in zip(observed, expected, lower, upper, strict=True):
        yield {"observed": round(seen), "expected": float(mean), "lower": int(low), "upper": int(high)}

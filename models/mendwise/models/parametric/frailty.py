"""Gamma frailty: what a device's own record says of its multiplier.

With variance v, a device that had N failures where L were expected has a gamma multiplier of
shape 1 / v + N and rate 1 / v + L.
"""

import numpy as np
from scipy.special import gammaincinv

from mendwise.arrays import Floats, run_starts, running_total, total_by
from mendwise.histories import Histories, Spells
from mendwise.models.autodiff.special import logrel
from mendwise.models.process import Compensator
from mendwise.models.report import DeviceFrailty

_NO_VARIANCE = 1e-9


def multiplier(
    variance: Floats | float, failures: Floats, expected: Floats, uniforms: Floats | float
) -> Floats:
    """The `uniforms` quantile."""
    prior = 1 / np.maximum(variance, _NO_VARIANCE)
    quantile = gammaincinv(np.where(variance > _NO_VARIANCE, prior + failures, 1), uniforms) / (
        prior + expected
    )
    return np.where(variance > _NO_VARIANCE, quantile, 1.0)


def record_so_far(spells: Spells, expected: Floats) -> tuple[Floats, Floats]:
    """The device's observed and expected failures before each spell."""
    new_device = run_starts(spells.device)
    failures, total = running_total(spells.failures, new_device), running_total(expected, new_device)
    return failures - spells.failures, np.maximum(total - expected, 0)


def with_frailty(plain: Compensator, spells: Spells, variance: float) -> Compensator:
    """Average over the multiplier, given only what came before."""
    failures, earlier = record_so_far(spells, plain.expected)
    scaled = plain.expected / (1 + variance * earlier)
    with np.errstate(all="ignore"):
        expected = (1 + variance * failures) * scaled * logrel(variance * scaled)
    before = failures.round().astype(int)
    counted = np.append(0.0, np.cumsum(np.log1p(variance * np.arange((before + spells.failures).max()))))
    learned = counted[before + spells.failures] - counted[before]
    learned -= spells.failures * np.log1p(variance * (earlier + plain.expected))
    return Compensator(expected, plain.log_intensity + learned)


def ranked_devices(
    histories: Histories, plain: Compensator, variance: float, level: float
) -> tuple[DeviceFrailty, ...]:
    spells, count = histories.spells, histories.device_count
    failures = total_by(spells.device, spells.failures, count)
    expected = total_by(spells.device, plain.expected, count)
    mean = (1 + variance * failures) / (1 + variance * expected)
    lower, upper = (multiplier(variance, failures, expected, (1 + side * level) / 2) for side in (-1, 1))
    return tuple(
        DeviceFrailty(
            device=histories.device_ids[device],
            frailty=float(mean[device]),
            lower=float(lower[device]),
            upper=float(upper[device]),
            failures=int(failures[device]),
            expected_failures=float(expected[device]),
        )
        for device in np.lexsort((expected - failures, -mean))
    )

"""What a backtest's folds show, in words."""

from collections.abc import Iterator, Sequence

from mendwise.errors import Notice
from mendwise.planning.backtests.results import Fold
from mendwise.wording import figure, many

_ENOUGH_FAILURES = 20
_A_DRAW = 0.05
"""Deviances within this share of each other are as good as equal."""


def simple_deviances(folds: Sequence[Fold]) -> dict[str, float]:
    """Summed over all devices of all folds, the better first."""
    sums = {
        "one constant rate": sum(fold.constant_rate_deviance * fold.devices for fold in folds),
        "each device's own past rate": sum(fold.own_rate_deviance * fold.devices for fold in folds),
    }
    return dict(sorted(sums.items(), key=lambda pair: pair[1]))


def deviance_ratio(folds: Sequence[Fold]) -> float | None:
    simple = min(simple_deviances(folds).values())
    return sum(fold.deviance * fold.devices for fold in folds) / simple if simple > 1e-9 else None


def explanation(folds: Sequence[Fold], level: float) -> str:
    actual, expected = sum(fold.actual for fold in folds), sum(fold.failures.mean for fold in folds)
    sentences = [
        f"From {many(len(folds), 'cutoff')}, the model expected {figure(expected)} failures, and {actual:,} "
        f"came. Its {100 * level:g}% interval held the actual number in {sum(f.covered for f in folds)} of "
        f"{len(folds)}."
    ]
    if actual < _ENOUGH_FAILURES:
        sentences.append("That is too few failures to tell a good model from a poor one.")
    elif (ratio := deviance_ratio(folds)) is not None:
        verdict = (
            "about as good as" if abs(ratio - 1) <= _A_DRAW else "better than" if ratio < 1 else "worse than"
        )
        rival = next(iter(simple_deviances(folds)))
        sentences.append(
            f"Device by device it was {verdict} the better simple rule, {rival}, "
            f"with {ratio:.2f} times its deviance."
        )
    if any(fold.later_devices for fold in folds):
        sentences.append(
            "Devices that came into service after a cutoff are left out of its forecast and count."
        )
    return " ".join(sentences)


def notices(folds: Sequence[Fold]) -> Iterator[Notice]:
    if (actual := sum(fold.actual for fold in folds)) < _ENOUGH_FAILURES:
        yield Notice(
            "record_too_short",
            f"The record is too short to judge the model: it has {many(actual, 'failure')} to score on, and "
            f"that takes {_ENOUGH_FAILURES} or more.",
        )

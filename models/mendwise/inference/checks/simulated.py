"""P-values by parametric bootstrap: replay the record, fit again, and see how far each sum strays."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.inference.checks.residuals import Account, Key, ReadingPoints
from mendwise.inference.checks.results import CheckOptions
from mendwise.inference.intervals.resampling import failed_refits
from mendwise.models.options import Progress
from mendwise.models.process import Process
from mendwise.models.report import Curve, HypothesisTest, curve
from mendwise.simulation.replay import replays

NULLS = {
    "rescaled_residuals": "The gaps between failures are distributed as the model says.",
    "age": "The model follows the failure rate at every age.",
    "time_since_pm": "The model follows the failure rate from one PM to the next.",
    "earlier_repairs": "The model follows the failure rate as repairs add up.",
    "devices": "The devices differ no more than the model allows.",
    "functional_form": "The log of the failure rate is a straight line in {}.",
    "proportionality": "The effect of {} is the same at all times.",
    "link": "The covariates' effects multiply.",
}


@dataclass(frozen=True)
class Evidence:
    tests: tuple[HypothesisTest, ...] = ()
    curves: tuple[Curve, ...] = ()
    p_value: float | None = None
    """Of the tests together."""
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class _Reading:
    plots: dict[Key, Floats]
    statistics: Floats


def simulated_evidence(
    account: Account,
    refit: Callable[[Histories], Process | None],
    resamples: int,
    options: CheckOptions,
    progress: Progress,
) -> Evidence:
    points = ReadingPoints.of(account)
    real, simulated = _read(points, account), []
    for done, histories in enumerate(replays(account.process, account.histories, resamples, options.seed)):
        progress(done / resamples)
        try:
            process = refit(histories)
            reading = _read(points, Account(process, histories)) if process else None
        except InsufficientData:
            continue
        if reading and np.isfinite(reading.statistics).all():
            simulated.append(reading)
    curves = tuple(
        curve(key.name, grid, real.plots[key], _band(simulated, key, options.level), parameter=key.parameter)
        for key, grid in points.grids.items()
        if key.name != "devices"
    )
    if not resamples:
        return Evidence(curves=curves)
    notices = failed_refits(len(simulated), resamples)
    # The real record is one more draw under the model, so its rank among all of them is the p-value.
    table = np.array([reading.statistics for reading in (real, *simulated)])
    telling = table.std(axis=0) > 1e-4
    tests = tuple(
        HypothesisTest(
            name=key.name,
            null=NULLS[key.name].format(key.parameter),
            parameter=key.parameter,
            statistic=float(column[0]),
            p_value=float(np.mean(column >= column[0])),
        )
        for key, column, tells in zip(points.grids, table.T, telling, strict=True)
        if tells
    )
    worst = ((table - table.mean(axis=0)) / table.std(axis=0))[:, telling].max(axis=1, initial=-np.inf)
    return Evidence(tests, curves, float(np.mean(worst >= worst[0])) if tests else None, tuple(notices))


def _read(points: ReadingPoints, account: Account) -> _Reading:
    sums, size = dict(points.sums(account)), np.sqrt(account.observed.sum())
    statistics = [
        sum_[0] if key.name == "devices" else np.abs(sum_).max() / size for key, sum_ in sums.items()
    ]
    return _Reading(sums | {Key("rescaled_residuals"): account.rescaled()[0]}, np.array(statistics))


def _band(simulated: list[_Reading], key: Key, level: float) -> list[Floats] | None:
    if not simulated:
        return None
    plots = np.sort([reading.plots[key] for reading in simulated], axis=0)
    # A replay's longest gap may stop short of the grid's end, and those blanks sort last.
    last, points = np.maximum(np.isfinite(plots).sum(axis=0) - 1, 0), np.arange(plots.shape[1])
    return [plots[np.rint(last * (1 + side * level) / 2).astype(int), points] for side in (-1, 1)]

"""The lives in a record, for a Weibull probability plot: each from as good as new to its first failure."""

from dataclasses import replace

import numpy as np

from mendwise.histories import Histories, Kind
from mendwise.histories.practice import tasks_of
from mendwise.models.fit import Fit
from mendwise.models.lives.probability_plots import with_probability_plots
from mendwise_service.reports.content import Lives


def lives_of(fit: Fit, histories: Histories) -> Lives | None:
    """None where nothing on record renews a device, or the times of failures are not known."""
    spells, kinds = histories.spells, _renewing(fit, histories)
    if not kinds or not np.isnan(histories.events.failed_after).all():
        return None
    renewed = np.any([spells.opened_by(kind) for kind in kinds], axis=0)
    life = np.cumsum(begins := renewed | spells.new_life) - 1
    first = np.flatnonzero(begins)
    earlier = np.cumsum(spells.failures) - spells.failures
    # A life counts only if its start was seen, and only until it first fails.
    unseen_start = ~spells.observed | (spells.born == 0) & ~renewed & histories.past_unknown[spells.device]
    counted = (earlier == earlier[first][life]) & ~unseen_start[first][life] & spells.observed
    watched = np.bincount(life, spells.length * counted).astype(np.float64)
    ended = (np.bincount(life, spells.failures * counted) > 0)[watched > 0].astype(np.intp)
    lengths = watched[watched > 0]
    plotted = with_probability_plots(replace(fit.report, curves=(), derived=()), 0 * lengths, lengths, ended)
    if not plotted.curves:
        return None
    figures = {estimate.name: estimate.estimate for estimate in plotted.derived}
    return Lives(
        renewed_by=tuple(kind.name.lower() for kind in kinds),
        failed=int(ended.sum()),
        survived=int(len(ended) - ended.sum()),
        points=plotted.curves[0],
        line=plotted.curves[1],
        shape=figures["weibull_plot_shape"],
        scale=figures["weibull_plot_scale"],
    )


def _renewing(fit: Fit, histories: Histories) -> list[Kind]:
    """The work on record that the fit takes to leave a device as good as new."""
    model = fit.report.leaderboard[0] if fit.report.leaderboard else fit.options
    # Of several tasks, each renews at most its own part.
    has_one_task = len(tasks_of(histories)) == 1
    renews = {
        Kind.REPAIR: model.repair_effect == "perfect",
        Kind.PM: model.pm_effect == "perfect" and has_one_task,
        Kind.OVERHAUL: model.overhaul_effect == "perfect",
        Kind.REPLACEMENT: True,
    }
    return [kind for kind, does in renews.items() if does and (histories.events.kind == kind).any()]

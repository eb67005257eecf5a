"""Whether the leading model reproduces the record: failures seen and expected, along each clock."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.inference.choice.plausible import Choice
from mendwise.models.intensity.component import ALL_MODES
from mendwise.models.intensity.likelihood import account_of
from mendwise.models.intensity.timeline import Timeline

_BINS, _FEWEST_EXPECTED = 8, 8
_SIGNIFICANT = 1e-3
_MATERIAL = 0.2
"""The typical share by which the bins must be off. A long record shows up faults too small to matter."""
_OFFSETS = np.array([0.0, 1 / 32, 1 / 8, 1 / 4, 1 / 2, 1, 1.5, 2, 3])
"""In typical spells."""


def poor_fit(choice: Choice) -> tuple[Notice, ...]:
    histories, model = choice.blocks[0].histories, choice.leader
    if not np.isnan(histories.events.failed_after).all():
        return ()
    spells, day = histories.spells, histories.events.precision.max()
    offsets = _OFFSETS * spells.length[spells.observed].mean()
    offsets = np.unique(np.ceil(offsets / day) * day if day else offsets)
    timeline = Timeline(histories, choice.facts.usual_intervals, offsets[1:].tolist())
    with np.errstate(all="ignore"):
        frailty = account_of(model.structure, model.estimate[None], timeline).mean_frailty[0, timeline.device]
    expected = model.expected_failures(timeline, frailty)
    seen = np.bincount(timeline.orders.row[timeline.breakdown], minlength=len(timeline)).astype(float)
    # A row counts where the last fixed offset put it, so that its bin does not depend on whether it fails.
    within = timeline.age - spells.start[timeline.spell]
    past = within - offsets[np.searchsorted(offsets, within * (1 + 1e-9), side="right") - 1]
    clocks = dict(_clocks(timeline, choice, past))
    misfits = {name: _misfit(clock, seen, expected, len(clocks)) for name, clock in clocks.items()}
    if not (
        poor := [
            name
            for name in sorted(misfits, key=misfits.__getitem__, reverse=True)
            if misfits[name] > _MATERIAL
        ]
    ):
        return ()
    message = (
        f"No model reproduces how failures vary with {', or with '.join(poor)}: the best is off by about "
        f"{misfits[poor[0]]:.0%} there. Treat what is built on this fit as rough. Look for unlike devices in "
        "one group, orders of the wrong type, or a change in how work was recorded."
    )
    return (Notice("poor_fit", message),)


def _clocks(timeline: Timeline, choice: Choice, past: Floats) -> Iterator[tuple[str, Floats]]:
    yield "age", timeline.age - past
    yield (
        "the time since the last repair",
        timeline.since(timeline.repairs(ALL_MODES.holds) > 0) - past,
    )
    for name in choice.context.tasks:
        title = "PM" if name == "unspecified" else f'"{name}"'
        yield f"the time since the last {title}", timeline.since(timeline.times_done(name) > 0) - past


def _misfit(clock: Floats, seen: Floats, expected: Floats, tests: int) -> float:
    """The typical relative error over bins of equal expectation, or zero where chance explains it."""
    if (bins := min(_BINS, int(expected.sum() / _FEWEST_EXPECTED))) < 2:
        return 0.0
    clock = clock.astype(np.float32)  # Rounding must not part rows that begin at one offset.
    edges = np.quantile(clock, np.arange(1, bins) / bins, weights=expected, method="inverted_cdf")
    place = np.searchsorted(np.unique(edges), clock - 1e-6 * clock.max())
    found, wanted = np.bincount(place, seen), np.bincount(place, expected)
    statistic = float(((found - wanted) ** 2 / np.maximum(wanted, 1.0)).sum())
    return (
        float(np.sqrt((statistic - bins) / seen.sum()))
        if chdtrc(bins - 1, statistic) * tests < _SIGNIFICANT
        else 0.0
    )

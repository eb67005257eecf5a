"""The ages over which each life was watched. A replacement ends one life and begins the next."""

from dataclasses import dataclass

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, run_starts
from mendwise.histories import Histories
from mendwise.histories.spells import SAME_INSTANT


@dataclass(frozen=True, eq=False)
class Lives:
    """One row for each life that was observed, over (entry, exit]. Ages are positions in `ages`."""

    ages: Floats
    """Every distinct age, ascending. Those that differ only by rounding are one."""
    device: Ints
    entry: Ints
    exit: Ints
    events: Ints
    """The observed events, as positions in the history."""
    event_life: Ints
    event_age: Ints
    failures: Ints
    """How many each event stands for."""
    is_count: Flags
    period: Floats
    """How long before its event a failure may have fallen."""
    from_new: Flags
    """For each life, whether it was watched from a known age of zero."""

    @property
    def is_failure(self) -> Flags:
        return self.failures > 0

    def __len__(self) -> int:
        return len(self.device)

    def at_risk(self) -> Floats:
        """How many lives were being watched just before each age."""
        size = len(self.ages) + 1
        change = np.bincount(self.entry + 1, minlength=size) - np.bincount(self.exit + 1, minlength=size)
        return np.cumsum(change[:-1], dtype=float)


def observed_lives(histories: Histories) -> Lives:
    spells = histories.spells
    first = spells.observed & ~np.roll(spells.observed, 1)
    last = spells.observed & ~np.roll(spells.observed, -1)
    # An event is observed if the spell that it ends is. One at age zero ends none.
    events = np.flatnonzero(spells.observed[spells.event_spell - 1] & ~spells.new_life[spells.event_spell])
    ended = spells.event_spell[events] - 1

    knots = np.concatenate([np.flatnonzero(first), np.flatnonzero(last) + 1, ended + 1])
    ages, position = _distinct(spells.start[knots], spells.born[knots])
    entry, exit_, event_age = np.split(position, [first.sum(), 2 * first.sum()])
    life = np.cumsum(first)[ended] - 1
    period = np.nan_to_num(histories.events.time[events] - histories.events.failed_after[events])
    return Lives(
        ages=ages,
        device=spells.device[first],
        entry=entry,
        exit=exit_,
        events=events,
        event_life=life,
        event_age=event_age,
        failures=histories.events.failures[events],
        is_count=~np.isnan(histories.events.count[events]),
        period=np.minimum(period, ages[event_age] - ages[entry[life]]),
        from_new=(ages[entry] == 0)
        & ~(histories.age_unknown[spells.device[first]] & (spells.born[first] == 0)),
    )


def _distinct(ages: Floats, born: Floats) -> tuple[Floats, Ints]:
    """An age is a difference from `born`, so its rounding error grows with both."""
    order = np.argsort(ages)
    ascending, error = ages[order], SAME_INSTANT / 2 * (ages + born)[order]
    new = run_starts(ascending)
    new[1:] &= np.diff(ascending) > np.maximum(error[1:], error[:-1])
    position = np.empty_like(order)
    position[order] = np.cumsum(new) - 1
    return ascending[new], position

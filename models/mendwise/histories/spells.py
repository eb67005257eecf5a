"""Histories cut into spells: stretches of one life in which nothing happens."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags, Floats, Ints, latest, pick, previous, run_starts
from mendwise.histories.records import Kind

SAME_INSTANT = 1e-12
"""Times closer than this share of themselves differ only by rounding."""


@dataclass(frozen=True, eq=False)
class Spells:
    """One row for each instant at which something happened, lasting until the next: (start, stop].

    Rows before a late entry are kept, since clocks need the whole past. Each life also ends in a
    row of no length that holds its final state. Neither sort is `observed`.
    """

    device: Ints
    start: Floats
    """Age within the life, as is `stop`."""
    stop: Floats
    born: Floats
    """The device's operating time when this life began."""
    new_life: Flags
    observed: Flags
    failures: Ints
    """Observed failures at `stop`. Several may share the instant, as those of a `count` do."""
    event_spell: Ints
    """For each event, the spell that it opens. A failure belongs to the spell before that one."""
    event_kind: Ints

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def length(self) -> Floats:
        return self.stop - self.start

    @cached_property
    def present(self) -> Ints:
        """For each device, the row that holds its state at the end of its record."""
        return np.flatnonzero(np.roll(run_starts(self.device), -1))

    def opened_by(self, kind: Kind) -> Ints:
        """How many events of this kind fall on each spell's start."""
        return np.bincount(self.event_spell[self.event_kind == kind], minlength=len(self))

    def last_event(self, chosen: Flags, restarts: Flags) -> Ints:
        """For each spell, the last of the `chosen` events at or before its start, or -1."""
        events = np.flatnonzero(chosen)
        at_start = np.full(len(self), -1)
        np.maximum.at(at_start, self.event_spell[events], events)
        return pick(at_start, latest(at_start >= 0, restarts), -1)


def cut_into_spells(
    device: Ints, time: Floats, kind: Ints, entry: Floats, exit_: Floats, failed_after: Floats, count: Floats
) -> Spells:
    """Expects events sorted by device, time and kind. A spell also begins at each `failed_after`."""
    periods = np.flatnonzero(~np.isnan(failed_after))
    everyone = np.arange(len(entry))
    replacements = np.flatnonzero(kind == Kind.REPLACEMENT)
    # A replacement is two knots: the event closes one life, and a birth at the same time opens the next.
    knot_device = np.concatenate(
        [everyone, device, everyone, device[replacements], everyone, device[periods]]
    )
    knot_time = np.concatenate(
        [np.zeros(len(entry)), time, entry, time[replacements], exit_, failed_after[periods]]
    )
    is_birth = np.zeros(len(knot_time), dtype=bool)
    is_birth[everyone] = is_birth[2 * len(everyone) + len(time) :][: len(replacements)] = True

    # Complex numbers sort by both parts at once, and a stable sort merges sorted runs in linear time.
    order = np.argsort(knot_device + 1j * knot_time, kind="stable")
    knot_device, knot_time, is_birth = knot_device[order], knot_time[order], is_birth[order]
    opens = is_birth | (knot_time - previous(knot_time, is_birth) > SAME_INSTANT * knot_time)
    spell_of_knot = np.empty(len(order), dtype=np.intp)
    spell_of_knot[order] = np.cumsum(opens) - 1
    event_spell = spell_of_knot[len(everyone) : len(everyone) + len(time)]
    entry_spell = spell_of_knot[len(everyone) + len(time) :][: len(everyone)]

    spell_device, begins, new_life = knot_device[opens], knot_time[opens], is_birth[opens]
    born = begins[new_life][np.cumsum(new_life) - 1]
    closing = np.roll(new_life, -1)
    start = begins - born
    observed = ~closing & (np.arange(len(start)) >= entry_spell[spell_device])
    repairs = np.bincount(event_spell[kind == Kind.REPAIR], minlength=len(start))
    counted = periods[(kind[periods] == Kind.REPAIR) & ~np.isnan(count[periods])]
    np.add.at(repairs, event_spell[counted], count[counted].astype(np.intp) - 1)
    return Spells(
        device=spell_device,
        start=start,
        stop=np.where(closing, start, np.roll(start, -1)),
        born=born,
        new_life=new_life,
        observed=observed,
        failures=np.roll(repairs, -1) * observed,
        event_spell=event_spell,
        event_kind=kind,
    )

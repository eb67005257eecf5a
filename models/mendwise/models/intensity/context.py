"""What components go by when they propose themselves: the scales of the record, and what the caller said."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mendwise.histories import Histories, Kind
from mendwise.histories.practice import Task, tasks_of
from mendwise.models.competing import modes_of
from mendwise.models.intensity.component import Modes
from mendwise.models.intensity.dating import days_per_unit, in_days
from mendwise.models.intensity.timeline import T, remembered
from mendwise.models.options import Effect, FitOptions

MOST_TASKS = 12
"""Of one class of device. Rarer ones are taken to do nothing."""
_MOST_MODES, _FEWEST_OF_A_MODE = 8, 6


@dataclass(frozen=True)
class Experience:
    """What is to be expected of a class before its own record is seen. A site's other classes refine it."""

    renewal_odds: float = 3.0
    """That a task renews a part which wears."""
    shape: float = 2.8
    """The usual Weibull shape of such a part."""
    shape_spread: float = 0.85


@dataclass(frozen=True, eq=False)
class Context:
    histories: Histories
    options: FitOptions
    experience: Experience = Experience()
    serves: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The modes that a task acts on, where the caller knows."""

    _cache: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def cached(self, key: Hashable, work_out: Callable[[], T]) -> T:
        return remembered(self._cache, key, work_out)

    @cached_property
    def exposure(self) -> float:
        return float((self.histories.active_until - self.histories.entry).sum())

    @cached_property
    def failures(self) -> int:
        return int(self.histories.spells.failures.sum())

    @property
    def rate(self) -> float:
        return self.failures / self.exposure

    @cached_property
    def watched_devices(self) -> int:
        return int((self.histories.exit > self.histories.entry).sum())

    @cached_property
    def typical_age(self) -> float:
        """Twice the mean age of a device under observation: for one watched from new, its whole record."""
        spells = self.histories.spells
        return float(np.average(spells.start + spells.stop, weights=spells.length * spells.observed))

    @cached_property
    def oldest(self) -> float:
        return float(self.histories.spells.stop.max())

    @cached_property
    def all_tasks(self) -> dict[str, Task]:
        return tasks_of(self.histories)

    @cached_property
    def tasks(self) -> dict[str, Task]:
        """Those that some observed time follows."""
        spells = self.histories.spells
        seen = [t for t in self.all_tasks.values() if spells.observed[spells.event_spell[t.events]].any()]
        return {task.name: task for task in sorted(seen, key=lambda task: -len(task.events))[:MOST_TASKS]}

    @cached_property
    def acting_tasks(self) -> list[Task]:
        """All but those that the caller says act on nothing."""
        return [task for name, task in self.tasks.items() if self.serves.get(name, True)]

    def effect_asked(self, task: Task) -> Effect | None:
        return self.options.pm_effect if task.kind == Kind.PM else None

    @cached_property
    def finds(self) -> dict[str, int]:
        """How many defects each task is marked as having found."""
        events = self.histories.events
        named = Counter(events.task[events.kind == Kind.FOUND].tolist())
        own = {name: named[events.task[task.events[0]]] for name, task in self.all_tasks.items()}
        return {name: count for name, count in own.items() if count}

    @cached_property
    def times_known(self) -> bool:
        """Most failures have a time of their own, rather than being counted by period."""
        return bool(np.nansum(self.histories.events.count) < self.failures / 2)

    @cached_property
    def mode_counts(self) -> dict[str, float]:
        events, spells = self.histories.events, self.histories.spells
        seen = np.flatnonzero((events.kind == Kind.REPAIR) & spells.observed[spells.event_spell - 1])
        counts: Counter[str] = Counter()
        sizes = np.nan_to_num(events.count[seen], nan=1.0).astype(int)
        for mode, size in zip(modes_of(self.histories)[seen].tolist(), sizes.tolist(), strict=True):
            counts[mode] += size
        return {mode: float(count) for mode, count in counts.most_common() if count}

    @property
    def common_modes(self) -> list[str]:
        """Those with enough failures to be modelled apart."""
        common = [mode for mode, count in self.mode_counts.items() if count >= _FEWEST_OF_A_MODE]
        return common[:_MOST_MODES] if len(self.mode_counts) > 1 else []

    def modes(self, named: Iterable[str], but: bool = False) -> Modes:
        named = tuple(sorted(named))
        share = sum(self.mode_counts.get(mode, 0.0) for mode in named) / sum(self.mode_counts.values())
        return Modes(named, but, round(1 - share if but else share, 12))

    @cached_property
    def calendar(self) -> tuple[float, float] | None:
        """The record's first and last day, if it has dates."""
        histories = self.histories
        watched = histories.exit > histories.entry
        ends = in_days(histories.exit_date)
        starts = np.fmin(
            in_days(histories.entry_date), ends - (histories.exit - histories.entry) * self._pace
        )
        if np.isnan((starts + ends)[watched]).any() or ends[watched].max() <= starts[watched].min():
            return None
        return float(starts[watched].min()), float(ends[watched].max())

    @cached_property
    def all_one_age(self) -> bool:
        """The devices grew old together, so that age and the calendar say the same."""
        spells, histories = self.histories.spells, self.histories
        born = (
            in_days(histories.exit_date)[spells.device]
            - (histories.exit[spells.device] - spells.born) * self._pace
        )
        spread = np.cov(born, aweights=spells.length * spells.observed, ddof=0) ** 0.5
        return bool(self.calendar and spread < 0.1 * (self.calendar[1] - self.calendar[0]))

    @cached_property
    def _pace(self) -> float:
        return float(np.median(days_per_unit(self.histories)))

    @property
    def day(self) -> float:
        """A day of operating time, or a short while where the unit does not say."""
        return 1 / self._pace if self._pace > 0 else 0.005 / self.rate

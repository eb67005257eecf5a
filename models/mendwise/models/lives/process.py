"""The fitted lives as one intensity: the last action decides which of the two applies."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.histories.tally import DERIVED_COVARIATES, RecordedTally
from mendwise.models.process import Amounts, Cohort, Compensator, Composite, Origin, Process, Renewal, Traits
from mendwise.models.stored import stored

AFTER_PM, AFTER_REPAIR = "after_pm", "after_repair"


def only_lives(histories: Histories, life: str) -> Histories:
    """The same record, observed only during this kind of life. A device's first counts as after a repair."""

    def restriction(tally: RecordedTally) -> Flags:
        chosen: Flags = (tally["last_was_pm"] > 0) == (life == AFTER_PM)
        return chosen & histories.restriction(tally) if histories.restriction else chosen

    return replace(histories, restriction=restriction)


@stored("post_action")
@dataclass(frozen=True, eq=False)
class PostAction(Composite):
    """Each part's clock is the time since the last action."""

    lives: Mapping[str, Process]
    """`after_pm` is absent if no time after a PM was observed. A PM then changes nothing."""

    @property
    def traits(self) -> Traits:
        # A new device is in a life after a repair, so only a repair can restore it exactly.
        remembers = any(name in DERIVED_COVARIATES for name in self.covariates)
        repair: Renewal = "partial" if remembers else "full"
        planned: Renewal = "partial" if AFTER_PM in self.lives else "none"
        return Traits(repair, planned, planned)

    @property
    def parts(self) -> tuple[Process, ...]:
        return tuple(self.lives.values())

    def cohort(self, origin: Origin) -> Cohort:
        return _PostActionCohort(origin, dict(self._cohorts(origin)))

    def _cohorts(self, origin: Origin) -> Iterator[tuple[str, Cohort]]:
        parameters = origin.parameters
        for life, process in self.lives.items():
            width = process.draw(None).shape[1]
            own = replace(
                origin, histories=self._during(origin.histories, life), parameters=parameters[:, :width]
            )
            yield life, process.cohort(own)
            parameters = parameters[:, width:]

    def compensator(self, histories: Histories) -> Compensator:
        parts = [process.compensator(self._during(histories, life)) for life, process in self.lives.items()]
        return Compensator(
            np.sum([p.expected for p in parts], 0), np.sum([p.log_intensity for p in parts], 0)
        )

    def _during(self, histories: Histories, life: str) -> Histories:
        return only_lives(histories, life) if len(self.lives) > 1 else histories


class _PostActionCohort(Cohort):
    """Both lives' clocks run on every path, and each path reads the one that applies."""

    def __init__(self, origin: Origin, lives: dict[str, Cohort]) -> None:
        super().__init__(origin, tallied=("last_was_pm",))
        self.lives = lives

    def _current(self, figure: Callable[[Cohort], Column]) -> Column:
        if len(self.lives) == 1:
            return figure(*self.lives.values())
        return np.where(
            self.tally["last_was_pm"] > 0, figure(self.lives[AFTER_PM]), figure(self.lives[AFTER_REPAIR])
        )

    def intensity(self, ahead: Floats) -> Floats:
        return self._current(lambda life: life.intensity(ahead))

    def cumulative(self, ahead: Floats) -> Floats:
        return self._current(lambda life: life.cumulative(ahead))

    def beyond_data(self, ahead: Floats) -> Flags:
        return self._current(lambda life: life.beyond_data(ahead))

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        return self._current(lambda life: life.wait(exposure, limit))

    def run(self, elapsed: Floats) -> None:
        super().run(elapsed)
        for life in self.lives.values():
            life.run(elapsed)

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        if AFTER_PM not in self.lives:
            kind = np.where((kind == Kind.PM) | (kind == Kind.OVERHAUL), Kind.READING, kind)
        for life in self.lives.values():
            life.act(kind, amounts, uniforms)
        super().act(kind, amounts, uniforms)

    def rejuvenate(self, share: Floats) -> None:
        super().rejuvenate(share)
        for life in self.lives.values():
            life.rejuvenate(share)

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        for life in self.lives.values():
            life.set_conditions(values)

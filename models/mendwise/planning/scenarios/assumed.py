"""A fitted model in which some actions do what is assumed, where the fit cannot say."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.histories.practice import Task
from mendwise.models.process import Amounts, Cohort, Compensator, Origin, Process, Renewal, Traits, planning


@dataclass(frozen=True, eq=False)
class Assumed:
    process: Process
    shares: Mapping[Kind, float]
    """The share of age that each of these actions leaves."""
    planned: Kind = Kind.PM
    """The fitted action that a simulated PM stands for."""

    @property
    def traits(self) -> Traits:
        def renewal(kind: Kind) -> Renewal:
            if (share := self.shares.get(kind)) is None:
                return self.process.traits.of(self.planned if kind == Kind.PM else kind)
            return "full" if share == 0 else "none" if share == 1 else "partial"

        return replace(self.process.traits, pm=renewal(Kind.PM), overhaul=renewal(Kind.OVERHAUL))

    def planning(self, task: str) -> "Assumed":
        return replace(self, process=planning(self.process, task))

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.process.covariates

    @property
    def dimension(self) -> int:
        return self.process.dimension

    def draw(self, normals: Floats | None) -> Floats:
        return self.process.draw(normals)

    def cohort(self, origin: Origin) -> Cohort:
        return _AssumedCohort(self.process.cohort(origin), self.shares, self.planned)

    def compensator(self, histories: Histories) -> Compensator:
        return self.process.compensator(histories)


class Wrapper(Cohort):
    """Behaves as `inner` does."""

    def __init__(self, inner: Cohort) -> None:
        self.inner = inner

    def __len__(self) -> int:
        return len(self.inner)

    def intensity(self, ahead: Floats) -> Floats:
        return self.inner.intensity(ahead)

    def cumulative(self, ahead: Floats) -> Floats:
        return self.inner.cumulative(ahead)

    def beyond_data(self, ahead: Floats) -> Flags:
        return self.inner.beyond_data(ahead)

    def wait(self, exposure: Floats, limit: Floats) -> Floats:
        return self.inner.wait(exposure, limit)

    def run(self, elapsed: Floats) -> None:
        self.inner.run(elapsed)

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        self.inner.act(kind, amounts, uniforms)

    def serve(self, task: Task, chosen: Flags, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        self.inner.serve(task, chosen, amounts, uniforms)

    def cumulative_by_mode(self, ahead: Floats) -> Mapping[str, Floats]:
        return self.inner.cumulative_by_mode(ahead)

    def cumulative_by_price(self, ahead: Floats) -> Floats | None:
        return self.inner.cumulative_by_price(ahead)

    def rejuvenate(self, share: Floats) -> None:
        self.inner.rejuvenate(share)

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        self.inner.set_conditions(values)


class _AssumedCohort(Wrapper):
    def __init__(self, inner: Cohort, shares: Mapping[Kind, float], planned: Kind) -> None:
        super().__init__(inner)
        self.shares, self.planned = shares, planned

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        left, fitted = np.ones(len(kind)), np.where(kind == Kind.PM, self.planned.value, kind)
        for action, share in self.shares.items():
            left, fitted = (
                np.where(kind == action, share, left),
                np.where(kind == action, Kind.READING, fitted),
            )
        self.inner.act(fitted, amounts, uniforms)
        if (left < 1).any():
            self.inner.rejuvenate(left)

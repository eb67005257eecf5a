"""A fitted model in which some actions do what is assumed, where the fit cannot say."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.histories.practice import Task
from mendwise.models.process import Amounts, Cohort, Compensator, Origin, Process, Renewal, Traits


@dataclass(frozen=True, eq=False)
class Assumed:
    process: Process
    shares: Mapping[Kind, float]
    """The share of age that each of these actions leaves."""
    most_pms: float = np.inf
    """An effect of `pm_count` grows no further than at this count."""

    @property
    def traits(self) -> Traits:
        def renewal(kind: Kind) -> Renewal:
            if (share := self.shares.get(kind)) is None:
                return self.process.traits.of(kind)
            return "full" if share == 0 else "none" if share == 1 else "partial"

        return replace(self.process.traits, pm=renewal(Kind.PM), overhaul=renewal(Kind.OVERHAUL))

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.process.covariates

    @property
    def dimension(self) -> int:
        return self.process.dimension

    def draw(self, normals: Floats | None) -> Floats:
        return self.process.draw(normals)

    def cohort(self, origin: Origin) -> Cohort:
        return _AssumedCohort(self.process.cohort(origin), self.shares, self.most_pms)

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

    def rejuvenate(self, share: Floats) -> None:
        self.inner.rejuvenate(share)

    def set_conditions(self, values: Mapping[str, Column]) -> None:
        self.inner.set_conditions(values)


class _AssumedCohort(Wrapper):
    def __init__(self, inner: Cohort, shares: Mapping[Kind, float], most_pms: float) -> None:
        super().__init__(inner)
        self.shares, self.most_pms = shares, most_pms

    def act(self, kind: Ints, amounts: Amounts, uniforms: Callable[[], Floats]) -> None:
        if np.isfinite(self.most_pms) and (count := self.inner.tally.get("pm_count")) is not None:
            self.inner.tally = self.inner.tally | {
                "pm_count": np.minimum(count, self.most_pms - (kind == Kind.PM))
            }
        left, fitted = np.ones(len(kind)), kind
        for action, share in self.shares.items():
            left, fitted = (
                np.where(kind == action, share, left),
                np.where(kind == action, Kind.READING, fitted),
            )
        self.inner.act(fitted, amounts, uniforms)
        if (left < 1).any():
            self.inner.rejuvenate(left)

"""The parametric bootstrap: learn from simulated records how the likelihood ratio really behaves.

In small samples the signed root of the ratio is still close to normal, but off centre and too wide.
Its simulated mean and spread set the two cut-offs of a profile interval. A spread below one is not believed.

A root that is off centre comes from a biased estimate, so records simulated there are unlike those of the
truth. Each cut-off is then learnt again, from the likeliest model at its own limit.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.inference.intervals.profile import NEAR_ENOUGH, Profiler
from mendwise.inference.intervals.references import Reference
from mendwise.inference.intervals.resampling import FEWEST_USABLE, enough_refits, failed_refits
from mendwise.inference.submodels import Submodel, with_models
from mendwise.models.estimation.newton import maximise
from mendwise.models.options import Progress, no_progress, part_of
from mendwise.models.process import Process
from mendwise.simulation.replay import replays

RESAMPLES = 200
_NEAR = 0.25
"""A limit that moves by less, on the scale of the root, is not worth simulating again."""
_MOST_MOVES = 3


@dataclass(frozen=True, eq=False)
class Bootstrap:
    process: Process
    submodels: Sequence[Submodel]
    resamples: int
    seed: int
    level: float

    def references(self, progress: Progress) -> tuple[list[list[Reference]], list[Notice]]:
        """For each submodel, a reference for each entry of its vector."""
        every = [np.flatnonzero(submodel.free).tolist() for submodel in self.submodels]
        roots = self.roots(self.process, self.submodels, every, part_of(progress, 0, 0.4))
        notices = failed_refits(min(map(len, roots)), self.resamples)
        references = list(map(references_from, self.submodels, roots))
        limits = [
            (submodel, own, index, side)
            for submodel, own in zip(self.submodels, references, strict=True)
            for index, reference in enumerate(own)
            if reference.is_off_centre
            for side in (-1, 1)
        ]
        for done, (submodel, own, index, side) in enumerate(limits):
            stage = part_of(part_of(progress, 0.4, 1), done, done + 1, len(limits))
            own[index] = self.towards_limit(submodel, index, side, own[index], stage)
        return references, notices

    def towards_limit(
        self,
        submodel: Submodel,
        index: int,
        side: int,
        reference: Reference,
        progress: Progress = no_progress,
    ) -> Reference:
        """Simulate at the limit, which moves it, until it settles or falls among the values tried."""
        tried = -np.inf
        for move in range(_MOST_MOVES):
            reach = reference.reach(side, self.level)
            if reach < tried + _NEAR:
                break
            stage, tried = part_of(progress, move, move + 1, _MOST_MOVES), reach
            if (there := self._at_limit(submodel, index, side, reach, stage)) is None:
                break
            reference = reference.knowing(-side * reach, there)
        return reference

    def _at_limit(
        self, submodel: Submodel, index: int, side: int, reach: float, progress: Progress
    ) -> Reference | None:
        """None where the data set no limit, or too few of the records simulated there can be fitted."""
        profiler = Profiler.of(submodel)
        with np.errstate(all="ignore"):
            if not np.isfinite(limit := profiler.limit(index, side, reach**2)):
                return None
            structure, vector = profiler.restricted(index, limit)
        there = replace(submodel, model=replace(submodel.model, structure=structure, vector=vector))
        process = with_models(
            self.process, list(self.submodels), lambda other: (there if other is submodel else other).model
        )
        (roots,) = self.roots(process, [there], [[index]], progress)
        usable = int(np.isfinite(roots[:, index]).sum())
        return references_from(there, roots)[index] if enough_refits(usable, self.resamples) else None

    def roots(
        self,
        process: Process,
        submodels: Sequence[Submodel],
        indices: Sequence[Sequence[int]],
        progress: Progress = no_progress,
    ) -> list[Floats]:
        """For each submodel, the roots at these entries' true values: a row for each usable record."""
        found: list[list[Floats]] = [[] for _ in submodels]
        for done, histories in enumerate(replays(process, submodels[0].whole, self.resamples, self.seed)):
            progress(done / self.resamples)
            for submodel, entries, rows in zip(submodels, indices, found, strict=True):
                if (row := _refitted_roots(submodel, entries, histories)) is not None:
                    rows.append(row)
        return [np.reshape(rows, (-1, len(own.free))) for own, rows in zip(submodels, found, strict=True)]


def references_from(submodel: Submodel, roots: Floats) -> list[Reference]:
    references = []
    for column, bound in zip(roots.T, submodel.model.structure.bounds[0], strict=True):
        known = column[np.isfinite(column)]
        if len(known) < FEWEST_USABLE or not known.any():
            references.append(Reference())
        elif np.isfinite(bound):
            # Near a bound the root is often exactly zero, which says nothing of values further in.
            references.append(Reference(spread=max(float(np.sqrt(np.mean(known**2))), 1.0)))
        else:
            references.append(Reference(float(known.mean()), max(float(known.std(ddof=1)), 1.0)))
    return references


def _refitted_roots(submodel: Submodel, indices: Sequence[int], histories: Histories) -> Floats | None:
    if not submodel.within(histories).spells.failures.any():
        return None
    problem, truth = submodel.on(histories), submodel.model.structure.stated(submodel.model.vector)[0]
    best = maximise(problem.likelihood, submodel.model.vector, problem.space, NEAR_ENOUGH)
    # An estimate that runs off to infinity still has a likelihood ratio, and leaving it out would flatter.
    if not best.stationary:
        return None
    profiler, roots = Profiler(problem.likelihood, problem.space, best), np.full(len(truth), np.nan)
    with np.errstate(all="ignore"):
        for index in indices:
            with suppress(np.linalg.LinAlgError):
                roots[index] = profiler.root(index, truth[index], NEAR_ENOUGH)
    return roots

"""The parametric bootstrap: learn from simulated records how the likelihood ratio really behaves.

In small samples the signed root of the ratio is still close to normal, but off centre and too wide.
Its simulated mean and spread set the two cut-offs of a profile interval. A spread below one is not believed.
"""

from collections.abc import Sequence

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Histories
from mendwise.inference.intervals.profile import NEAR_ENOUGH, Profiler, Reference
from mendwise.inference.intervals.resampling import FEWEST_USABLE, failed_refits
from mendwise.inference.submodels import Submodel
from mendwise.models.estimation.newton import maximise
from mendwise.models.options import Progress
from mendwise.models.process import Process
from mendwise.simulation.replay import replays

RESAMPLES = 200


def simulated_references(
    process: Process, submodels: Sequence[Submodel], resamples: int, seed: int, progress: Progress
) -> tuple[list[list[Reference]], list[Notice]]:
    """For each submodel, a reference for each entry of its vector."""
    roots: list[list[Floats]] = [[] for _ in submodels]
    for done, histories in enumerate(replays(process, submodels[0].whole, resamples, seed)):
        progress(done / resamples)
        for submodel, found in zip(submodels, roots, strict=True):
            if (root := _roots(submodel, histories)) is not None:
                found.append(root)
    notices = failed_refits(min(map(len, roots)), resamples)
    return [
        _references(submodel, np.array(found)) for submodel, found in zip(submodels, roots, strict=True)
    ], notices


def _roots(submodel: Submodel, histories: Histories) -> Floats | None:
    if not submodel.within(histories).spells.failures.any():
        return None
    problem, truth = submodel.on(histories), submodel.model.structure.stated(submodel.model.vector)[0]
    best = maximise(problem.likelihood, submodel.model.vector, problem.space, NEAR_ENOUGH)
    # An estimate that runs off to infinity still has a likelihood ratio, and leaving it out would flatter.
    if not best.level:
        return None
    profiler, roots = Profiler(problem.likelihood, problem.space, best), np.zeros(len(truth))
    with np.errstate(all="ignore"):
        for index in np.flatnonzero(submodel.free).tolist():
            try:
                roots[index] = profiler.root(index, truth[index], NEAR_ENOUGH)
            except np.linalg.LinAlgError:
                roots[index] = np.nan
    return roots


def _references(submodel: Submodel, roots: Floats) -> list[Reference]:
    references = []
    for column, bound in zip(roots.T, submodel.problem.space.lower, strict=True):
        known = column[np.isfinite(column)]
        if len(known) < FEWEST_USABLE or not known.any():
            references.append(Reference())
        elif np.isfinite(bound):
            # Near a bound the root is often exactly zero, which says nothing of values further in.
            references.append(Reference(spread=max(float(np.sqrt(np.mean(known**2))), 1.0)))
        else:
            references.append(Reference(float(known.mean()), max(float(known.std(ddof=1)), 1.0)))
    return references

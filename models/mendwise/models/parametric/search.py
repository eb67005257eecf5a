"""Finding the highest peak of a parametric likelihood."""

from collections.abc import Iterator

import numpy as np

from mendwise.arrays import Floats
from mendwise.models.estimation.newton import Optimum, maximise
from mendwise.models.parametric.problem import Problem

_PILOT_SPELLS = 4_000
"""A large fleet is explored on a sample of its devices with about this many spells."""
_RIVAL = 4.0
"""A peak within this much log-likelihood of the best is worth climbing to its top."""
_PATIENCE = 4
"""Give up after this many starts without a peak."""
_ROUGH = 0.02


def search(problem: Problem) -> Optimum:
    pilot = _pilot(problem)
    peaks = _peaks(pilot) if pilot else []
    rivals = [peak for peak in peaks if peak.converged and peak.value > peaks[0].value - _RIVAL]
    found = _best_first([climb(problem, peak.point) for peak in rivals])
    return found[0] if found and found[0].converged else _peaks(problem)[0]


def climb(problem: Problem, start: Floats) -> Optimum:
    """The peak above `start`."""
    found = maximise(problem.objective, start, problem.space)
    # A hazard that is infinite at age zero has no derivative at q = 0, so look just inside as well.
    at_zero = problem.space.free & (found.point == 0) & (problem.space.upper == 1)
    if at_zero.any():
        inside = maximise(problem.likelihood, found.point + 1e-8 * at_zero, problem.space)
        if inside.value > found.value + 1e-6:
            return inside
    return found


def _pilot(problem: Problem) -> Problem | None:
    histories = problem.likelihood.histories
    # Where failures are rare, more spells are needed to say as much.
    stride = min(len(histories.spells) // _PILOT_SPELLS, int(histories.spells.failures.sum()) // 1_500)
    if stride < 3 or histories.device_count < 3:
        return None
    return problem.on(histories.take(np.arange(0, histories.device_count, stride)))


def _peaks(problem: Problem) -> list[Optimum]:
    """The distinct peaks found, highest first."""
    structure, space = problem.structure, problem.space
    scanned = [i for i, parameter in enumerate(structure.parameters) if parameter.scan and space.free[i]]
    one_peak = structure.baseline.single_peak and not (structure.clock.accelerated and structure.terms)
    found: list[Optimum] = []
    for start in problem.starts:
        if found and one_peak and _best_first(found)[0].converged:
            break
        if len(found) >= _PATIENCE and not any(peak.converged for peak in found):
            break
        start = _with_matched_intercept(problem, start)
        if not scanned or found:
            if found:
                start[scanned] = _best_first(found)[0].point[scanned]
            found.append(climb(problem, start))
            continue
        rough = _best_first([peak for index in scanned for peak in _scan(problem, start, index)])
        found += [climb(problem, peak.point) for peak in rough[:4] if peak.value >= rough[0].value - _RIVAL]
    found = _best_first(found)
    return [peak for i, peak in enumerate(found) if i == 0 or abs(found[i - 1].value - peak.value) > 1e-6]


def _scan(problem: Problem, start: Floats, index: int) -> Iterator[Optimum]:
    """The local peaks of the profile likelihood along one parameter's list of values."""
    held, profile, point = problem.space.holding(index), [], start
    for value in problem.structure.parameters[index].scan:
        trial = point.copy()
        trial[index] = value
        profile.append(
            maximise(problem.objective, _with_matched_intercept(problem, trial), held, gain_left=_ROUGH)
        )
        point = profile[-1].point if profile[-1].stationary else start
    heights = [-np.inf, *(optimum.value for optimum in profile), -np.inf]
    for position, optimum in enumerate(profile):
        if optimum.value >= max(heights[position], heights[position + 2]):
            yield optimum


def _with_matched_intercept(problem: Problem, start: Floats) -> Floats:
    """Set the intercept so that about as many failures are expected as were seen."""
    structure, matched = problem.structure, start.copy()
    if structure.anchor is not None and problem.record_sets_intercept:
        with np.errstate(all="ignore"):
            expected = problem.likelihood.compensator(start).expected.sum()
        if 0 < expected < np.inf:
            matched[structure.intercept_index] += np.log(problem.likelihood.failure_count / expected)
    return matched


def _best_first(optima: list[Optimum]) -> list[Optimum]:
    """Of two that are equally high, the one that converged."""
    return sorted(optima, key=lambda optimum: -optimum.value - 1e-7 * optimum.converged)

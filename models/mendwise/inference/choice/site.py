"""What a site's other classes suggest of one class: whether tasks renew wear, and how steep that wear is.

Each class gives a quick likelihood from where its failures fall between one PM and the next. The classes
share a chance of such wear and a distribution of its shape. A class never borrows from itself.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

from mendwise.arrays import Floats, latest, run_starts
from mendwise.histories import Histories
from mendwise.histories.cutting import Where, group_name, groups
from mendwise.histories.practice import Task, tasks_of
from mendwise.models.intensity.components.wear import STEEPEST
from mendwise.models.intensity.context import Experience

_USUAL = Experience()
_CENTRE = logit((_USUAL.shape - 1) / (STEEPEST - 1))
_OPENED = _CENTRE + np.linspace(-2.4, 2.4, 13)
_SHAPES = 1 + (STEEPEST - 1) * expit(_OPENED)
_WEAR_SHARES = np.array([0.4, 0.8, 0.98])[:, None, None]
_MOST_SPELLS = 3000
_MOST_BORROWED = 2.0
"""The factor by which a site can move the odds of wear."""

_CHANCE, _MEAN, _SPREAD = (
    grid.ravel()
    for grid in np.meshgrid(
        np.linspace(0.05, 0.95, 10), _CENTRE + np.linspace(-1.5, 1.5, 11), [0.4, 0.6, 0.85]
    )
)
_SITE_PRIOR = np.log(_CHANCE * (1 - _CHANCE)) - ((_MEAN - _CENTRE) / 0.6) ** 2 / 2
_SHAPE_CHANCES = softmax(-(((_OPENED - _MEAN[:, None]) / _SPREAD[:, None]) ** 2) / 2, axis=1)
_SITES: WeakKeyDictionary[Histories, dict[str, dict[str, Experience]]] = WeakKeyDictionary()


def site_experience(histories: Histories, group_by: str) -> dict[str, Experience]:
    """For each value of the attribute. It is worked out once for as long as the histories are in use."""
    known = _SITES.setdefault(histories, {})
    if group_by not in known:
        evidence = {name: _evidence(histories.take(own)) for name, own in groups(histories, group_by).items()}
        site = _SITE_PRIOR + sum(evidence.values())
        known[group_by] = {
            name: _summary(site - own) if len(evidence) > 1 else _USUAL for name, own in evidence.items()
        }
    return known[group_by]


def experience_of(site: Histories, chosen: Where) -> Experience:
    """For the one class that `where` picks out of a site."""
    if len(chosen) != 1:
        return _USUAL
    ((attribute, value),) = chosen.items()
    return site_experience(site, attribute)[group_name(value)]


def _summary(log_weights: Floats) -> Experience:
    weights = softmax(log_weights)
    chance, mean = weights @ _CHANCE, weights @ _MEAN
    odds = np.clip(chance / (1 - chance), 1 / _MOST_BORROWED, _MOST_BORROWED)
    spread = np.sqrt(weights @ (_SPREAD**2 + (_MEAN - mean) ** 2))
    # Rounded, so that the order of the sums cannot change a result.
    figures = (_USUAL.renewal_odds * odds, 1 + (STEEPEST - 1) * expit(mean), spread)
    return Experience(*(round(float(figure), 4) for figure in figures))


def _evidence(group: Histories) -> Floats:
    """The log-likelihood of each kind of site, against no wear."""
    if not (ratios := [_log_ratios(task) for task in tasks_of(group).values() if task.interval > 0]):
        return np.zeros(len(_CHANCE))
    by_shape = logsumexp(ratios, axis=0) - np.log(len(ratios))
    wear = logsumexp(by_shape, b=_SHAPE_CHANCES, axis=1)
    return np.asarray(np.logaddexp(np.log1p(-_CHANCE), np.log(_CHANCE) + wear))


def _log_ratios(task: Task) -> Floats:
    """For each shape, how much better wear that this task renews explains the failures than a flat rate."""
    spells = task.histories.spells
    done = np.bincount(spells.event_spell[task.events], minlength=len(spells)) > 0
    last = latest(done, spells.new_life | run_starts(spells.device))
    rows = np.flatnonzero(spells.observed & (last >= 0))[:_MOST_SPELLS]
    if not (failures := spells.failures[rows]).any():
        return np.zeros(len(_SHAPES))
    start, stop = (
        (age[rows] - spells.start[last[rows]]) / task.interval for age in (spells.start, spells.stop)
    )
    shapes, failing = _SHAPES[:, None], failures > 0
    mean = (stop**shapes - start**shapes).sum(axis=1, keepdims=True) / (stop - start).sum()
    relative = 1 - _WEAR_SHARES + _WEAR_SHARES * shapes * stop[failing] ** (shapes - 1) / mean
    return np.asarray(logsumexp(np.log(relative) @ failures[failing], axis=0) - np.log(len(_WEAR_SHARES)))

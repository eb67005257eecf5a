"""From a named model and a fleet to something that can be maximised."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories
from mendwise.models.design import (
    Term,
    centre_and_spread,
    design_matrix,
    estimable,
    failures_or_refuse,
    not_estimable,
    telling_spells,
    terms_of,
)
from mendwise.models.estimation.newton import Objective, Space
from mendwise.models.options import FitOptions
from mendwise.models.parametric.baselines import BASELINES, Baseline, ExpectedCountFeedback, TrendAndRenewal
from mendwise.models.parametric.clocks import AcceleratedClock, Clock, FailureGapClock
from mendwise.models.parametric.hidden_renewals import likelihood_of
from mendwise.models.parametric.likelihood import Likelihood
from mendwise.models.parametric.posterior import OpenedPrior, Posterior, opened_priors
from mendwise.models.parametric.structure import Structure
from mendwise.models.parametric.virtual_age import VirtualAgeClock

_FAR = 10
"""In standard deviations."""


@dataclass(frozen=True, eq=False)
class Problem:
    likelihood: Likelihood
    space: Space
    starts: tuple[Floats, ...]
    """The plainest first. Each holds the fixed parameters at their values."""
    dropped: tuple[Term, ...]
    notices: tuple[Notice, ...]
    priors: Mapping[str, OpenedPrior] = field(default_factory=dict)

    @property
    def structure(self) -> Structure:
        return self.likelihood.structure

    @property
    def objective(self) -> Objective:
        return Posterior(self.likelihood, self.space.free, self.priors) if self.priors else self.likelihood

    @property
    def record_sets_intercept(self) -> bool:
        return _record_sets_intercept(self.structure, self.priors, self.likelihood.failure_count)

    def on(self, histories: Histories) -> "Problem":
        """The same search on other data, such as a resample."""
        return replace(self, likelihood=likelihood_of(self.structure, histories))


def baseline_and_clock(options: FitOptions) -> tuple[Baseline, Clock]:
    """What each named model is made of."""
    if options.model == "lawless_thiagarajah":
        return TrendAndRenewal(), FailureGapClock()
    baseline = BASELINES[options.baseline or "weibull"]
    match options.model:
        case "aft":
            return baseline, AcceleratedClock()
        case "guo":
            return ExpectedCountFeedback(baseline), Clock()
        case "virtual_age":
            repair, pm, overhaul = options.repair_effect, options.pm_effect, options.overhaul_effect
            return baseline, VirtualAgeClock(repair or "minimal", pm or "perfect", overhaul or "perfect")
    return baseline, Clock()


def set_up(histories: Histories, options: FitOptions) -> Problem:
    spells, fixed, telling = histories.spells, options.fixed, telling_spells(histories)
    failures = int(spells.failures.sum())
    if not failures and not fixed and not options.priors:
        failures_or_refuse(histories)
    named = terms_of(histories, options.covariates or ())
    design = design_matrix(histories, named)
    centre, spread, seen = centre_and_spread(design, telling)
    held = [index for index, term in enumerate(named) if term.name in fixed or term.name in options.priors]
    kept = estimable(seen @ seen.T, spread**2 * seen.shape[1], held)
    kept[held] = True
    terms = tuple(term for term, keep in zip(named, kept, strict=True) if keep)
    dropped = tuple(term for term in named if term not in terms)
    design, centre, spread = design[:, kept] if dropped else design, centre[kept], spread[kept]

    structure = Structure(*baseline_and_clock(options), terms, options.frailty, centre, None)
    _check_names(structure, options)
    if not failures:
        _refuse_unless_known(structure, histories, options)
    priors = opened_priors(structure, options.priors)
    typical, oldest = _clock_scale(structure, histories)
    guesses = structure.baseline.guesses(typical)
    if priors:
        guesses.insert(0, guesses[0] | _prior_guess(structure, priors, failures))
    notices = [not_estimable(term.name) for term in dropped]
    # A step in a coefficient should move no row's predictor far, however rare its values.
    reach = np.maximum(spread, np.ptp(seen, axis=1)[kept] / 4)
    restated = structure.restate(guesses[0], 0.0)
    # Under an accelerated clock the stated parameters are straight enough, and priors bend any others.
    as_stated = bool(priors) and structure.clock.accelerated
    if restated is not None and not fixed.keys() & restated.keys() and not as_stated:
        structure = replace(structure, anchor=guesses[0][structure.parameters[-1].name])
    else:
        if failures:
            guesses += structure.baseline.guesses(spells.length[spells.observed].sum() / failures)
        # With no level to absorb it, a covariate far from zero would act as one and hide its own effect.
        far = (np.abs(centre) > _FAR * spread) & (spread > 0) & (restated is None)
        structure, reach = replace(structure, centre=centre * far), np.hypot(reach, centre * ~far)
        notices += [_centred(terms[index], centre[index]) for index in np.flatnonzero(far)]

    likelihood = likelihood_of(structure, histories, design)
    most_failures = np.bincount(spells.device, spells.failures).max(initial=1)
    units = [
        1 / oldest if p.per_time else 1 / most_failures if p.per_failure else 1 for p in structure.parameters
    ]
    unit = np.concatenate([units, 1 / np.where(reach > 0, reach, 1.0)])
    free = np.array([name not in fixed for name in structure.names])
    starts = tuple(_start(structure, {**guess, **fixed}) for guess in guesses)
    return Problem(
        likelihood,
        Space(unit, *structure.bounds, free),
        starts,
        dropped,
        (*notices, *likelihood.notices),
        priors,
    )


def _record_sets_intercept(structure: Structure, priors: Mapping[str, OpenedPrior], failures: int) -> bool:
    """Whether the failures say more of the baseline's level than its prior does."""
    prior = priors.get(structure.parameters[-1].name)
    return prior is None or failures * prior.spread**2 > 1


def _prior_guess(structure: Structure, priors: Mapping[str, OpenedPrior], failures: int) -> dict[str, float]:
    """The priors' medians, but for a level that the record knows better. The search is anchored there."""
    guess = {parameter.name: 0.5 for parameter in structure.parameters if parameter.scan}
    guess |= {name: prior.median for name, prior in priors.items()}
    if _record_sets_intercept(structure, priors, failures):
        guess.pop(structure.parameters[-1].name, None)
    return guess


def _refuse_unless_known(structure: Structure, histories: Histories, options: FitOptions) -> None:
    """Without failures, every parameter needs a value or a prior. Bounded ones have a prior by default."""
    unknown = [name for name in structure.names if name not in options.fixed and name not in options.priors]
    if unknown and not options.priors:
        failures_or_refuse(histories)
    if loose := [name for name in unknown if np.isinf(structure.bounds[0][structure.names.index(name)])]:
        raise InsufficientData(
            "no_failures",
            f"The record holds no observed failure, so it cannot settle {' or '.join(loose)}. Give each a "
            "range in `priors` too, or a value in `fixed`.",
        )


def _clock_scale(structure: Structure, histories: Histories) -> tuple[float, float]:
    """A typical clock reading at a failure and the latest of all, if imperfect actions did nothing."""
    spells, clock = histories.spells, structure.clock
    if isinstance(clock, VirtualAgeClock):
        clock = VirtualAgeClock(*(e if e == "perfect" else "minimal" for _, _, e in clock.effects()))
    reading = clock.replay(clock.inputs(histories), structure.baseline, {}, 0.0)["clock"] + spells.length
    oldest, at_failures = float(reading[spells.observed].max(initial=0)) or 1.0, reading[spells.failures > 0]
    return float(np.exp(np.log(at_failures).mean())) if len(at_failures) else oldest, oldest


def _start(structure: Structure, given: Mapping[str, float]) -> Floats:
    vector = np.array([given.get(name, 0.0) for name in structure.names], dtype=float)
    for index, parameter in enumerate(structure.parameters):
        value = given.get(parameter.name, parameter.scan[0] if parameter.scan else 0.2)
        vector[index] = np.log(value) if parameter.logged else value
    if structure.anchor is not None:
        vector[structure.intercept_index] = 0.0
    return vector


def _check_names(structure: Structure, options: FitOptions) -> None:
    if twice := [term.name for term in structure.terms if structure.names.count(term.name) > 1]:
        detail = f"Covariate {twice[0]!r} has the name of one of this model's parameters. Rename it."
        raise InvalidInput.at("/covariates", detail)
    for pointer, named in (("/fixed", options.fixed), ("/priors", options.priors)):
        if unknown := [name for name in named if name not in structure.names]:
            detail = f"This model has no parameter {unknown[0]!r}. It has {', '.join(structure.names)}."
            raise InvalidInput.at(pointer, detail)


def _centred(term: Term, centre: float) -> Notice:
    return Notice(
        "baseline_centred",
        f"{term.name} lies far from zero and this baseline cannot be restated there, so the baseline holds "
        f"at {term.name} = {centre:.10g}.",
    )

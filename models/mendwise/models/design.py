"""From named covariates to the columns of a regression."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from mendwise.arrays import Column, Flags, Floats, Ints, is_given
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.histories.covariates import covariate_values, steady_values
from mendwise.histories.periods import has_periods
from mendwise.histories.reading import level_name
from mendwise.histories.tally import DERIVED_COVARIATES, LANDMARKS
from mendwise.models.stored import stored

MOST_TERMS = 200
_ALIASED = 1e-10
"""A column is a copy of earlier ones when they leave less than this share of its variance."""


@stored("term")
@dataclass(frozen=True)
class Term:
    """A numeric covariate, or one level of a categorical one against the first of its `levels`."""

    covariate: str
    level: str | None = None
    levels: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.covariate if self.level is None else f"{self.covariate}={self.level}"

    @property
    def is_derived(self) -> bool:
        return self.covariate in DERIVED_COVARIATES + LANDMARKS

    def encode(self, values: Column) -> Floats:
        if self.level is None:
            if values.dtype == object:
                detail = f"Covariate {self.covariate!r} was a number in the fit, so it cannot be text now."
                raise InsufficientData("covariate_changed", detail)
            return values
        if values.dtype != object:
            values = np.array([None if np.isnan(v) else level_name(v) for v in values], dtype=object)
        if unknown := set(values.tolist()) - {None, *self.levels}:
            raise InsufficientData(
                "unknown_level",
                f"The fit never saw {self.covariate}={min(unknown)}. Use one of {', '.join(self.levels)}, "
                "or fit again.",
            )
        return np.where(is_given(values), values == self.level, np.nan)


def telling_spells(histories: Histories) -> Flags:
    """The spells whose covariates describe the fleet: the observed ones, or all where none is."""
    observed = histories.spells.observed
    return observed if observed.any() else ~observed


def terms_of(histories: Histories, covariates: Sequence[str]) -> tuple[Term, ...]:
    terms: list[Term] = []
    for name in covariates:
        steady = steady_values(histories, name)
        values = covariate_values(histories, name) if steady is None else steady
        if values.dtype == object:
            telling = telling_spells(histories)
            seen = values[telling if steady is None else histories.spells.device[telling]]
            levels = tuple(sorted(set(seen.tolist()) - {None}))
            # A single level still gets its column, so that it is reported as not estimable.
            terms += [Term(name, level, levels) for level in levels[1:] or levels]
        else:
            terms.append(Term(name))
        if len(terms) > MOST_TERMS:
            detail = f"With {name!r} the model has over {MOST_TERMS} coefficients. Group its levels."
            raise InsufficientData("too_many_terms", detail)
    return tuple(terms)


def design_matrix(histories: Histories, terms: Sequence[Term], spell: Ints | slice = slice(None)) -> Floats:
    """A row for each `spell`, column-major. An unobserved spell with no value takes the next one known."""
    device, by_spell = histories.spells.device[spell], cache(partial(covariate_values, histories))
    matrix = np.empty((len(device), len(terms)), order="F")
    for column, term in zip(matrix.T, terms, strict=True):
        steady = steady_values(histories, term.covariate)
        if steady is not None and (term.level is None or set(steady.tolist()) <= {*term.levels}):
            term.encode(steady).astype(float, copy=False).take(device, out=column, mode="clip")
        else:
            column[:] = _encoded(term, by_spell(term.covariate), histories.spells.observed)[spell]
    return matrix


def _encoded(term: Term, values: Column, observed: Flags) -> Floats:
    if values.dtype == object and term.level is not None:
        values = np.where(observed | np.isin(values, term.levels), values, np.array(None))
    column = term.encode(values)
    if (missing := np.isnan(column)).any():
        column, known = column.copy(), np.flatnonzero(~missing)
        following = np.minimum(np.searchsorted(known, np.flatnonzero(missing)), len(known) - 1)
        column[missing] = column[known[following]] if len(known) else 0.0
    return column


def centre_and_spread(matrix: Floats, rows: Flags) -> tuple[Floats, Floats, Floats]:
    """Each column's mean and standard deviation over `rows`, and its deviations there as a row.

    A constant column has spread zero.
    """
    deviations = matrix.T.compress(rows, axis=1)
    centre = deviations.mean(axis=1)
    deviations -= centre[:, None]
    spread = np.sqrt(np.vecdot(deviations, deviations) / deviations.shape[1])
    return centre, np.where(spread > 1e-13 * np.abs(centre), spread, 0.0), deviations


def estimable(information: Floats, scale: Floats, held: Collection[int] = ()) -> Flags:
    """Which columns add something to those before them. `scale` is what a diagonal entry could be."""
    left = information.copy()
    kept = np.zeros(len(left), dtype=bool)
    for index in range(len(left)):
        if index not in held and left[index, index] > _ALIASED * scale[index] > 0:
            kept[index] = True
            left -= np.outer(left[index], left[index] / left[index, index])
    return kept


def not_estimable(name: str, why: str = "it is constant, or repeats other covariates") -> Notice:
    return Notice("not_estimable", f"{name} cannot be estimated and was dropped: {why}.")


def diverging(name: str, upwards: bool) -> Notice:
    return Notice(
        "diverging",
        f"{name} has no finite estimate: it separates the failures completely, so the likelihood keeps "
        f"rising as it {'grows' if upwards else 'falls'}. Only its {'lower' if upwards else 'upper'} bound "
        "is known. Drop it, or hold it at a value with `fixed`.",
    )


def late_entry(histories: Histories) -> tuple[Notice, ...]:
    """The warning for a model that remembers actions, where records begin part-way through a life."""
    spells = histories.tally.spells
    late = int(np.sum(spells.observed & ~np.roll(spells.observed, 1) & (spells.start > 0)))
    message = (
        f"{late} records begin after installation. Counts and virtual age include only the earlier events "
        "that were sent, and are unknown if there were others."
    )
    return (Notice("late_entry", message),) if late else ()


def failure_times_or_refuse(histories: Histories, needed_by: str, cure: str) -> None:
    if has_periods(histories):
        detail = f"{needed_by} needs the time of each failure, and some have only `failed_after`. {cure}"
        raise InsufficientData("failure_times_unknown", detail)


def failures_or_refuse(histories: Histories) -> int:
    if failures := int(histories.spells.failures.sum()):
        return failures
    exposure = float(histories.spells.length[histories.spells.observed].sum())
    detail = "The record holds no observed failure, so no finite estimate exists."
    if exposure > 0:
        detail += (
            f" {exposure:.4g} {histories.time_unit} without one put a constant rate below "
            f"{3 / exposure:.3g}, with 95% confidence."
        )
    else:
        detail += " An event at the very start of a record is history; give `in_service` or `observed_until`."
    detail += " A model such as `nhpp` needs no failure if each parameter is in `priors` or `fixed`."
    raise InsufficientData("no_failures", detail)

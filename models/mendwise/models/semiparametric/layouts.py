"""Risk-set layouts: how a model turns histories into the rows of a regression."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories
from mendwise.histories.tally import DERIVED_COVARIATES
from mendwise.models.design import MOST_TERMS, Term, design_matrix, failures_or_refuse, late_entry, terms_of
from mendwise.models.options import FitOptions
from mendwise.models.semiparametric.risk.coefficients import Label
from mendwise.models.semiparametric.risk.rows import Rows
from mendwise.models.semiparametric.risk.sets import RiskSets
from mendwise.models.semiparametric.strata import Strata

Restart: TypeAlias = Literal["last_repair_age", "age"]
"""The tally entry that a clock is counted from: the last failure, or the last action of any kind."""

_MARGINAL_EVENTS = 10
_MOST_CELLS = 100_000_000


@dataclass(frozen=True)
class Layout:
    restart: Restart | None = None
    numbered: bool = False
    """First failures, second failures and so on each have a baseline."""
    marginal: bool = False
    """A device is at risk of all its later failures at once."""


LAYOUTS = {
    "cox": Layout(),
    "ag": Layout(),
    "pwp_total": Layout(numbered=True),
    "pwp_gap": Layout(restart="last_repair_age", numbered=True),
    "gap": Layout(restart="last_repair_age"),
    "wlw": Layout(numbered=True, marginal=True),
    "lwa": Layout(marginal=True),
}


@dataclass(frozen=True, eq=False)
class Table:
    """A fleet laid out as rows, with what it takes to name the results."""

    layout: Layout
    rows: Rows
    spell: Ints
    """The spell that each row comes from, until rows are joined or reordered."""
    terms: tuple[Term, ...]
    labels: tuple[Label, ...]
    strata: Strata
    shift: Floats | None
    """Under `event_specific`, what was taken from each term before it was spread over the strata."""
    notices: tuple[Notice, ...]

    def zero(self, stratum: int) -> Floats:
        """The row of x for a device in this stratum whose covariates are all zero."""
        if self.shift is None:
            return np.zeros(len(self.labels))
        row: Floats = by_order(-self.shift[None], self.strata.order[[stratum]], self.strata.orders)[0]
        return row


def lay_out(histories: Histories, options: FitOptions, layout: Layout) -> Table:
    failures_or_refuse(histories)
    spells, terms = histories.spells, terms_of(histories, options.covariates or ())
    spell: Ints = np.flatnonzero(spells.observed)
    events = spells.failures[spell]
    order: Ints | None = None
    most, notices = _most_events(histories, options, layout, spell)
    if layout.numbered or layout.marginal:
        order = histories.tally["repair_count"][spell].astype(np.intp)
        if layout.marginal:
            spell, order, events, notices = _every_later_failure(spell, order, events, most, len(terms))
        elif most is not None:
            order = np.minimum(order, most - 1)
    strata, stratum = Strata.found(histories, options.strata, spell, order if layout.numbered else None)

    x, shift = design_matrix(histories, terms, spell), None
    labels = [Label(term.name) for term in terms]
    if options.event_specific and order is not None:
        orders = int(order.max()) + 1
        _refuse_too_many(len(spell), orders * len(terms))
        # A shift within a stratum is absorbed by its baseline, so only a common baseline forbids it.
        shift = x.mean(axis=0) if layout.numbered else None
        x = by_order(x if shift is None else x - shift, order, orders)
        labels = [Label(term.name, str(number + 1)) for term in terms for number in range(orders)]

    start, stop = spells.start[spell], spells.stop[spell]
    if layout.restart:
        since = histories.tally[layout.restart][spell]
        start, stop = start - since, stop - since
    if layout != Layout() or {*(options.covariates or ()), *options.strata} & {*DERIVED_COVARIATES}:
        notices += late_entry(histories)
    notices += _unseen_beginning(float(start.min()), histories.time_unit)
    resolution = 1e-13 * float(histories.exit.max() if layout.restart else spells.born.max())
    rows = Rows(start, stop, events, stratum, spells.device[spell], x, resolution)
    return Table(layout, rows, spell, terms, tuple(labels), strata, shift, notices)


def by_order(x: Floats, order: Ints | Floats, orders: int) -> Floats:
    """A copy of each column for each failure number, which is zero on the rows of the other numbers."""
    chosen = np.minimum(order, orders - 1) == np.arange(orders)[:, None]
    spread: Floats = (x.T[:, None, :] * chosen).reshape(x.shape[1] * orders, len(x)).T
    return spread


def require_comparisons(sets: RiskSets) -> None:
    # Every slot has its failing row at risk, so any more than that is company.
    if sets.leave.sum() - sets.enter.sum() <= sets.size:
        raise InsufficientData(
            "no_finite_estimate",
            "No failure happened while anything else in its stratum was at risk, so a model with a "
            "nonparametric baseline has no finite estimate. Use fewer strata, more devices or a parametric "
            "`baseline`.",
        )


def _most_events(
    histories: Histories, options: FitOptions, layout: Layout, spell: Ints
) -> tuple[int | None, tuple[Notice, ...]]:
    """`max_events`, unless the record holds a single life, which supports only a common gap baseline."""
    if histories.spells.new_life[spell[0] + 1 : spell[-1] + 1].any():
        return options.max_events, ()
    if layout.restart is None:
        raise InsufficientData(
            "one_device",
            f"{options.model} compares devices at the same age, and this record has only one. Add devices, "
            "or use a parametric `baseline` or the `gap` model, which one device can support.",
        )
    if layout.numbered and options.max_events is None:
        message = "One device has one gap of each number, so all its gaps share a baseline."
        return 1, (Notice("strata_pooled", message),)
    return options.max_events, ()


def _unseen_beginning(earliest: float, unit: str) -> tuple[Notice, ...]:
    message = (
        f"Nothing was observed before {earliest:.4g} {unit} on this model's clock. Its curves start there, "
        "and a forecast for a new device assumes that the earliest rate held from 0."
    )
    return (Notice("early_ages_unseen", message),) if earliest > 0 else ()


def _every_later_failure(
    spell: Ints, done: Ints, events: Ints, most: int | None, terms: int
) -> tuple[Ints, Ints, Ints, tuple[Notice, ...]]:
    """A copy of each spell for every failure, up to the `most`-th, that its device has yet to have."""
    limit = min(most or _MARGINAL_EVENTS, int((done + events)[events > 0].max()))
    copies = np.maximum(limit - done, 0)
    _refuse_too_many(int(copies.sum()), terms)
    # All copies for one failure stay together, so that each row still follows on from the one before.
    kept = [np.flatnonzero(done <= number) for number in range(limit)]
    row, order = np.concatenate(kept), np.repeat(np.arange(limit), [len(rows) for rows in kept])
    failed = (order < (done + events)[row]).astype(np.intp)
    if not failed.any():
        detail = f"No observed failure is among the first {limit} of its device. Raise `max_events`."
        raise InsufficientData("no_failures", detail)
    ignored = int(events.sum() - failed.sum())
    message = f"{ignored} failures came after a device's first {limit} and are left out. See `max_events`."
    return spell[row], order, failed, (Notice("events_ignored", message),) if ignored else ()


def _refuse_too_many(rows: int, columns: int) -> None:
    if columns > MOST_TERMS or rows * (columns + 10) > _MOST_CELLS:
        detail = f"This layout needs {rows} rows and {columns} coefficients. Set a smaller `max_events`."
        raise InsufficientData("too_many_terms", detail)

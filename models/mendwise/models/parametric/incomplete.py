"""The likelihood of a record in which some failures are known only to lie in a period.

With H the intensity's integral over the period, in place of exp(-H) for no failure:

    a count of n        H^n exp(-H) / n!
    one found failed    1 - exp(-H), which is H exprel(-H)

Both need the intensity in the period to be known without the failures' times. A find's repair comes at the
period's end, so any clock serves. A count's repairs come in between, so they must change nothing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from mendwise.arrays import Flags, Floats, Ints, total_by
from mendwise.errors import InsufficientData, Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.periods import Periods, periods_of
from mendwise.models.autodiff.derivatives import Totals
from mendwise.models.autodiff.jets import Number, exp, linear_map, log, value_of
from mendwise.models.autodiff.special import exprel
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.likelihood import Block, Likelihood, frailty_term, sum_rows
from mendwise.models.parametric.structure import FRAILTY, Structure
from mendwise.models.parametric.virtual_age import VirtualAgeClock
from mendwise.models.process import Compensator

MOST_TERMS = 40
"""Every coefficient is a variable of its own here, so the work grows with the square of their number."""
_STEPS = np.linspace(-4, 4, 54)
_LEAST_VARIANCE = 1e-4
"""Keeps the spread of the frailty's nodes smooth at a variance of zero."""


@dataclass(frozen=True, eq=False)
class _BlockPeriods:
    """A block's periods with failures. `pieces` and `running` are positions among its exposed rows."""

    device: Ints
    failures: Ints
    pieces: Ints
    period_of_piece: Ints
    stopped: Ints
    running: Ints
    """Outside the periods in which the device stopped."""


class IncompleteLikelihood(Likelihood):
    row_by_row = True

    def __init__(self, structure: Structure, histories: Histories, design: Floats | None = None) -> None:
        super().__init__(structure, histories, design)
        self.periods = periods_of(histories)
        _refuse_unfit(structure, self.periods)

    @cached_property
    def timed_failures(self) -> Ints:
        spells, periods = self.histories.spells, self.periods
        return spells.failures - total_by(periods.last, periods.failures, len(spells)).astype(np.intp)

    @property
    def work(self) -> int:
        return super().work + self.structure.frailty * len(_STEPS) * int(self.periods.stopped.sum())

    @property
    def notices(self) -> tuple[Notice, ...]:
        overlapping = int(np.sum(~self.periods.counted & ~self.periods.stopped))
        message = (
            f"{overlapping} failures with `failed_after` share their period with another failure, so the "
            "device cannot have stayed failed. Each is taken as one failure in its period. If they are of "
            "different parts, give each repair a `mode` and fit with `modes`."
        )
        return (Notice("overlapping_periods", message),) if overlapping else ()

    def add_block(self, totals: Totals, block: Block, vector: Floats, free: Flags) -> None:
        now, devices = (
            self._intensity(block.inputs, block.columns, vector, free)[0],
            len(block.device_failures),
        )
        totals.add(
            self._by_device(block, now, self._integrals(block, now)), np.ones(devices), np.arange(devices)
        )

    def _block_heights(self, block: Block, now: Intensity, integrals: Floats) -> Floats:
        heights: Floats = self._by_device(block, now, integrals).sum(axis=1)
        return heights

    def compensator(self, vector: Floats) -> Compensator:
        """A device that stopped is expected to fail only for the time that it probably ran."""
        plain, periods = super().compensator(vector), self.periods
        failed = np.flatnonzero(periods.failures)
        (spell, period), failures, stopped = (
            periods.spells(failed),
            periods.failures[failed],
            periods.stopped[failed],
        )
        within, expected = total_by(period, plain.expected[spell], len(failed)), plain.expected.copy()
        with np.errstate(all="ignore"):
            ran = _before_failure(within)
            expected[spell] *= np.where(stopped, ran / within, 1.0)[period]
            seen = failures * np.log(within) - gammaln(failures + 1)
            seen += np.where(stopped, np.log(exprel(-within)) + ran, 0.0)
        return Compensator(
            expected, plain.log_intensity + total_by(periods.last[failed], seen, len(expected))
        )

    def _by_device(self, block: Block, now: Intensity, integrals: Number) -> Number:
        periods, devices = self._block_periods[block], len(block.device_failures)
        within = sum_rows(_pick(integrals, periods.pieces), periods.period_of_piece, len(periods.device))
        running = sum_rows(_pick(integrals, periods.running), block.exposed.device[periods.running], devices)
        total = sum_rows(self._log_rates(block, now) * block.failures, block.failing.device, devices)
        total += sum_rows(
            log(within) * periods.failures - gammaln(periods.failures + 1), periods.device, devices
        )
        stopped, device = _pick(within, periods.stopped), periods.device[periods.stopped]
        if not self.structure.frailty:
            return total - running + sum_rows(log(exprel(-stopped)), device, devices)
        return total + _over_frailty(
            now.values[FRAILTY.name], running, block.device_failures, stopped, device
        )

    @cached_property
    def _block_periods(self) -> dict[Block, _BlockPeriods]:
        return {block: self._periods_in(block) for block in self.blocks}

    def _periods_in(self, block: Block) -> _BlockPeriods:
        periods, spells, start = self.periods, self.histories.spells, block.spells.start
        rows = np.arange(*np.searchsorted(periods.last, [start, block.spells.stop]))
        rows = rows[periods.failures[rows] > 0]
        spell, period = periods.spells(rows)
        spell, period = spell[spells.observed[spell]], period[spells.observed[spell]]
        pieces, running = (
            np.searchsorted(block.exposed.index, spell - start),
            np.ones(len(block.exposed.index), bool),
        )
        running[pieces[periods.stopped[rows][period]]] = False
        return _BlockPeriods(
            device=spells.device[periods.last[rows]] - spells.device[start],
            failures=periods.failures[rows],
            pieces=pieces,
            period_of_piece=period,
            stopped=np.flatnonzero(periods.stopped[rows]),
            running=np.flatnonzero(running),
        )


def _pick(number: Number, index: Ints) -> Number:
    return linear_map(number, lambda entries: entries[..., index])


def _before_failure(within: Number) -> Number:
    """The mean of the integral up to the failure, given one in a period whose integral is `within`."""
    return 1 - exp(-within) / exprel(-within)


def _over_frailty(variance: Number, running: Number, failures: Ints, stopped: Number, device: Ints) -> Number:
    """Each device's log mean of Z^N exp(-Z running) times exprel(-Z H) for each stop, over its frailty Z.

    Taking exp(-Z ran) for that last factor gives the usual closed form. The ratio of the two is then
    averaged over the gamma posterior which that form implies, by the trapezoid rule in log Z.
    """
    ran = _before_failure(stopped)
    integral = running + sum_rows(ran, device, len(failures))
    closed_form = frailty_term(variance, integral, failures)
    if not len(device):
        return closed_form
    own, place = np.unique(device, return_inverse=True)
    size = 1 / (variance + _LEAST_VARIANCE)
    shape, rate = size + failures[own], size + _pick(integral, own)
    steps = _STEPS.reshape(-1, *[1] * np.ndim(value_of(running)))
    log_z = exp(log(shape) * -0.5) * np.sinh(steps)
    log_weights = shape * log_z * (1 - exprel(log_z)) + np.log(np.cosh(steps))
    z = _pick(shape / rate * exp(log_z), place)
    log_ratios = sum_rows(log(exprel(-z * stopped)) + z * ran, place, len(own))
    return closed_form + sum_rows(
        _log_sum(log_weights + log_ratios) - _log_sum(log_weights), own, len(failures)
    )


def _log_sum(logs: Number) -> Number:
    peak = value_of(logs).max(axis=0)
    return log(linear_map(exp(logs - peak), lambda entries: entries.sum(axis=0))) + peak


def _refuse_unfit(structure: Structure, periods: Periods) -> None:
    clock = structure.clock if isinstance(structure.clock, VirtualAgeClock) else VirtualAgeClock()
    if clock.uses("pq"):
        detail = (
            "The (p, q) rule needs the time of each failure, and some have `failed_after`. Use `kijima2`."
        )
        raise InsufficientData("failure_times_unknown", detail)
    # Kijima I acts on the time since the last action, which may be a repair.
    if periods.counted.any() and (structure.renewal(Kind.REPAIR) != "none" or clock.uses("kijima1")):
        raise InsufficientData(
            "failure_times_unknown",
            "This model needs to know when each repair was made, and some are known only as a `count`. Use "
            '`nhpp`, or `virtual_age` with `repair_effect: "minimal"` and perfect or `kijima2` PM. Leave out '
            "covariates that a repair changes, such as `repair_count`.",
        )
    if len(structure.terms) > MOST_TERMS:
        detail = (
            f"With `failed_after` a model takes {MOST_TERMS} coefficients. Drop covariates, or group levels."
        )
        raise InsufficientData("too_many_terms", detail)

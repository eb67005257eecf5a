"""The fleet summary: what is asked for, what is answered, and the warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy.special import gammaincinv

from mendwise.arrays import Floats, run_starts
from mendwise.errors import Fault, InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.cutting import Where, where
from mendwise.models.options import Progress, no_progress
from mendwise.summaries.downtime import mean_downtime, observed_availability
from mendwise.summaries.failure_rate import FailureRate, failure_rate
from mendwise.summaries.lives import Lives, observed_lives
from mendwise.summaries.mean_cumulative import FEWEST_DEVICES_TO_COMPARE, MeanCumulative, mean_cumulative
from mendwise.summaries.trends import TrendTest, trend_tests

FEWEST_RESAMPLES, MOST_RESAMPLES = 100, 10_000


@dataclass(frozen=True, kw_only=True)
class SummaryOptions:
    """Which devices to summarise, and how to draw the curves and their bands."""

    level: float = 0.95
    """Of every band and limit. A trend is declared where a p-value is under 1 - `level`."""
    bandwidth: float | None = None
    """Of the smoothed failure rate, in the fleet's unit. None chooses it from the data."""
    resamples: int = 1000
    """How many resamples make the band of the failure rate."""
    seed: int = 0
    """The same seed gives the same band."""
    where: Where = field(default_factory=dict)
    """Describe only the devices that have these attribute values."""

    def __post_init__(self) -> None:
        rules = {
            "level": (0 < self.level < 1, "lie between 0 and 1"),
            "bandwidth": (self.bandwidth is None or self.bandwidth > 0, "be above 0"),
            "resamples": (
                FEWEST_RESAMPLES <= self.resamples <= MOST_RESAMPLES,
                f"be from {FEWEST_RESAMPLES} to {MOST_RESAMPLES}",
            ),
            "seed": (self.seed >= 0, "not be negative"),
        }
        if faults := [
            Fault(f"/{name}", f"{name} must {rule}.") for name, (ok, rule) in rules.items() if not ok
        ]:
            raise InvalidInput(faults)


@dataclass(frozen=True, kw_only=True)
class Counts:
    """Events are counted by type within the observed time. Those before it are `earlier_events`."""

    devices: int
    """How many devices are described."""
    devices_without_failure: int
    """How many of them never failed while they were watched."""
    failures: int
    """Breakdowns and hidden failures, with every one of a `count`."""
    pms: int
    """Preventive maintenance jobs."""
    overhauls: int
    """Planned jobs that were recorded as overhauls."""
    replacements: int
    """Replacements, each of which began a new life."""
    readings: int
    """Events that only measured."""
    earlier_events: int
    """Events of any type at or before the start of observation, which are history only."""
    found_at_pm: int = 0
    """Repairs of defects that a PM found. They are no failures, but their cost and downtime count."""
    devices_of_unknown_age: int = 0
    """Devices whose record begins at a date, with no `in_service` to tell their age then."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """A fleet's record, described without a model. A figure that the record cannot give is null."""

    time_unit: str
    """The unit of every age, and of the exposure and the MTBF."""
    counts: Counts
    """How many devices and events there are."""
    exposure: float
    """The operating time observed, over all devices. Downtime and idle time are no part of it."""
    mtbf: float | None
    """The mean operating time between failures: exposure over failures."""
    mtbf_lower: float
    """The MTBF's lower limit, if the rate is constant and the same for every device."""
    mtbf_upper: float | None
    """Its upper limit, on the same terms."""
    mttr_hours: float | None
    """The mean downtime of a failure's repair."""
    mean_pm_hours: float | None
    """The mean downtime of a PM."""
    availability: float | None
    """Operating time over operating time and downtime. Idle time is neither."""
    total_cost: float | None
    """The recorded cost of all observed events."""
    mean_cumulative_failures: MeanCumulative
    """The failures that an average device has had by each age."""
    mean_cumulative_cost: MeanCumulative | None
    """What an average device has cost by each age."""
    failure_rate: FailureRate | None
    """The failure rate by age, smoothed."""
    trend_tests: tuple[TrendTest, ...]
    """Three tests of whether failures come faster or slower with age."""
    warnings: tuple[Notice, ...]
    """What to bear in mind, and how to mend it."""


def summarize(
    histories: Histories, options: SummaryOptions | None = None, progress: Progress = no_progress
) -> Summary:
    """Figures that need no model: MTBF, availability, mean cumulative curves and trend tests."""
    options = options or SummaryOptions()
    histories = where(histories, options.where)
    if not histories.device_count or not histories.spells.observed.any():
        detail = (
            "The fleet has no observed operating time. Add devices with events, or give `observed_until`."
        )
        raise InsufficientData("no_exposure", detail)
    lives, level = observed_lives(histories), options.level
    counts, cost = _counts(histories, lives), histories.events.cost[lives.events]
    exposure = float(histories.spells.length[histories.spells.observed].sum())
    availability, downtime_notices = observed_availability(histories, lives.events, exposure)
    progress(0.3)
    failures = mean_cumulative(lives, lives.failures.astype(float), level)
    costs = None if np.isnan(cost).all() else mean_cumulative(lives, np.nan_to_num(cost), level)
    progress(0.7)
    failed, rate = counts.failures, None
    if failed:
        rate = failure_rate(
            lives, histories.device_ids, options.bandwidth, level, options.resamples, options.seed
        )
    return Summary(
        time_unit=histories.time_unit,
        counts=counts,
        exposure=exposure,
        mtbf=exposure / failed if failed else None,
        mtbf_lower=exposure / float(gammaincinv(failed + 1, (1 + level) / 2)),
        mtbf_upper=exposure / float(gammaincinv(failed, (1 - level) / 2)) if failed else None,
        mttr_hours=mean_downtime(histories, Kind.REPAIR),
        mean_pm_hours=mean_downtime(histories, Kind.PM),
        availability=availability,
        total_cost=None if costs is None else float(np.nansum(cost)),
        mean_cumulative_failures=failures,
        mean_cumulative_cost=costs,
        failure_rate=rate,
        trend_tests=trend_tests(lives, level),
        warnings=(*histories.notices, *downtime_notices, *_notices(histories, lives, cost)),
    )


def _counts(histories: Histories, lives: Lives) -> Counts:
    by_kind = np.bincount(histories.events.kind[lives.events], minlength=len(Kind)).tolist()
    failed = np.count_nonzero(run_starts(lives.device[lives.event_life[lives.is_failure]]))
    return Counts(
        devices=histories.device_count,
        devices_without_failure=histories.device_count - int(failed),
        failures=int(lives.failures.sum()),
        pms=by_kind[Kind.PM],
        overhauls=by_kind[Kind.OVERHAUL],
        replacements=by_kind[Kind.REPLACEMENT],
        readings=by_kind[Kind.READING],
        earlier_events=len(histories.events) - len(lives.events),
        found_at_pm=by_kind[Kind.FOUND],
        devices_of_unknown_age=int(histories.age_unknown.sum()),
    )


def _notices(histories: Histories, lives: Lives, cost: Floats) -> Iterator[Notice]:
    if not lives.is_failure.any():
        yield Notice("no_failures", "No failure was observed, so the MTBF has only a lower limit.")
    elif np.count_nonzero(run_starts(lives.device)) < FEWEST_DEVICES_TO_COMPARE:
        message = (
            f"Fewer than {FEWEST_DEVICES_TO_COMPARE} devices cannot show how much devices differ. The bands "
            "allow for chance in these devices, and may be too narrow for others."
        )
        yield Notice("few_devices", message)
    unwatched = np.diff(lives.ages, prepend=0.0)[lives.at_risk() == 0].sum()
    if unwatched > 0:
        message = (
            f"No device was observed over {unwatched:.4g} of the first {lives.ages[-1]:.4g} "
            f"{histories.time_unit} of age. The mean cumulative functions leave those ages out."
        )
        yield Notice("ages_unobserved", message)
    if unknown := int(histories.age_unknown.sum()):
        message = (
            f"{unknown} of the devices are of unknown age, so the curves count their age from the start of "
            "their record. The MTBF and the trend tests hold as they are. Give `in_service`."
        )
        yield Notice("age_unknown", message)
    if hidden := int(np.sum((lives.period > 0) & ~lives.is_count)):
        message = (
            f"{hidden} failures lay hidden until they were found, and that time counts as running. So the "
            "MTBF and the availability are too high, and the cumulative curves late. A fit allows for it."
        )
        yield Notice("hidden_failures", message)
    is_job = (histories.events.kind[lives.events] != Kind.READING) & (lives.is_failure | ~lives.is_count)
    uncosted = np.sum(np.isnan(cost) & is_job)
    if uncosted and not np.isnan(cost).all():
        yield Notice(
            "cost_missing", f"{uncosted} events lack `cost` and count as free, so costs are understated."
        )

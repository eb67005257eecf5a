"""All that a report shows, as numbers. Drawing it takes no further computation."""

from dataclasses import dataclass
from datetime import date

from mendwise.errors import Notice
from mendwise.histories.quality.doubts import DataIssue
from mendwise.inference.checks.results import ModelChecks
from mendwise.models.report import Curve, FitReport
from mendwise.planning.advice import is_beyond
from mendwise.planning.availability.results import Availability
from mendwise.planning.options import Costs
from mendwise.planning.risks import DeviceRisk, Risks
from mendwise.planning.schedules.results import Schedule
from mendwise_service.imports.ledger import Skipped


@dataclass(frozen=True, kw_only=True)
class FileAccount:
    """What became of each row of a file: `rows_read` and the skipped counts add up to `rows`."""

    name: str
    """The file's name."""
    rows: int
    """How many rows it has, not counting headers."""
    rows_read: int
    """How many of them were used."""
    skipped: tuple[Skipped, ...]
    """Each lists only its first rows."""
    types: dict[str, str]
    """What each of the file's work types was taken for."""
    warnings: tuple[Notice, ...]
    """What to check in how the file was read."""


@dataclass(frozen=True, kw_only=True)
class Lane:
    """One device's record, in operating time. Events too close to draw apart are merged."""

    device: str
    """Its id."""
    entry: float
    """The operating time at which its record starts."""
    exit: float
    """The operating time at which its record ends."""
    failures: tuple[float, ...]
    """When it failed."""
    pms: tuple[float, ...]
    """When it had a PM."""
    renewals: tuple[float, ...]
    """Overhauls and replacements."""


@dataclass(frozen=True, kw_only=True)
class Timeline:
    """The record, cut down to what a chart can show."""

    pm_count: int
    """The PMs of the whole fleet."""
    last_date: date | None
    """Where the latest record ends, if the records are dated."""
    lanes: tuple[Lane, ...]
    """Every device, or in a large fleet the riskiest."""
    failure_ages: tuple[float, ...]
    """The ages at which the fleet's failures came, thinned out where they are many."""
    failures_so_far: tuple[int, ...]
    """Of the whole fleet, up to each of `failure_ages`."""


@dataclass(frozen=True, kw_only=True)
class Lives:
    """The times from as good as new to the first failure, on Weibull paper."""

    renewed_by: tuple[str, ...]
    """The types of event at which a life starts."""
    failed: int
    """The lives that ended in a failure."""
    survived: int
    """The lives that a renewal or the end of the record cut short."""
    points: Curve
    """The log of the Kaplan-Meier cumulative hazard against the log of the time."""
    line: Curve
    """The ends of the least-squares line through those points."""
    shape: float | None
    """That line's slope. Above 1, failures come faster with age."""
    scale: float | None
    """The time by which, on that line, 63% have failed."""


@dataclass(frozen=True, kw_only=True)
class Omission:
    """Why the report lacks its `schedule`, `availability`, `checks` or `risks`."""

    part: str
    """The name of what is lacking."""
    code: str
    """The error that it met."""
    message: str
    """Why, and what to give in order to get it."""


@dataclass(frozen=True, kw_only=True)
class Report:
    fit: FitReport
    """The estimates and findings."""
    level: float = 0.95
    """Of the fit's intervals."""
    schedule: Schedule | None = None
    """What to do."""
    costs: Costs | None = None
    """As given, or else the means of the recorded ones."""
    availability: Availability | None = None
    """The availability to expect."""
    checks: ModelChecks | None = None
    """Whether the record contradicts the model."""
    timeline: Timeline | None = None
    """The record, for drawing."""
    risks: Risks | None = None
    """The devices most likely to fail soon."""
    lives: Lives | None = None
    """For a Weibull probability plot. Null where nothing on record renews a device."""
    supported_until: float | None = None
    """The time without PM beyond which the record cannot show what happens. Null if there is no limit."""
    file: FileAccount | None = None
    """How the uploaded file was read, if there was one."""
    data_quality: tuple[DataIssue, ...] = ()
    """What in the record weakens the advice."""
    omissions: tuple[Omission, ...] = ()
    """Why any of those parts is null."""
    warnings: tuple[Notice, ...] = ()
    """What to bear in mind about the whole."""

    def omitted(self, part: str) -> Omission | None:
        return next((omission for omission in self.omissions if omission.part == part), None)

    def is_guessed(self, device: DeviceRisk) -> bool:
        """Whether its risk is that of going without PM for far longer than any device has."""
        return self.risks is not None and self.is_beyond_record(device.since_pm + self.risks.window)

    def is_beyond_record(self, time_without_pm: float | None) -> bool:
        """None stands for no PM at all."""
        limit = self.supported_until
        return limit is not None and (time_without_pm is None or is_beyond(time_without_pm, limit))

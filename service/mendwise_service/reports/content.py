"""All that a report shows, as numbers. Drawing it takes no further computation."""

from dataclasses import dataclass
from datetime import date

from mendwise.errors import Notice
from mendwise.histories.quality.doubts import DataIssue
from mendwise.inference.checks.results import ModelChecks
from mendwise.models.report import Curve, FitReport
from mendwise.planning.availability.results import Availability
from mendwise.planning.options import Costs
from mendwise.planning.risks import Risks
from mendwise.planning.schedules.results import Schedule
from mendwise_service.imports.ledger import Skipped


@dataclass(frozen=True, kw_only=True)
class FileAccount:
    """What became of each row of a file: `rows_read` and the skipped counts add up to `rows`."""

    name: str
    rows: int
    rows_read: int
    skipped: tuple[Skipped, ...]
    """Each lists only its first rows."""
    types: dict[str, str]
    """What each of the file's work types was taken for."""
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, kw_only=True)
class Lane:
    """One device's record, in operating time. Events too close to draw apart are merged."""

    device: str
    entry: float
    exit: float
    failures: tuple[float, ...]
    pms: tuple[float, ...]
    renewals: tuple[float, ...]
    """Overhauls and replacements."""


@dataclass(frozen=True, kw_only=True)
class Timeline:
    pm_count: int
    last_date: date | None
    """Where the latest record ends, if the records are dated."""
    lanes: tuple[Lane, ...]
    failure_ages: tuple[float, ...]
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
    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Report:
    fit: FitReport
    level: float = 0.95
    """Of the fit's intervals."""
    schedule: Schedule | None = None
    costs: Costs | None = None
    """As given, or else the means of the recorded ones."""
    availability: Availability | None = None
    checks: ModelChecks | None = None
    timeline: Timeline | None = None
    risks: Risks | None = None
    lives: Lives | None = None
    """For a Weibull probability plot. Null where nothing on record renews a device."""
    file: FileAccount | None = None
    data_quality: tuple[DataIssue, ...] = ()
    """What in the record weakens the advice."""
    omissions: tuple[Omission, ...] = ()
    warnings: tuple[Notice, ...] = ()

    def omitted(self, part: str) -> Omission | None:
        return next((omission for omission in self.omissions if omission.part == part), None)

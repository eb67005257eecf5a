"""What a review tells its caller. Times are operating times in the fleet's unit."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from mendwise.errors import Notice
from mendwise.histories.quality.doubts import DataIssue
from mendwise.planning.advice import Trial
from mendwise.planning.schedules.results import Recurrence

Verdict: TypeAlias = Literal["keep", "shorten", "extend", "drop", "undetermined"]


@dataclass(frozen=True, kw_only=True)
class Saving:
    """Money saved in a year. A negative saving is an extra cost."""

    mean: float
    """What to expect."""
    lower: float
    """The lower end of a 90% interval."""
    upper: float
    """The upper end of that interval."""


@dataclass(frozen=True, kw_only=True)
class FailureBand:
    """The failures that fell within one range of time since the task was last done."""

    start: float
    """The time since the task at which the range starts."""
    end: float
    """The time since the task at which it ends."""
    exposure: float
    """The operating time that the row's devices spent in this range."""
    observed: float
    """The failures on record. Divide by `exposure` for a rate."""
    fitted: float | None
    """The failures that the models expect in the same time. Null where no model was fitted."""


@dataclass(frozen=True, kw_only=True)
class CostPoint:
    """What the task and the failures of the row's devices in service would cost in a year."""

    interval: float | None
    """Null for not doing the task."""
    cost_per_year: float
    """What to expect."""
    lower: float
    """The lower end of a 90% interval."""
    upper: float
    """The upper end of that interval."""


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What a row's verdict rests on, for plotting."""

    failures: tuple[FailureBand, ...] = ()
    """Failures against the time since this task."""
    costs: tuple[CostPoint, ...] = ()
    """Cost against the interval, shortest first. Empty where the task could not be priced."""
    other_cost_per_year: float = 0.0
    """The part of each of those costs that comes from failures which the task leaves alone."""
    supported_until: float | None = None
    """The interval beyond which the record cannot show what happens. Null if there is no such limit."""


@dataclass(frozen=True, kw_only=True)
class TaskRow:
    """The advice on one task for the devices of one group."""

    group: str
    """The value of `group_by` that these devices share."""
    subgroup: str | None = None
    """What sets these devices apart, where the group has several rows for this task."""
    task: str
    """The task's name."""
    devices: tuple[str, ...]
    """The ids of the devices that this row is about."""
    in_service: int
    """How many of them are still in service. Costs and savings count these alone."""
    verdict: Verdict
    """What to do with the interval. `undetermined` means that the record cannot tell."""
    required: bool = False
    """Whether the caller said that the task is required, or is a test for hidden failures."""
    current_interval: float
    """The usual interval on record."""
    interval: float | None
    """What to do from now on: the current one under `keep` and `undetermined`, and null under `drop`."""
    recurrence: Recurrence | None
    """`interval` in the whole numbers that a maintenance system stores."""
    best_interval: float | None = None
    """Where the models put the optimum, or null for none. `interval` may stop short of it."""
    saving_per_year: Saving | None
    """Against the current interval, for all the row's devices. Null for a change that has no price."""
    saving_probability: float | None = None
    """The chance that the change saves anything. Null where nothing changes."""
    availability: float | None = None
    """For a test for hidden failures: the share of time that a device is in working order at `interval`."""
    serves: tuple[str, ...] = ()
    """The failure modes that the record, or the caller, ties to the task."""
    trial: Trial | None = None
    """Where going further may pay, but the record cannot show it."""
    explanation: str
    """The advice and its reasons, in plain sentences."""
    warnings: tuple[Notice, ...] = ()
    """What to bear in mind before acting on this row."""
    evidence: Evidence = Evidence()
    """What the verdict rests on."""


@dataclass(frozen=True, kw_only=True)
class BadActor:
    """A device in service that fails more than its like, after allowing for chance."""

    device: str
    """Its id."""
    group: str
    """The group that it is compared with."""
    failures: float
    """Its failures on record."""
    excess_failures: float
    """How many of those it had beyond a usual device of its group, less what chance explains."""
    excess_cost_per_year: float | None
    """What that excess costs. Null where failures have no price."""
    probability: float
    """The chance that it truly fails more often than its like."""


@dataclass(frozen=True, kw_only=True)
class Replacement:
    """A device that is cheaper to replace than to keep."""

    device: str
    """Its id."""
    group: str
    """Its group."""
    due_in: float
    """The operating time from the end of its record until it is best replaced. Zero for now."""
    saving_per_year: float
    """Against keeping it, over the review's horizon."""


@dataclass(frozen=True, kw_only=True)
class VisitTask:
    """One task's place in a round of visits."""

    task: str
    """The task's name."""
    every: int
    """It is done on every visit for 1, on every second for 2, and so on."""


@dataclass(frozen=True, kw_only=True)
class Visit:
    """The regular stop at which a group's tasks are done."""

    group: str
    """The group that is visited."""
    devices: tuple[str, ...]
    """The ids of the devices that get this round."""
    interval: float
    """The time from one visit to the next."""
    tasks: tuple[VisitTask, ...]
    """What is done, and on which visits."""


@dataclass(frozen=True, kw_only=True)
class GroupSummary:
    """What the record holds on one group."""

    group: str
    """The value of `group_by` that its devices share."""
    devices: int
    """How many devices it has."""
    in_service: int
    """How many of them are still in service."""
    failures: float
    """Their failures on record."""
    model: str | None = None
    """The likeliest model of those failures. Null where none was fitted."""
    cost_per_year: float | None = None
    """What its PM and failures cost in a year, as things are now. Null where they have no price."""


@dataclass(frozen=True, kw_only=True)
class RowChange:
    """Advice that differs from the previous review's."""

    group: str
    """The row's group."""
    task: str
    """The row's task."""
    devices: tuple[str, ...]
    """The ids of the devices whose advice changed."""
    verdict: Verdict | None
    """Null for a row that is gone."""
    interval: float | None
    """What to do from now on."""
    previous_verdict: Verdict | None
    """Null for a row that is new."""
    previous_interval: float | None
    """What the previous review said to do."""


@dataclass(frozen=True, kw_only=True)
class Review:
    """The advice on every PM task of a site."""

    explanation: str
    """The whole review in a few sentences."""
    time_unit: str
    """The unit of every interval."""
    group_by: str | None
    """The attribute by which devices were grouped. Null if all were taken as alike."""
    saving_per_year: Saving | None
    """From making every change. Null if something changes, but no change has a price."""
    tasks: tuple[TaskRow, ...]
    """A row for each group and task, largest saving first."""
    changes: tuple[RowChange, ...] = ()
    """The rows whose advice differs from that of `previous`. Empty without one."""
    groups: tuple[GroupSummary, ...] = ()
    """Every group, whether it has tasks or not."""
    bad_actors: tuple[BadActor, ...] = ()
    """The devices that fail more than their like, dearest first."""
    replacements: tuple[Replacement, ...] = ()
    """The devices worth replacing, given `costs.replacement`, largest saving first."""
    visits: tuple[Visit, ...] = ()
    """How each group's tasks share stops, given `visit_cost`."""
    data_quality: tuple[DataIssue, ...] = ()
    """What in the record weakens the advice."""
    warnings: tuple[Notice, ...] = ()
    """What to bear in mind about the whole."""

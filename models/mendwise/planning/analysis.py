"""The three answers at once: estimates, an availability curve and a schedule."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import where
from mendwise.histories.practice import tasks_of
from mendwise.inference.fitting import fit as fit_model
from mendwise.models.fit import Fit
from mendwise.models.options import FitOptions, Progress, no_progress, part_of
from mendwise.models.report import FitReport
from mendwise.planning.availability.availability import availability as forecast
from mendwise.planning.availability.options import AvailabilityOptions
from mendwise.planning.availability.results import Availability
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.record import record_of
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.results import Schedule
from mendwise.planning.schedules.schedule import schedule as plan

_FAILURES_SHOWN = 8
_PMS_SHOWN = 12


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions:
    """The options of each part of an analysis."""

    fit: FitOptions | None = None
    """By default, `auto`."""
    schedule: ScheduleOptions | None = None
    """By default, periodic PM at the recorded costs."""
    availability: AvailabilityOptions | None = None
    """By default: a new device under the recommended periodic PM, with the schedule's costs and downtimes."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """A fit, a schedule and an availability curve of one fleet."""

    fit: FitReport
    """The estimates."""
    availability: Availability | None
    """Null if it needs something that was not given. `warnings` says what."""
    schedule: Schedule
    """What to do."""
    warnings: tuple[Notice, ...] = ()
    """About the analysis as a whole. Each part has its own too."""


def analyze(
    histories: Histories, options: AnalysisOptions | None = None, progress: Progress = no_progress
) -> tuple[Analysis, Fit]:
    """Fit, plan and forecast. The `Fit` serves further questions."""
    options = options or AnalysisOptions()
    planning = options.schedule or ScheduleOptions()
    with InvalidInput.under("/schedule"):
        planning.check()
    with InvalidInput.under("/fit"):
        fit = fit_model(histories, options.fit, part_of(progress, 0, 0.4))
    histories = where(histories, fit.options.where)
    with InvalidInput.under("/schedule"):
        schedule = plan(fit, histories, planning, part_of(progress, 0.4, 0.85))
    asked = options.availability or usual_forecast(histories, planning, schedule)
    if asked.pm_interval and asked.task is None:
        asked = replace(asked, task=schedule.task)
    try:
        with InvalidInput.under("/availability"):
            availability = forecast(fit, histories, asked, part_of(progress, 0.85, 1))
    except InsufficientData as error:
        warning = Notice(error.code, error.detail)
        return Analysis(fit=fit.report, availability=None, schedule=schedule, warnings=(warning,)), fit
    warnings = () if options.availability else tuple(_stand_in(schedule, asked))
    return Analysis(fit=fit.report, availability=availability, schedule=schedule, warnings=warnings), fit


def _stand_in(schedule: Schedule, shown: AvailabilityOptions) -> Iterator[Notice]:
    if schedule.verdict == "pm" and schedule.policy != "periodic":
        what = "a PM at the policy's first interval throughout" if shown.pm_interval else "no PM"
        message = f"The availability curve cannot follow `{schedule.policy}`, and shows {what}."
        yield Notice("curve_differs", f"{message} The schedule's own `availability` is the policy's.")


def usual_forecast(
    histories: Histories, planning: ScheduleOptions, schedule: Schedule | None
) -> AvailabilityOptions:
    """Under the schedule, or under present practice where that gives no answer.

    It is long enough to show a few failures or PMs, and short enough to tell them apart.
    """
    task, interval = (schedule.task, schedule.interval) if schedule else (None, None)
    if schedule and task and schedule.verdict in ("undetermined", "infeasible"):
        interval = tasks_of(histories)[task].interval
    # A stated model may come without a record. Then the schedule's own times give the scale.
    record = record_of(histories, lambda: interval or (schedule and schedule.run_to_failure.horizon) or 1.0)
    horizon = min(planning.horizon or record.default_horizon, _FAILURES_SHOWN * record.mtbf)
    if interval:
        horizon = min(max(horizon, 2 * interval), _PMS_SHOWN * interval)
    shared = {option.name: getattr(planning, option.name) for option in fields(PlanningOptions)}
    return AvailabilityOptions(horizon=float(f"{horizon:.2g}"), pm_interval=interval, task=task, **shared)

"""The three answers at once: estimates, an availability curve and a schedule."""

from dataclasses import dataclass, fields

from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import where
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
    fit: FitOptions | None = None
    schedule: ScheduleOptions | None = None
    availability: AvailabilityOptions | None = None
    """By default: a new device under the recommended periodic PM, with the schedule's costs and downtimes."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    fit: FitReport
    availability: Availability | None
    """Null if it needs something that was not given. `warnings` says what."""
    schedule: Schedule
    warnings: tuple[Notice, ...] = ()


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
    try:
        with InvalidInput.under("/availability"):
            availability = forecast(fit, histories, asked, part_of(progress, 0.85, 1))
    except InsufficientData as error:
        warning = Notice(error.code, error.detail)
        return Analysis(fit=fit.report, availability=None, schedule=schedule, warnings=(warning,)), fit
    return Analysis(fit=fit.report, availability=availability, schedule=schedule), fit


def usual_forecast(
    histories: Histories, planning: ScheduleOptions, schedule: Schedule | None
) -> AvailabilityOptions:
    """Long enough to show a few failures or PMs, and short enough to tell them apart."""
    record = record_of(histories)
    interval = schedule.interval if schedule and schedule.policy == "periodic" else None
    horizon = min(planning.horizon or record.default_horizon, _FAILURES_SHOWN * record.mtbf)
    if interval:
        horizon = min(max(horizon, 2 * interval), _PMS_SHOWN * interval)
    shared = {option.name: getattr(planning, option.name) for option in fields(PlanningOptions)}
    return AvailabilityOptions(horizon=float(f"{horizon:.2g}"), pm_interval=interval, **shared)

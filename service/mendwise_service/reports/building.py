"""Computing a report. A part that the data cannot support is left out, with the reason."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import mendwise
from mendwise.errors import InsufficientData, InvalidInput, Notice
from mendwise.histories import Histories
from mendwise.histories.cutting import where
from mendwise.histories.practice import tasks_of
from mendwise.inference.sources import source_of
from mendwise.models.fit import Fit
from mendwise.models.options import Progress, part_of
from mendwise.models.report import finite
from mendwise.planning.advice import reach_of
from mendwise.planning.analysis import usual_forecast
from mendwise.planning.options import Costs
from mendwise.planning.risks import risks_of
from mendwise.planning.scenarios.prices import ACTIONS, jobs_of
from mendwise.planning.schedules.options import ScheduleOptions
from mendwise.planning.schedules.results import Schedule
from mendwise.work import TooMuchWork
from mendwise_service.reports.content import Omission, Report
from mendwise_service.reports.lives import lives_of
from mendwise_service.reports.schemas import ReportOrder
from mendwise_service.reports.timeline import timeline_of

_FITTING = 0.3
_STAGES = {
    "risks": "Ranking the devices by risk",
    "schedule": "Pricing PM intervals",
    "availability": "Forecasting availability",
    "checks": "Checking the model against the record",
}
_RESAMPLES_BY_SIZE = ((2_000, 99), (20_000, 39), (200_000, 19))
"""Up to this many spells, the checks refit the model this often. Beyond, they only draw the residuals."""
_CHANGED = Notice(
    "histories_changed",
    "The history has changed since this fit. The estimates are the old ones, applied to the devices as "
    "they are now. Analyse the fleet again to bring them up to date.",
)


Stage = Callable[[str], None]


def _no_stage(name: str) -> None:
    """For a caller that shows none."""


def fit_and_report(
    histories: Histories, order: ReportOrder, progress: Progress, stage: Stage = _no_stage
) -> tuple[Report, Fit]:
    stage("Fitting models")
    with InvalidInput.under("/schedule"):
        order.schedule.to_options().check()
    with InvalidInput.under("/fit"):
        options = order.fit.to_options() if order.fit else None
        fit = mendwise.fit(histories, options, part_of(progress, 0, _FITTING))
    return report_on(fit, histories, order, part_of(progress, _FITTING, 1), stage), fit


def report_on(
    fit: Fit, histories: Histories, order: ReportOrder, progress: Progress, stage: Stage = _no_stage
) -> Report:
    histories = where(histories, fit.options.where)
    options, omissions = order.schedule.to_options(), list[Omission]()

    @contextmanager
    def part(name: str) -> Iterator[None]:
        stage(_STAGES[name])
        try:
            with InvalidInput.under(f"/{name}" if name == "availability" else "/schedule"):
                yield
        except (InsufficientData, TooMuchWork) as error:
            omissions.append(Omission(part=name, code=error.code, message=error.detail))

    risks = schedule = availability = checks = None
    with part("risks"):
        risks = risks_of(fit, histories, options, part_of(progress, 0, 0.1))
    riskiest = [device.id for device in risks.devices] if risks else []
    with part("schedule"):
        planned = replace(options, devices=options.devices or riskiest)
        schedule = mendwise.schedule(fit, histories, planned, part_of(progress, 0.1, 0.5))
    with part("availability"):
        if order.availability:
            asked = order.availability.options_beside(order.schedule)
        else:
            asked = usual_forecast(histories, options, schedule)
        availability = mendwise.availability(fit, histories, asked, part_of(progress, 0.5, 0.6))
    with part("checks"):
        resamples = next((count for most, count in _RESAMPLES_BY_SIZE if len(histories.spells) <= most), 0)
        checking = mendwise.CheckOptions(resamples=resamples, seed=fit.options.seed)
        checks = mendwise.check(fit, histories, checking, part_of(progress, 0.6, 1))
    return Report(
        fit=fit.report,
        level=fit.options.level,
        schedule=schedule,
        costs=_costs(histories, options) if schedule else None,
        availability=availability,
        checks=checks,
        timeline=timeline_of(histories, riskiest),
        risks=risks,
        lives=lives_of(fit, histories),
        supported_until=_supported_until(histories, schedule),
        file=order.file,
        data_quality=histories.quality,
        omissions=tuple(omissions),
        warnings=(_CHANGED,) if fit.source != source_of(histories) else (),
    )


def _supported_until(histories: Histories, schedule: Schedule | None) -> float | None:
    """For the planned task, or without a plan for the most frequent one."""
    reaches = {name: reach_of(task) for name, task in tasks_of(histories).items()}
    usual = min(reaches.values(), default=math.inf)
    return finite(reaches.get(schedule.task or "", usual) if schedule else usual)


def _costs(histories: Histories, options: ScheduleOptions) -> Costs:
    direct = jobs_of(histories, options).direct_costs
    return replace(options.costs, **{kind.name.lower(): finite(direct[kind]) for kind in ACTIONS})

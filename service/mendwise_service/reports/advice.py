"""The top of a report, which is also what the command line prints."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise_service.reports import formats
from mendwise_service.reports.content import Report

FOR_STATISTICIANS = ("model_uncertain", "small_sample")
"""These warnings concern the table of estimates, and stand beside it."""

_ONLY_IN_THE_API = re.compile(r" Set `covariates` for one case.*")
_HEADLINES = {
    "run_to_failure": "Repair on failure, and do no PM",
    "undetermined": "The data cannot set a PM interval",
    "infeasible": "No schedule reaches the availability asked for",
}


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Advice:
    headline: str
    explanation: str
    doubt: str | None
    """Why the headline is not to be taken at its word, in a few words."""
    figures: tuple[KeyFigure, ...]
    warnings: tuple[str, ...]


def advice_of(report: Report) -> Advice:
    warnings = tuple(dict.fromkeys(_warnings(report)))
    if (schedule := report.schedule) is None:
        omission = report.omitted("schedule")
        why = (
            omission.message if omission else "This is a fit alone: no schedule has been worked out from it."
        )
        return Advice("No PM schedule yet", why, None, (), warnings)
    headline, explanation = _HEADLINES.get(schedule.verdict), schedule.explanation
    if headline is None:
        headline, explanation = [*re.split(r"\.(?: |$)", explanation, maxsplit=1), ""][:2]
        if schedule.policy == "periodic" and (rule := schedule.recurrence):
            headline = f"Do a PM every {formats.span(rule.every, rule.unit).removeprefix('1 ')}"
            if rule.unit != schedule.time_unit:
                headline += f" (about {formats.span(schedule.interval, schedule.time_unit)})"
    if schedule.interval and schedule.devices:
        explanation += f" {_in_service(schedule, report.fit.device_count)}"
    warnings = tuple(warning for warning in warnings if warning not in schedule.explanation)
    return Advice(headline, explanation, _doubt(report, schedule), tuple(_figures(schedule)), warnings)


def _in_service(schedule: Schedule, fleet_size: int) -> str:
    """The headline is for a new device, and an old one can need something else."""
    plans, unit = schedule.devices, schedule.time_unit
    due = sum(plan.next_pm == 0 for plan in plans)
    if fleet_size > 1:
        planned = f"{len(plans):,}" + (" that are listed" if len(plans) < fleet_size else " in service")
        state = f"Of the {planned}, {due or 'none'} {'are' if due > 1 else 'is'} due for a PM now."
    elif (plan := plans[0]).next_pm is None:
        state = "For the one in service, no PM is planned."
    else:
        when = "now" if due else f"in {formats.span(plan.next_pm, unit)}"
        then = f", then every {formats.span(plan.interval, unit)}" if plan.interval else ""
        state = f"The one in service is due for a PM {when}{then}."
    return state


def _doubt(report: Report, schedule: Schedule) -> str | None:
    if schedule.verdict == "undetermined":
        return None
    if report.checks and report.checks.verdict == "lack_of_fit":
        return "The model does not fit the record"
    if any(warning.code == "uncertain_saving" for warning in schedule.warnings):
        return "The evidence is weak"
    return None


def _warnings(report: Report) -> Iterator[str]:
    if report.checks and report.checks.verdict == "lack_of_fit":
        yield report.checks.explanation
    planning = report.schedule.warnings if report.schedule else ()
    notices = (*report.warnings, *planning, *report.fit.warnings)
    doubts = {issue.code for issue in report.data_quality}
    for notice in sorted(notices, key=lambda notice: notice.code == "default_horizon"):
        if notice.code not in FOR_STATISTICIANS and notice.code not in doubts:
            yield _ONLY_IN_THE_API.sub("", notice.message)


def _figures(schedule: Schedule) -> Iterator[KeyFigure]:
    unit, practice = schedule.time_unit, schedule.current_practice
    if practice and practice.saving is not None and not practice.extrapolated:
        habit = f"One PM in {formats.span(practice.interval, unit)}."
        yield _saving("Against present practice", practice, schedule, habit)
    if schedule.run_to_failure.saving is not None and not schedule.run_to_failure.extrapolated:
        yield _saving("Against no PM at all", schedule.run_to_failure, schedule, "")
    if schedule.cost_rate is not None:
        rate = f"{formats.number(schedule.cost_rate)} per {formats.singular(unit)}"
        yield KeyFigure("Expected cost", rate, "For one device, repairs included.")
    if schedule.availability is not None:
        over = f"Over {formats.span(schedule.horizon, unit)}." if schedule.horizon else "In the long run."
        yield KeyFigure("Availability", formats.uptime(schedule.availability), over)


def _saving(label: str, other: Alternative, schedule: Schedule, note: str) -> KeyFigure:
    saving, what = other.saving or 0.0, "" if schedule.objective == "cost" else " downtime"
    if abs(saving) < 0.01:
        return KeyFigure(label, "About equal", note)
    if saving > 0 and other.saving_probability is not None:
        note += f" Chance that it saves: {formats.percent(other.saving_probability)}."
    value = f"{formats.percent(abs(saving))} {'less' if saving > 0 else 'more'}{what}"
    return KeyFigure(label, value, note.strip())

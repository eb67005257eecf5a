"""The top of a report, which is also what the command line prints."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

from mendwise.histories.records import UNSPECIFIED
from mendwise.models.report import Finding, FitReport
from mendwise.planning.risks import MOST_LISTED
from mendwise.planning.schedules.results import Alternative, Schedule
from mendwise.wording import duration
from mendwise_service.reports import formats
from mendwise_service.reports.content import Report

FOR_STATISTICIANS = ("model_uncertain", "small_sample")
"""These warnings concern the table of estimates, and stand beside it."""

_ONLY_IN_THE_API = re.compile(r" Set `covariates` for one case.*")
_PRESSING = re.compile(r"^A longer interval may pay|^This is a projection|legal, warranty or safety")
"""The sentences of a schedule's explanation that must not be folded away."""
_ALIKE = 0.2
"""Intervals this close cost nearly the same."""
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
    """Two sentences, about the devices in service."""
    doubt: str | None
    """Why the headline is not to be taken at its word, in a few words."""
    figures: tuple[KeyFigure, ...]
    warnings: tuple[str, ...]
    reasons: str = ""
    """The schedule's own explanation, which is about a new device."""


def advice_of(report: Report) -> Advice:
    warnings = tuple(dict.fromkeys(_warnings(report)))
    if (schedule := report.schedule) is None:
        omission = report.omitted("schedule")
        why = (
            omission.message if omission else "This is a fit alone: no schedule has been worked out from it."
        )
        return Advice("No PM schedule yet", why, None, (), warnings)
    sentences = re.split(r"(?<=\.) (?=[A-Z])", schedule.explanation)
    if schedule.verdict == "pm":
        headline = _instruction(schedule) or sentences[0].removesuffix(".")
        brief = [*filter(None, (_in_service(report, schedule), _gain(schedule)))] or sentences[1:3]
    else:
        headline, brief = _HEADLINES[schedule.verdict], sentences[:2]
        if schedule.verdict == "run_to_failure":
            headline = f"Stop “{schedule.task}”" if _named_task(schedule) else headline
            brief = [*filter(None, (_why_no_pm(sentences[0]), _gain(schedule)))]
    explanation = " ".join(brief)
    pressing = [sentence for sentence in sentences if _PRESSING.search(sentence) and sentence not in brief]
    warnings = (*pressing, *(w for w in warnings if w not in explanation and w not in pressing))
    reasons = schedule.explanation if explanation != schedule.explanation else ""
    return Advice(
        headline, explanation, _doubt(report, schedule), tuple(_figures(schedule)), warnings, reasons
    )


def main_findings(fit: FitReport) -> list[Finding]:
    """Whether it wears and whether PM helps, and whatever else was found to be so."""
    return [
        finding
        for finding in fit.findings
        if finding.question in ("wears_out", "pm_helps")
        or (finding.answer == "yes" and finding.question != "one_model_stands_out")
    ]


def is_a_guess(schedule: Schedule) -> bool:
    """Whether the advised plan lies far outside the record, so that its figures are no facts."""
    if schedule.verdict == "run_to_failure":
        return schedule.run_to_failure.extrapolated
    # The flag marks a comparison, and the side of it that is far from the record is never present practice.
    return bool(schedule.current_practice and schedule.current_practice.extrapolated)


def _why_no_pm(verdict: str) -> str:
    """Without the instruction, which the headline gives."""
    why = verdict.rpartition(": ")[2]
    return why[:1].upper() + why[1:]


def _named_task(schedule: Schedule) -> bool:
    return schedule.task not in (None, UNSPECIFIED)


def _instruction(schedule: Schedule) -> str | None:
    """For a periodic PM. The schedule is for a new device, and old ones can need something else."""
    if schedule.policy != "periodic" or not (rule := schedule.recurrence) or not schedule.interval:
        return None
    task = f"“{schedule.task}”" if _named_task(schedule) else None
    do = f"Do {task or 'a PM'} every"
    own = [plan.interval for plan in schedule.devices if plan.interval]
    # A full list holds only the riskiest devices, which do not speak for the rest.
    if (
        0 < len(own) == len(schedule.devices) < MOST_LISTED
        and abs(median(own) / schedule.interval - 1) > _ALIKE
    ):
        ends = (duration(end, schedule.time_unit) for end in (min(own), max(own)))
        return f"{do} {' to '.join(dict.fromkeys(ends))}"
    do = f"Keep {task or 'the PM'} at every" if schedule.change == "keep" else do
    headline = f"{do} {formats.span(rule.every, rule.unit).removeprefix('1 ')}"
    if rule.unit != schedule.time_unit:
        headline += f" (about {formats.span(schedule.interval, schedule.time_unit)})"
    return headline


def _in_service(report: Report, schedule: Schedule) -> str | None:
    if not (plans := schedule.devices):
        return None
    due, unit = sum(plan.next_pm == 0 for plan in plans), schedule.time_unit
    if report.fit.device_count > 1:
        serving = sum(report.risks.histogram) if report.risks else report.fit.device_count
        planned = f"{len(plans):,}" + (" that are listed" if len(plans) < serving else " in service")
        return f"Of the {planned}, {due or 'none'} {'are' if due > 1 else 'is'} due for a PM now."
    if (plan := plans[0]).next_pm is None:
        return "For the one in service, no PM is planned."
    when = "now" if due else f"in {duration(plan.next_pm, unit)}"
    then = f", then every {duration(plan.interval, unit)}" if plan.interval else ""
    return f"The one in service is due for a PM {when}{then}."


def _gain(schedule: Schedule) -> str | None:
    if (practice := schedule.current_practice) is None or practice.interval is None:
        return None
    now = f"PM is now done every {duration(practice.interval, schedule.time_unit)}"
    if schedule.change == "keep":
        return f"{now}, and no change that the record supports would clearly pay."
    if practice.saving is None or practice.extrapolated:
        return f"{now}, and the record cannot show what the change saves."
    if abs(practice.saving) < 0.01:
        return f"{now}, and there is little to gain."
    what = "cost" if schedule.objective == "cost" else "downtime"
    effect = f"{'cuts' if practice.saving > 0 else 'raises'} a new device's {what}"
    return f"{now}, and the change {effect} by about {formats.percent(abs(practice.saving))}."


def _doubt(report: Report, schedule: Schedule) -> str | None:
    if schedule.verdict == "undetermined":
        return None
    if report.checks and report.checks.verdict == "lack_of_fit":
        return "The model does not fit the record"
    if is_a_guess(schedule):
        return "This lies far beyond the record"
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
    if practice and practice.saving is not None and not practice.extrapolated and schedule.change != "keep":
        habit = f"A PM every {duration(practice.interval, unit)}." if practice.interval else ""
        yield _saving("Against present practice", practice, schedule, habit)
    if schedule.run_to_failure.saving is not None and not schedule.run_to_failure.extrapolated:
        yield _saving("Against no PM at all", schedule.run_to_failure, schedule, "")
    if is_a_guess(schedule):
        return
    if schedule.cost_rate is not None:
        rate = f"{formats.number(schedule.cost_rate)} per {formats.singular(unit)}"
        yield KeyFigure("Expected cost", rate, "For a new device, repairs included.")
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

"""The single report: the advice for one group of like devices, and its evidence."""

from collections.abc import Iterator

from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.wording import many
from mendwise_service.reports import formats
from mendwise_service.reports.advice import FOR_STATISTICIANS, advice_of, is_a_guess, main_findings
from mendwise_service.reports.charts import model, planning, record
from mendwise_service.reports.content import Report
from mendwise_service.reports.estimates import rows_of
from mendwise_service.reports.rendering import Document
from mendwise_service.reports.timeline import MOST_LANES


def report_document(report: Report) -> Document:
    fit, timeline, risks, estimates = report.fit, report.timeline, report.risks, rows_of(report.fit)
    hours = HOURS_PER_UNIT.get(fit.time_unit) if fit.time_unit != "years" else None
    charts = {
        "cost": report.schedule and planning.cost_chart(report.schedule),
        "availability": report.availability and planning.availability_chart(report.availability),
        "risk": risks and sum(risks.histogram) > MOST_LANES and planning.risk_chart(risks, fit.time_unit),
        "timeline": timeline and record.timeline_chart(report, timeline),
        "cumulative": list(record.cumulative_charts(report, timeline)) if timeline else [],
        "lives": report.lives and record.weibull_chart(report.lives, fit.time_unit),
        "effects": list(model.effect_charts(fit, estimates)),
        "fit": model.fit_charts(fit),
        "residuals": model.residual_charts(fit, report.checks) if report.checks else [],
    }
    context = {
        "report": report,
        "issues": report.data_quality,
        "unit": fit.time_unit,
        "units_a_year": hours and HOURS_PER_UNIT["years"] / hours,
        "advice": advice_of(report),
        "is_a_guess": bool(report.schedule and is_a_guess(report.schedule)),
        "guesses_risk": bool(risks and any(map(report.is_guessed, risks.devices))),
        "main_findings": main_findings(fit),
        "estimates": estimates,
        "estimate_notes": [notice for notice in fit.warnings if notice.code in FOR_STATISTICIANS],
        "plans": {plan.id: plan for plan in report.schedule.devices} if report.schedule else {},
        "charts": charts,
    }
    return Document("report", "Maintenance report", " · ".join(_size(report)), context)


def _size(report: Report) -> Iterator[str]:
    fit, timeline = report.fit, report.timeline
    yield many(fit.device_count, "device")
    yield many(fit.failure_count, "job" if fit.model == "duration" else "failure")
    if timeline:
        yield f"{many(timeline.pm_count, 'preventive job')} (PM)"
    if timeline and timeline.last_date:
        yield f"record ends {formats.day(timeline.last_date)}"

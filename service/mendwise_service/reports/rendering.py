"""A report as HTML. Templates escape all that they are given, and the policy allows only our own style."""

import re
from base64 import b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mendwise.histories.units import HOURS_PER_UNIT
from mendwise_service.reports import formats
from mendwise_service.reports.advice import FOR_STATISTICIANS, advice_of
from mendwise_service.reports.assumptions import ASSUMPTIONS
from mendwise_service.reports.charts import model, planning, record
from mendwise_service.reports.content import Report
from mendwise_service.reports.estimates import rows_of
from mendwise_service.reports.timeline import MOST_LANES

_LABELS = {each.path: f"“{each.label}”" for each in ASSUMPTIONS} | {
    "parameters": "The estimates",
    "tests": "p-values",
    "findings": "The answers above",
    "skip_malformed": "“Leave out rows that cannot be read”",
    "repeated_rows": "“Repeated rows”",
    "date_order": "“Order of dates”",
    "decimal": "“Decimal mark”",
    "duration_unit": "“Unit of downtime”",
}


@dataclass(frozen=True)
class Imprint:
    """Whose report it is, and how to make it again."""

    fleet: str
    made_at: datetime
    version: str
    facts: Mapping[str, object] = field(default_factory=dict)


def asset(package: str, name: str) -> Markup:
    return Markup((files(package) / "templates" / name).read_text(encoding="utf-8"))


def allowing(code: str) -> str:
    """The source by which a content security policy allows this inline style or script."""
    return f"'sha256-{b64encode(sha256(code.encode()).digest()).decode()}'"


def _prose(message: str) -> Markup:
    """A message with its options named as the forms name them, or else set as code."""
    parts = re.split(r"`([^`]+)`", formats.renamed(message, _LABELS))
    return Markup().join(
        Markup("<code>{}</code>").format(part) if n % 2 else part for n, part in enumerate(parts)
    )


STYLE = asset("mendwise_service.reports", "report.css")
FILE_POLICY = f"default-src 'none'; style-src {allowing(STYLE)}; base-uri 'none'; form-action 'none'"

TEMPLATES = Environment(
    loader=PackageLoader("mendwise_service.reports"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.filters |= {"prose": _prose} | {
    name: getattr(formats, name)
    for name in (
        "number",
        "percent",
        "uptime",
        "ratio",
        "p_value",
        "day",
        "singular",
        "span",
        "counted",
        "words",
    )
}
TEMPLATES.globals |= {name: getattr(formats, name) for name in ("NOTHING", "EVENT_TYPES", "SKIP_REASONS")}


def render_report(report: Report, imprint: Imprint) -> str:
    """One file that needs nothing else."""
    template = TEMPLATES.get_template("report_file.html")
    return template.render(style=STYLE, policy=FILE_POLICY, **report_context(report, imprint))


def report_context(report: Report, imprint: Imprint) -> dict[str, Any]:
    fit, timeline, risks, estimates = report.fit, report.timeline, report.risks, rows_of(report.fit)
    hours = HOURS_PER_UNIT.get(fit.time_unit) if fit.time_unit != "years" else None
    charts = {
        "cost": report.schedule and planning.cost_chart(report.schedule),
        "availability": report.availability and planning.availability_chart(report.availability),
        "risk": risks and sum(risks.histogram) > MOST_LANES and planning.risk_chart(risks, fit.time_unit),
        "timeline": timeline and record.timeline_chart(report, timeline),
        "cumulative": list(record.cumulative_charts(report, timeline)) if timeline else [],
        "effects": list(model.effect_charts(fit, estimates)),
        "fit": model.fit_charts(fit),
        "residuals": model.residual_charts(fit, report.checks) if report.checks else [],
    }
    return {
        "report": report,
        "imprint": imprint,
        "unit": fit.time_unit,
        "units_a_year": hours and HOURS_PER_UNIT["years"] / hours,
        "advice": advice_of(report),
        "estimates": estimates,
        "estimate_notes": [notice for notice in fit.warnings if notice.code in FOR_STATISTICIANS],
        "plans": {plan.id: plan for plan in report.schedule.devices} if report.schedule else {},
        "charts": charts,
    }

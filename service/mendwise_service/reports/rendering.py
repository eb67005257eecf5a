"""A report as HTML. Templates escape all that they are given, and the policy allows only our own style."""

import re
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from mendwise.wording import duration, many
from mendwise_service.core.spreadsheets.table import Table
from mendwise_service.reports import formats
from mendwise_service.reports.assumptions import BY_PATH

_LABELS = {path: f"“{each.label}”" for path, each in BY_PATH.items()} | {
    "observed_until": "end of service",
    "observed_from": "start of record",
    "in_service": "date in service",
    "records_from": "start of record",
    "group_by": "“Group by”",
    "time_unit": "time unit",
    "downtime_hours": "downtimes",
    "labor_hours": "labour hours",
    "meter": "meter readings",
    "start": "“First day”",
    "sheet": "“Sheet”",
    "default_type": "“Rows without a work type”",
    "columns.device": "“Device”",
    "columns.type": "“Work type”",
    "columns.at": "“Date of the work”",
    "columns.time": "“Operating age”",
    "columns.status": "“Status”",
    "columns.id": "“Work order number”",
    "columns.task": "“PM task”",
    "found_at_pm": "“Found at a PM”",
    "failed_after": "“Last seen working”",
    "count": "“Number of failures”",
    "costs": "the costs",
    "auto": "Mendwise",
    **{word: word for word in ("class", "task", "cost")},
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
class Provenance:
    """Whose report it is, and how to make it again."""

    fleet: str
    made_at: datetime
    version: str
    facts: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Document:
    """A result as people read it, on a page or in a file."""

    name: str
    """That of its template in `documents/`, and of its files."""
    title: str
    subtitle: str
    context: Mapping[str, Any]
    sheets: Callable[[], Mapping[str, Table]] = dict
    """Its tables for a spreadsheet, the main one first."""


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
TEMPLATES.filters |= {"prose": _prose, "counted": many, "duration": duration} | {
    name: getattr(formats, name)
    for name in (
        "number",
        "percent",
        "uptime",
        "hundredths",
        "ratio",
        "p_value",
        "day",
        "singular",
        "span",
        "money",
        "task_name",
        "words",
    )
}
TEMPLATES.globals |= {name: getattr(formats, name) for name in ("NOTHING", "EVENT_TYPES", "SKIP_REASONS")}


def render_file(document: Document, provenance: Provenance) -> str:
    """One file that needs nothing else. It has no `links` to the pages."""
    frame = {
        "style": STYLE,
        "policy": FILE_POLICY,
        "document": document,
        "provenance": provenance,
        "links": None,
    }
    return TEMPLATES.get_template("file.html").render(frame | dict(document.context))

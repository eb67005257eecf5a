"""Summaries, and refusals, for a terminal."""

import re
from collections.abc import Iterable, Iterator

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from mendwise.errors import Fault, InvalidInput, MendwiseError
from mendwise.planning.risks import Risks
from mendwise.wording import many
from mendwise_service.reports import formats
from mendwise_service.reports.advice import advice_of, main_findings
from mendwise_service.reports.assumptions import BY_PATH
from mendwise_service.reports.content import FileAccount, Report
from mendwise_service.reports.rendering import Document

_DEVICES_SHOWN = 5
_FAULTS_SHOWN = 10
_FLAGS = {path: each.flag for path, each in BY_PATH.items() if each.flag} | {
    **{
        name: f"--{name.replace('_', '-')}"
        for name in ("done", "date_order", "skip_malformed", "records_from", "group_by", "time_unit")
    },
    **{f"columns.{name}": f"--column {name}=HEADER" for name in ("device", "type", "status", "at", "time")},
}
_TYPES_ADVICE = re.compile(r"In `types`, map each.*")
_TYPES_CURE = (
    "Give each as --type CODE=TYPE, where TYPE is repair, pm, overhaul, replacement, reading or skip."
)
_FLAGS_BY_POINTER = {
    **{
        f"{under}/{path.replace('.', '/')}": flag
        for path, flag in _FLAGS.items()
        for under in ("", "/schedule")
    },
    "/timezone": "--timezone",
    "/fit/model": "--model",
    "/schedule/policy": "--policy",
}


def plain(text: str, style: str = "") -> Text:
    """Neither rich's markup nor the terminal's control codes mean anything in it."""
    return Text("".join(c if c.isprintable() or c == "\xa0" else ascii(c)[1:-1] for c in text), style)


def print_refusal(console: Console, error: MendwiseError) -> None:
    faults = error.faults if isinstance(error, InvalidInput) else (Fault("", error.detail),)
    for fault in faults[:_FAULTS_SHOWN]:
        detail = _TYPES_ADVICE.sub(_TYPES_CURE, fault.detail).replace(" in the mapping,", ",")
        if flag := _FLAGS_BY_POINTER.get(fault.pointer):
            detail = f"{flag}: {detail.removeprefix(fault.pointer.rpartition('/')[2] + ': ')}"
        elif fault.pointer.startswith("/mapping/") and "`" in formats.renamed(detail, _FLAGS):
            detail += " (Options in backticks go in --mapping, as JSON.)"
        console.print(Text("Error: ", "bold red") + message(detail), soft_wrap=True)
    if len(faults) > _FAULTS_SHOWN:
        console.print(plain(f"There are {len(faults) - _FAULTS_SHOWN} more."))


def message(text: str, style: str = "") -> Text:
    return plain(formats.renamed(text, _FLAGS), style)


def site_summary(
    document: Document, fleet: str, account: FileAccount, body: Iterable[RenderableType]
) -> Iterator[RenderableType]:
    yield plain(f"{fleet}: {document.subtitle}", "bold")
    yield from _account(account)
    yield ""
    yield plain(document.context["headline"], "bold")
    yield from body
    yield from _warnings(
        [*(issue.message for issue in document.context["issues"]), *document.context["warnings"]]
    )


def report_summary(report: Report, fleet: str) -> Iterator[RenderableType]:
    fit, advice = report.fit, advice_of(report)
    size = f"{many(fit.device_count, 'device')}, {many(fit.failure_count, 'failure')}"
    yield plain(f"{fleet}: {size}", "bold")
    yield from _account(report.file) if report.file else ()
    yield ""
    yield plain(advice.headline + (f" ({advice.doubt.lower()})" if advice.doubt else ""), "bold")
    yield message(advice.explanation)
    if sentences := [finding.sentence for finding in main_findings(fit)]:
        yield ""
        yield from map(message, sentences)
    if report.risks:
        yield ""
        yield _devices(report, report.risks)
    yield from _warnings([*(issue.message for issue in report.data_quality), *advice.warnings])


def _warnings(warnings: list[str]) -> Iterator[RenderableType]:
    yield from [""] * bool(warnings)
    yield from (Text("Warning: ", "yellow") + message(warning) for warning in warnings)


def _account(file: FileAccount) -> Iterator[Text]:
    left_out = ", ".join(f"{each.count:,} {each.reason.replace('_', ' ')}" for each in file.skipped)
    yield plain(
        f"Read {file.rows_read:,} of {file.rows:,} rows" + (f"; left out {left_out}." if left_out else ".")
    )
    yield from (message(notice.message, "dim") for notice in file.warnings)


def _devices(report: Report, risks: Risks) -> Table:
    unit, table = report.fit.time_unit, Table(box=None, pad_edge=False)
    plans = {plan.id: plan for plan in report.schedule.devices} if report.schedule else {}
    for header in (
        "Riskiest devices",
        f"Fails within {formats.span(risks.window, unit)} without PM",
        "Next PM",
    ):
        table.add_column(plain(header), overflow="fold")
    for device in risks.devices[:_DEVICES_SHOWN]:
        if (plan := plans.get(device.id)) is None or plan.next_pm is None:
            due = "no PM" if plan and plan.verdict == "run_to_failure" else "unknown"
        elif plan.next_pm == 0:
            due = "due now"
        else:
            due = str(plan.due_dates[0]) if plan.due_dates else f"in {formats.span(plan.next_pm, unit)}"
        risk = formats.percent(device.failure_probability) + " (a guess)" * report.is_guessed(device)
        table.add_row(plain(device.id), risk, plain(due))
    if report.timeline and report.timeline.last_date:
        table.caption, table.caption_justify = (
            f"As of {report.timeline.last_date}, when the record ends.",
            "left",
        )
    return table

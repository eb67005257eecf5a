"""What each command computes."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

from rich.console import RenderableType

import mendwise
from mendwise.errors import MendwiseError
from mendwise_service.reports.building import fit_and_report
from mendwise_service.reports.by_group import backtest_group, forecast_group, groups_of
from mendwise_service.reports.documents.backtest import backtest_document
from mendwise_service.reports.documents.forecast import forecast_document
from mendwise_service.reports.documents.report import report_document
from mendwise_service.reports.documents.review import review_document
from mendwise_service.reports.rendering import Document
from mendwise_service.reports.terminal import requests, tables
from mendwise_service.reports.terminal.inputs import Inputs
from mendwise_service.reports.terminal.printing import report_summary, site_summary


@dataclass(frozen=True)
class Outcome:
    result: object
    document: Document
    summary: Iterable[RenderableType]
    shortfall: MendwiseError | None = None
    """Why the command fails, although it has something to write."""


def analyze(inputs: Inputs) -> Outcome:
    order = requests.order_from(inputs.arguments, inputs.request).model_copy(update={"file": inputs.account})
    report, _ = fit_and_report(inputs.histories, order, inputs.progress, inputs.stage)
    omission = report.omitted("schedule")
    shortfall = (
        MendwiseError(omission.code, f"There is no schedule. {omission.message}") if omission else None
    )
    return Outcome(report, report_document(report), report_summary(report, inputs.fleet), shortfall)


def review(inputs: Inputs) -> Outcome:
    options, histories = requests.review_request(inputs.arguments).to_options(), inputs.histories
    inputs.stage("Reviewing groups")
    result = mendwise.review(histories, options, inputs.progress)
    return _outcome(inputs, result, review_document(result), tables.of_review(result))


def forecast(inputs: Inputs) -> Outcome:
    order = requests.forecast_order(inputs.arguments)
    groups = groups_of(inputs.histories, order)
    inputs.stage("Forecasting groups")
    site = groups.in_turn(partial(forecast_group, order, groups), inputs.progress)
    return _outcome(inputs, site, forecast_document(site), tables.of_forecast(site))


def backtest(inputs: Inputs) -> Outcome:
    order = requests.backtest_order(inputs.arguments)
    groups = groups_of(inputs.histories, order)
    inputs.stage("Backtesting groups")
    site = groups.in_turn(partial(backtest_group, order, groups), inputs.progress)
    return _outcome(inputs, site, backtest_document(site), tables.of_backtest(site))


def _outcome(inputs: Inputs, result: object, document: Document, body: Iterable[RenderableType]) -> Outcome:
    return Outcome(result, document, site_summary(document, inputs.fleet, inputs.account, body))

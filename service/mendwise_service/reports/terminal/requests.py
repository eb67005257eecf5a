"""From flags to a mapping and an order. Both are checked by the API's own schemas."""

import json
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter

from mendwise.errors import InvalidInput
from mendwise_service.analyses.reviews.schemas import StandingReviewRequest
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.histories.fleets.schemas import FleetSettings
from mendwise_service.imports import ImportMapping, parse_mapping
from mendwise_service.reports.assumptions import (
    FOR_BACKTESTS,
    FOR_FORECASTS,
    FOR_REVIEWS,
    FOR_SCHEDULES,
    Assumptions,
    with_assumptions,
)
from mendwise_service.reports.schemas import BacktestOrder, ForecastOrder, ReportOrder

Schema = TypeVar("Schema", bound=BaseModel)


def mapping_from(arguments: Namespace) -> ImportMapping:
    mapping = parse_mapping(_json_or_file(arguments.mapping)).model_dump(exclude_unset=True)
    columns: dict[str, list[str]] = {}
    for field, header in _pairs("--column", arguments.column, "device=Equipment", at_first=True):
        columns.setdefault(field, []).append(header)
    types = dict(_pairs("--type", arguments.type, "PM01=repair", at_first=False))
    mapping["columns"] = mapping.get("columns", {}) | {f: h if any(h) else None for f, h in columns.items()}
    mapping["types"] = mapping.get("types", {}) | {c: None if t == "skip" else t for c, t in types.items()}
    mapping |= _given(
        done=arguments.done, date_order=arguments.date_order, skip_malformed=arguments.skip_malformed
    )
    return parse_mapping(json.dumps(mapping))


def check_settings(arguments: Namespace) -> None:
    given = _given(**{name: getattr(arguments, name) for name in ("time_unit", "timezone", "records_from")})
    _checked(FleetSettings, {"time_unit": "days"} | given)


def request_in(content: bytes) -> dict[str, Any]:
    """The options of a file that is an analysis request. Its faults are for the importer to name."""
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        return {}
    if not isinstance(document, dict) or "devices" not in document:
        return {}
    return {name: document[name] for name in ("fleet", "fit", "schedule", "availability") if name in document}


def order_from(arguments: Namespace, request: dict[str, Any]) -> ReportOrder:
    asked = _checked(
        ReportOrder, {name: part for name, part in request.items() if name != "fleet"}
    ).model_dump(exclude_unset=True)
    schedule = with_assumptions(asked.get("schedule", {}), _figures(arguments, FOR_SCHEDULES))
    schedule |= _given(policy=arguments.policy, devices="all" if arguments.all_devices else None)
    fit = (asked.get("fit") or {}) | _given(model=arguments.model, covariates=arguments.covariate)
    order = _checked(ReportOrder, asked | {"fit": fit, "schedule": schedule})
    if order.fit:
        order.fit.to_options()
    return order


def review_request(arguments: Namespace) -> StandingReviewRequest:
    asked = _site_options(arguments, StandingReviewRequest, FOR_REVIEWS) | _given(cmms=arguments.cmms)
    tasks = asked.setdefault("tasks", {})
    for name in arguments.required or ():
        tasks.setdefault(name, {})["required"] = True
    for name, cost in _pairs("--task-cost", arguments.task_cost, "'Seal change=450'", at_first=False):
        tasks.setdefault(name, {})["cost"] = _number_or_text(cost)
    return _checked(StandingReviewRequest, asked)


def forecast_order(arguments: Namespace) -> ForecastOrder:
    return _checked(
        ForecastOrder, _with_model(arguments, _site_options(arguments, ForecastOrder, FOR_FORECASTS))
    )


def backtest_order(arguments: Namespace) -> BacktestOrder:
    asked = _with_model(arguments, _site_options(arguments, BacktestOrder, FOR_BACKTESTS))
    cutoffs = arguments.cutoff and [_number_or_text(cutoff) for cutoff in arguments.cutoff]
    return _checked(BacktestOrder, asked | _given(cutoffs=cutoffs))


def _site_options(arguments: Namespace, schema: type[BaseModel], assumptions: Assumptions) -> dict[str, Any]:
    given = parse_body(TypeAdapter(schema), _json_or_file(arguments.options))
    flags = _figures(arguments, assumptions) | _given(group_by=arguments.group_by)
    return with_assumptions(given.model_dump(mode="json", exclude_unset=True), flags)


def _with_model(arguments: Namespace, asked: dict[str, Any]) -> dict[str, Any]:
    return asked | {"fit": asked.get("fit", {}) | _given(model=arguments.model)}


def _figures(arguments: Namespace, assumptions: Assumptions) -> dict[str, Any]:
    return _given(**{each.path: getattr(arguments, each.path) for each in assumptions})


def _json_or_file(given: str | None) -> bytes:
    given = given or "{}"
    return given.encode(errors="replace") if given.lstrip().startswith("{") else Path(given).read_bytes()


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _checked(schema: type[Schema], document: dict[str, Any]) -> Schema:
    return parse_body(TypeAdapter(schema), json.dumps(document).encode())


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _pairs(flag: str, entries: list[str] | None, example: str, at_first: bool) -> Iterator[tuple[str, str]]:
    """The file's own word may hold an equals sign, so the split is on the side of ours."""
    for entry in entries or ():
        name, sign, value = entry.partition("=") if at_first else entry.rpartition("=")
        if not sign:
            raise InvalidInput.at("", f"{flag} takes a pair such as {example}, not {entry!r}.")
        yield name, value

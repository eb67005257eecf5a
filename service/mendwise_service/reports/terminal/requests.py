"""From flags to a mapping and an order. Both are checked by the API's own schemas."""

import json
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from mendwise.errors import InvalidInput
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.histories.fleets.schemas import FleetSettings
from mendwise_service.imports import ImportMapping, parse_mapping
from mendwise_service.reports.assumptions import ASSUMPTIONS, with_assumptions
from mendwise_service.reports.schemas import ReportOrder


def mapping_from(arguments: Namespace) -> ImportMapping:
    given = arguments.mapping or "{}"
    document = given if given.lstrip().startswith("{") else Path(given).read_bytes()
    mapping = parse_mapping(document).model_dump(exclude_unset=True)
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


def check_units(arguments: Namespace) -> None:
    settings = {"time_unit": "days"} | _given(time_unit=arguments.time_unit, timezone=arguments.timezone)
    parse_body(TypeAdapter(FleetSettings), json.dumps(settings).encode())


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
    asked = _order({name: part for name, part in request.items() if name != "fleet"}).model_dump(
        exclude_unset=True
    )
    values = _given(**{each.path: getattr(arguments, each.path) for each in ASSUMPTIONS})
    schedule = with_assumptions(asked.get("schedule", {}), values)
    schedule |= _given(policy=arguments.policy, devices="all" if arguments.all_devices else None)
    fit = (asked.get("fit") or {}) | _given(model=arguments.model, covariates=arguments.covariate)
    order = _order(asked | {"fit": fit, "schedule": schedule})
    if order.fit:
        order.fit.to_options()
    return order


def _order(document: dict[str, Any]) -> ReportOrder:
    return parse_body(TypeAdapter(ReportOrder), json.dumps(document).encode())


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _pairs(flag: str, entries: list[str] | None, example: str, at_first: bool) -> Iterator[tuple[str, str]]:
    """The file's own word may hold an equals sign, so the split is on the side of ours."""
    for entry in entries or ():
        name, sign, value = entry.partition("=") if at_first else entry.rpartition("=")
        if not sign:
            raise InvalidInput.at("", f"{flag} takes a pair such as {example}, not {entry!r}.")
        yield name, value

"""From a form's figures to a request, which the API's own schemas check."""

import json
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel
from starlette.datastructures import FormData

from mendwise.errors import Fault, InvalidInput
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.reports.assumptions import BY_PATH, FOR_SCHEDULES, Assumptions, with_assumptions
from mendwise_service.reports.documents.stored import adapter
from mendwise_service.reports.schemas import ReportOrder

Schema = TypeVar("Schema", bound=BaseModel)

_LABELS = {f"/{path.replace('.', '/')}": each.label for path, each in BY_PATH.items()}


def text(form: FormData, name: str) -> str:
    return str(form.get(name, "")).strip()


def number(form: FormData, name: str, label: str) -> float | None:
    try:
        value = float(typed) if (typed := text(form, name)) else None
    except ValueError:
        raise InvalidInput.at("", f"{label}: write a plain number, such as 1500 or 0.5.") from None
    return int(value) if value is not None and value.is_integer() and abs(value) < 2**53 else value


def typed_values(form: FormData) -> dict[str, str]:
    return {path: text(form, path) for path in BY_PATH}


def shown_values(request: Mapping[str, Any]) -> dict[str, str]:
    values = {path: each.value_in(request) for path, each in BY_PATH.items()}
    return {path: "" if value is None else f"{value:.15g}" for path, value in values.items()}


def filled_in(earlier: Mapping[str, Any], form: FormData, assumptions: Assumptions) -> dict[str, Any]:
    """A field that is left empty takes its value out of the request. One that the form lacks leaves it."""
    values = {each.path: number(form, each.path, each.label) for each in assumptions if each.path in form}
    choices = {name: text(form, name) or None for name in ("group_by", "start") if name in form}
    return with_assumptions(earlier, values | choices)


def checked(schema: type[Schema], request: Mapping[str, Any]) -> Schema:
    try:
        parsed: Schema = parse_body(adapter(schema), json.dumps(request).encode())
    except InvalidInput as invalid:
        raise InvalidInput(map(_labelled, invalid.faults)) from None
    return parsed


def order_from(form: FormData, earlier: ReportOrder | None = None) -> ReportOrder:
    """The earlier order with the form's figures, or else an order for a new fit."""
    asked: dict[str, Any] = earlier.model_dump(mode="json", exclude_unset=True) if earlier else {"fit": {}}
    asked["schedule"] = filled_in(asked.get("schedule", {}), form, FOR_SCHEDULES)
    if covariates := [str(name) for name in form.getlist("covariates")]:
        asked["fit"] = {"covariates": covariates}
    return checked(ReportOrder, asked)


def _labelled(fault: Fault) -> Fault:
    label = _LABELS.get(fault.pointer.removeprefix("/schedule"))
    return Fault(fault.pointer, f"{label}: {fault.detail.partition(': ')[2]}") if label else fault

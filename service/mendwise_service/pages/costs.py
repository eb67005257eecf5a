"""The form of costs and assumptions, which the upload, a fleet's page and a report all have."""

import json
from typing import Any

from pydantic import TypeAdapter
from starlette.datastructures import FormData

from mendwise.errors import Fault, InvalidInput
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.reports.assumptions import ASSUMPTIONS, with_assumptions
from mendwise_service.reports.schemas import ReportOrder

_ORDER = TypeAdapter(ReportOrder)
_LABELS = {f"/schedule/{each.path.replace('.', '/')}": each.label for each in ASSUMPTIONS}


def typed_values(form: FormData) -> dict[str, str]:
    return {each.path: str(form.get(each.path, "")).strip() for each in ASSUMPTIONS}


def shown_values(order: ReportOrder) -> dict[str, str]:
    schedule = order.schedule.model_dump()
    values = {each.path: each.value_in(schedule) for each in ASSUMPTIONS}
    return {path: "" if value is None else f"{value:.15g}" for path, value in values.items()}


def order_from(form: FormData, earlier: ReportOrder | None = None) -> ReportOrder:
    """The earlier order with the form's figures, or else an order for a new fit."""
    typed = typed_values(form)
    values = {each.path: _number(typed[each.path], each.label) for each in ASSUMPTIONS}
    asked: dict[str, Any] = earlier.model_dump(mode="json", exclude_unset=True) if earlier else {"fit": {}}
    asked["schedule"] = with_assumptions(asked.get("schedule", {}), values)
    if covariates := [str(name) for name in form.getlist("covariates")]:
        asked["fit"] = {"covariates": covariates}
    try:
        return parse_body(_ORDER, json.dumps(asked).encode())
    except InvalidInput as invalid:
        raise InvalidInput(map(_labelled, invalid.faults)) from None


def _number(text: str, label: str) -> float | None:
    try:
        return float(text) if text else None
    except ValueError:
        raise InvalidInput.at("", f"{label}: write a plain number, such as 1500 or 0.5.") from None


def _labelled(fault: Fault) -> Fault:
    label = _LABELS.get(fault.pointer)
    return Fault(fault.pointer, f"{label}: {fault.detail.partition(': ')[2]}") if label else fault

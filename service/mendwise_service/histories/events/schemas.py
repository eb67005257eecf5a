"""Events in requests and responses.

They are typed dicts, the form that the library checks. So the schema settles only each field's type,
and the library reports every bad value in one pass.
"""

from collections.abc import Callable
from typing import Annotated, Any, NotRequired, TypeVar

from pydantic import ConfigDict, Field, GetJsonSchemaHandler, StringConstraints, TypeAdapter, with_config
from typing_extensions import TypedDict

from mendwise.histories.checks import LARGEST_COUNT, LARGEST_NUMBER
from mendwise.histories.records import EVENT_TYPES
from mendwise_service.core.api.schemas import Id, RequestModel, with_example

MOST_DESCRIPTION_CHARACTERS = 32_767
"""As many as a spreadsheet's cell holds."""

EventType = Annotated[str, Field(json_schema_extra={"enum": list(EVENT_TYPES)})]
Amount = Annotated[
    float, Field(allow_inf_nan=True, json_schema_extra={"minimum": 0, "maximum": LARGEST_NUMBER})
]
Date = Annotated[str, StringConstraints(max_length=64), Field(examples=["2025-03-01T14:30:00+01:00"])]
Label = Annotated[str, StringConstraints(max_length=1000)]
Description = Annotated[str, StringConstraints(max_length=MOST_DESCRIPTION_CHARACTERS)]
Count = Annotated[int, Field(json_schema_extra={"minimum": 0, "maximum": LARGEST_COUNT})]
Covariates = dict[Id, Annotated[float | Label | bool | None, Field(union_mode="left_to_right")]]
_Class = TypeVar("_Class", bound=type)

EXAMPLE: dict[str, Any] = {
    "id": "WO-2",
    "type": "repair",
    "time": 48,
    "downtime_hours": 10,
    "cost": 1800,
    "mode": "seal",
    "covariates": {"vibration": 4.1},
}


def closed_with_example(**example: Any) -> ConfigDict:
    return with_example(**example) | ConfigDict(extra="forbid", allow_inf_nan=True)


def described_as(base: type) -> Callable[[_Class], _Class]:
    """Pydantic drops the descriptions of the fields that a typed dict inherits. This puts them back."""

    def describe(core_schema: Any, handler: GetJsonSchemaHandler) -> Any:
        schema = handler(core_schema)
        for name, field in TypeAdapter(base).json_schema()["properties"].items():
            handler.resolve_ref_schema(schema)["properties"][name]["description"] = field["description"]
        return schema

    def decorate(typed_dict: _Class) -> _Class:
        typed_dict.__get_pydantic_json_schema__ = staticmethod(describe)  # type: ignore[attr-defined]
        return typed_dict

    return decorate


@with_config(closed_with_example(**EXAMPLE))
class Event(TypedDict):
    """Something that happened to a device. It has exactly one of `time`, `gap` and `at`."""

    id: NotRequired[Id | None]
    """Unique on its device, such as a work order number. Without one, it is derived from the content."""
    type: EventType
    """A `repair` follows a failure, a `replacement` starts a new life, and a `reading` only measures."""
    time: NotRequired[Amount | None]
    """Operating age, in the fleet's unit."""
    gap: NotRequired[Amount | None]
    """Operating time since the previous event."""
    at: NotRequired[Date | None]
    """An ISO 8601 date or timestamp. Without an offset, it lies in the fleet's time zone."""
    meter: NotRequired[Amount | None]
    """Total usage to date. It gives dated events their age where the fleet has a usage unit."""
    downtime_hours: NotRequired[Amount | None]
    """How long the work kept the device from running."""
    labor_hours: NotRequired[Amount | None]
    """The hours that the crew spent on it."""
    cost: NotRequired[Amount | None]
    """What it cost, in any one currency."""
    mode: NotRequired[Label | None]
    """The failure mode."""
    task: NotRequired[Label | None]
    """Which planned job a PM or overhaul was, or which one found a defect: a plan number or a name."""
    found_at_pm: NotRequired[bool | None]
    """True for the repair of a defect that a PM found, which is no breakdown."""
    failed_after: NotRequired[Amount | Date | None]
    """The age or date when it was last seen working: it failed between then and this repair."""
    count: NotRequired[Count | None]
    """With `failed_after`: that many failures in the period, whose totals the cost and downtime are."""
    description: NotRequired[Description | None]
    """Free text, which is kept but not analysed."""
    covariates: NotRequired[Covariates | None]
    """Values that hold from this event onwards."""
    preceding_covariates: NotRequired[Covariates | None]
    """Values that held over the interval that this event ends."""


@described_as(Event)
@with_config(closed_with_example(device="P-101", **EXAMPLE))
class DeviceEvent(Event):
    """An event that names its device."""

    device: Id
    """The id of its device, which is created if it is new."""


class EventBatch(RequestModel):
    """Events to add or correct."""

    model_config = with_example(events=[{"device": "P-101", **EXAMPLE}])

    events: list[DeviceEvent]
    """Each is added, or takes the place of the stored one with its device and id."""

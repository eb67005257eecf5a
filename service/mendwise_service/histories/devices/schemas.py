"""Devices in requests and responses."""

from typing import Annotated, NotRequired

from pydantic import Field, with_config
from typing_extensions import TypedDict

from mendwise_service.core.api.schemas import Id, RequestModel, with_example
from mendwise_service.histories.events.schemas import (
    EXAMPLE,
    Amount,
    Covariates,
    Date,
    Event,
    closed_with_example,
    described_as,
)

_DESCRIPTION = {"id": "P-101", "attributes": {"site": "north", "power_kw": 55}, "observed_until": 900}
_DEVICE = {**_DESCRIPTION, "events": [{"id": "WO-1", "type": "pm", "time": 34, "downtime_hours": 1}, EXAMPLE]}


IdlePeriod = TypedDict(
    "IdlePeriod",
    {
        "from": Annotated[Date, Field(description="The date on which the device stopped.")],
        "until": Annotated[Date, Field(description="The date on which it ran again.")],
    },
)
with_config(closed_with_example(**{"from": "2024-11-01", "until": "2025-03-01"}))(IdlePeriod)


@with_config(closed_with_example(**_DESCRIPTION))
class DeviceDescription(TypedDict):
    """A device apart from its events."""

    id: Id
    """Unique in its fleet, such as an asset number."""
    attributes: NotRequired[Covariates | None]
    """Covariates that hold for the whole record."""
    in_service: NotRequired[Date | None]
    """The date of age 0. By default, that of the first event."""
    observed_from: NotRequired[Amount | Date | None]
    """The age or date at which the record begins. Time before it is age, but not exposure."""
    observed_until: NotRequired[Amount | Date | None]
    """The age or date at which the record ends. By default its last age, or the fleet's latest date."""
    idle: NotRequired[list[IdlePeriod] | None]
    """Dates between which it stood still. That time is neither age nor exposure."""


@described_as(DeviceDescription)
@with_config(closed_with_example(**_DEVICE))
class Device(DeviceDescription):
    """A device with its whole record. One without events still counts as exposure."""

    events: NotRequired[list[Event] | None]
    """All that happened to it, in any order unless they give gaps."""


@described_as(DeviceDescription)
@with_config(closed_with_example(**_DESCRIPTION, event_count=2))
class DeviceSummary(DeviceDescription):
    """A device in a list."""

    event_count: int
    """How many events it has."""


class DeviceBatch(RequestModel):
    """Devices to create, or to replace whole."""

    model_config = with_example(devices=[_DEVICE])

    devices: list[Device]
    """Each is created, or replaced whole."""

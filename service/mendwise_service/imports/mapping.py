"""What a caller can say about a file. Whatever is left out is worked out from the file itself."""

from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, Field, PositiveInt, TypeAdapter

from mendwise.errors import Fault, InvalidInput
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.core.api.schemas import Id, RequestModel, with_example
from mendwise_service.histories.fleets.schemas import TimeUnit, Timezone

EventDate = Literal["at", "failed_at", "reported_at", "started_at", "planned_at", "completed_at"]
DeviceDate = Literal["in_service", "observed_from", "observed_until"]
Amount = Literal["time", "gap", "meter", "downtime_hours", "labor_hours", "cost"]
Detail = Literal["task", "description", "parent", "found_at_pm", "class", "count", "failed_after", "idle"]
FieldName = Literal[
    "device", "id", "type", "status", "mode", "restored_at", EventDate, Amount, DeviceDate, Detail
]
EventType = Literal["repair", "pm", "overhaul", "replacement", "reading"]
PresetName = Literal["maximo", "sap", "odoo", "erpnext", "maintainx", "limble", "none"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DurationUnit = Literal["seconds", "minutes", "hours", "days"]
Content = Literal["work_orders", "assets"]
Headers = str | Annotated[list[str], Field(min_length=1, max_length=12)]

EVENT_DATES: tuple[FieldName, ...] = get_args(EventDate)
DEVICE_DATES: tuple[FieldName, ...] = get_args(DeviceDate)
AMOUNTS: tuple[FieldName, ...] = get_args(Amount)
DETAILS: tuple[FieldName, ...] = get_args(Detail)
EVENT_TIMES: tuple[FieldName, ...] = (*EVENT_DATES, "time", "gap")
DATES: tuple[FieldName, ...] = (*EVENT_DATES, "restored_at", *DEVICE_DATES, "failed_after")
VALUE_GROUPS = ("attributes", "covariates", "preceding_covariates")


def _checked_encoding(name: str) -> str:
    try:
        is_plain = "Az-9 \\+".encode(name).decode(name) == "Az-9 \\+"
    except (LookupError, ValueError):
        is_plain = False
    if not is_plain or any(word in name.lower() for word in ("escape", "puny", "idna")):
        raise ValueError("Name a text encoding, such as utf-8, cp1252 or cp1251")
    return name


class ImportMapping(RequestModel):
    """How to read a file. Headers and codes match whatever their letter case and spacing."""

    model_config = with_example(
        columns={"device": "Equipment", "type": "Kind", "at": ["Date", "Time"], "status": "Status"},
        types={"PM01": "repair", "PM03": "pm", "PM09": None},
        done=["TECO"],
    )

    preset: PresetName | None = None
    """The system that wrote the file. `none` turns off recognition by headers."""
    content: Content | None = None
    """Whether a row is a work order or an asset."""
    columns: dict[FieldName, Headers | None] = Field(default_factory=dict)
    """A field's header, or several: a date and its time, an id's parts, costs to add. Null: unread."""
    types: dict[str, EventType | None] = Field(default_factory=dict)
    """The event type of each of the file's codes. Null leaves its rows out."""
    default_type: EventType | None = None
    """The type of rows that have no code, as in a list of failures."""
    default_device: Id | None = None
    """The device of a file that has no column for it."""
    fill_down: bool = False
    """Give a row without a device that of the row above, as in a report that names each only once."""
    done: list[str] | None = None
    """The statuses that count."""
    attributes: dict[Id, str] | None = None
    """Device attributes, each with its header. In an asset list, by default, every other column."""
    covariates: dict[Id, str] | None = None
    """Values that hold from an event onwards, each with its header."""
    preceding_covariates: dict[Id, str] | None = None
    """Values that held until an event, each with its header."""
    date_order: DateOrder | None = None
    """How to read a date such as 01/02/2024."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a number such as 1,234."""
    duration_unit: DurationUnit | None = None
    """The unit of downtime, and of labour whose header names none."""
    time_unit: TimeUnit | None = None
    """The unit of the file's ages, if it is not the fleet's."""
    timezone: Timezone | None = None
    """Where the file's zoneless times lie, if not in the fleet's zone."""
    sheet: str | PositiveInt | None = None
    """A workbook's sheet, by name or by number from 1. In JSON, the key of the list of rows."""
    all_sheets: bool = False
    """Read every sheet of work orders or assets, unless `sheet` names one."""
    encoding: Annotated[str, AfterValidator(_checked_encoding)] | None = None
    """The encoding of a text file, such as cp1251, where the guess is wrong."""
    repeated_rows: Literal["skip", "keep"] | None = None
    """What to do with a row that has no id and equals an earlier one in every cell."""
    exact_ids: bool = False
    """Take each device id as written, though it looks like a misspelling, a placeholder or a location."""
    skip_malformed: bool = False
    """Leave out rows that cannot be read, rather than refuse the file."""
    sync: bool = False
    """Also remove the stored events whose order this file shows as cancelled, or on another device."""
    restore_deleted: bool = False
    """Store again the events that were deleted from the fleet, which an import otherwise leaves out."""

    def headers(self, field: FieldName) -> list[str]:
        given = self.columns.get(field)
        return [given] if isinstance(given, str) else given or []

    def stated(self) -> dict[str, Any]:
        """The options that say something."""
        return self.model_dump(exclude_defaults=True)

    def named_headers(self) -> list[str]:
        """Every header that the mapping names."""
        grouped = (header for group in VALUE_GROUPS for header in (getattr(self, group) or {}).values())
        return [*(header for field in self.columns for header in self.headers(field)), *grouped]


_SCHEMA = TypeAdapter(ImportMapping)


def parse_mapping(document: str | bytes) -> ImportMapping:
    """Read a mapping from JSON. Its faults point from `/mapping`."""
    content = document.encode(errors="replace") if isinstance(document, str) else document
    try:
        return parse_body(_SCHEMA, content.strip() or b"{}")
    except InvalidInput as invalid:
        raise InvalidInput(
            Fault(f"/mapping{fault.pointer}", fault.detail.replace("The body", "The mapping"))
            for fault in invalid.faults
        ) from None

"""What the upload form says about a file. It holds only a person's choices: the importer finds the rest."""

import json
from dataclasses import dataclass
from typing import Any

from starlette.datastructures import FormData

from mendwise_service.imports import ImportMapping, parse_mapping

USUAL_FIELDS = {
    "device": "Device",
    "type": "Work type",
    "at": "Date of the work",
    "status": "Status",
    "id": "Work order number",
    "downtime_hours": "Downtime",
    "cost": "Cost",
    "task": "PM task",
    "in_service": "In service since",
    "class": "Asset class",
}
OTHER_FIELDS = {
    "failed_at": "Date of failure",
    "reported_at": "Date reported",
    "started_at": "Date started",
    "planned_at": "Date planned",
    "completed_at": "Date completed",
    "restored_at": "Date running again",
    "time": "Operating age",
    "gap": "Time since the last event",
    "meter": "Meter reading",
    "labor_hours": "Labour",
    "mode": "Failure mode",
    "description": "Description",
    "parent": "Order that raised it",
    "found_at_pm": "Found at a PM",
    "failed_after": "Last seen working",
    "count": "Number of failures",
    "observed_from": "Record starts",
    "observed_until": "Record ends",
}
OPTIONS = {
    "date_order": ("Order of dates", {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}),
    "decimal": ("Decimal mark", {".": "Point, as in 1,234.5", ",": "Comma, as in 1.234,5"}),
    "duration_unit": ("Unit of downtime", {u: u.title() for u in ("seconds", "minutes", "hours", "days")}),
    "repeated_rows": ("Repeated rows", {"skip": "Leave out as copies", "keep": "Count each one"}),
    "content": ("Each row is", {"work_orders": "A work order", "assets": "An asset"}),
    "default_type": ("Rows without a work type", {"repair": "Repair", "pm": "PM"}),
}


@dataclass(frozen=True)
class Choices:
    """A column's value is empty for the importer's own choice, `-` for none, or `=` and a header.

    A work type or a status comes as `meaning:code`. A status that the importer settled starts with `~`.
    """

    form: FormData

    def text(self, name: str) -> str:
        value = self.form.get(name, "")
        return value if isinstance(value, str) else ""

    def meanings(self, name: str) -> dict[str, str]:
        entries = (str(entry).partition(":") for entry in self.form.getlist(name))
        return {code: meaning for meaning, _, code in entries}

    def mapping(self) -> ImportMapping:
        """The fields of the form overrule the mapping that is typed as JSON."""
        mapping = parse_mapping(self.text("mapping")).model_dump(exclude_unset=True)
        mapping |= {name: self.text(name) for name in (*OPTIONS, "sheet") if self.text(name)}
        mapping["columns"] = mapping.get("columns", {}) | self._columns()
        types = {
            code: None if kind == "skip" else kind for code, kind in self.meanings("types").items() if kind
        }
        mapping["types"] = mapping.get("types", {}) | types
        statuses = self.meanings("statuses")
        # `done` leaves out all that it does not list, so it is given only once every status is settled.
        if all(statuses.values()) and {"done", "skip"} & set(statuses.values()):
            mapping["done"] = [code for code, meaning in statuses.items() if meaning.endswith("done")]
        if self.text("skip_malformed"):
            mapping["skip_malformed"] = True
        return parse_mapping(json.dumps(mapping))

    def _columns(self) -> dict[str, Any]:
        chosen = {field: self.text(f"columns.{field}") for field in USUAL_FIELDS | OTHER_FIELDS}
        columns: dict[str, Any] = {field: value[1:] or None for field, value in chosen.items() if value}
        if columns.get("at") and (clock := self.text("columns.clock")[1:]):
            columns["at"] = [columns["at"], clock]
        return columns

"""An upload as far as it has been understood, and what to ask about it."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from statistics import fmean

from pydantic import TypeAdapter
from sqlalchemy import select

from mendwise.errors import Fault
from mendwise_service.core.access.callers import Caller
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.core.api.schemas import LONGEST_ID, Id, RequestModel
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import current, devices
from mendwise_service.histories.fleets.schemas import TimeUnit, Timezone
from mendwise_service.histories.fleets.storage import FleetRecord, find_fleet
from mendwise_service.imports import Reading
from mendwise_service.pages.upload.choices import USUAL_FIELDS, Choices
from mendwise_service.reports.content import FileAccount
from mendwise_service.reports.sources import account_of, preview_in_own_units

_QUESTIONS_SHOWN = 6
_API_ADVICE = re.compile(r" (In `types`|List all those|Or set `skip_malformed`).*")
_CURES = {"/mapping/types": "Say what each one means.", "/mapping/done": "Say which ones count."}


class _Destination(RequestModel):
    fleet: Id
    time_unit: TimeUnit | None
    timezone: Timezone | None


_DESTINATION = TypeAdapter(_Destination)


@dataclass(frozen=True)
class Draft:
    name: str
    fleet: str
    stored: FleetRecord | None
    reading: Reading

    @cached_property
    def account(self) -> FileAccount:
        return account_of(self.reading, self.name)

    @property
    def questions(self) -> list[str]:
        shown = [_for_this_form(fault) for fault in self.reading.questions[:_QUESTIONS_SHOWN]]
        return shown + ["There are more like these."] * (len(self.reading.questions) > _QUESTIONS_SHOWN)

    @property
    def has_malformed_rows(self) -> bool:
        return any("`skip_malformed`" in question.detail for question in self.reading.questions)

    @property
    def covariates(self) -> list[str]:
        mapping = self.reading.mapping
        groups = (mapping.attributes, mapping.covariates, mapping.preceding_covariates)
        stored = self.stored.covariate_names if self.stored else ()
        return sorted({*stored, *(name for group in groups for name in group or ())})

    @cached_property
    def recorded_costs(self) -> dict[str, float | None]:
        """By the form's field: the file's mean cost of each job that it holds, or None if it gives none."""
        if self.stored and self.stored.event_count:
            return {}
        costs: dict[str, list[float]] = {}
        for device in self.reading.gathered:
            for event in device.events:
                recorded = costs.setdefault(f"costs.{event.get('type')}", [])
                recorded += [event["cost"]] if event.get("cost") is not None else []
        return {path: fmean(values) if values else None for path, values in costs.items()}

    def is_asked(self, option: str) -> bool:
        return any(question.pointer == f"/mapping/{option}" for question in self.reading.questions)


def draft_of(
    database: Database, caller: Caller, choices: Choices, name: str, content: bytes, most: int
) -> Draft:
    """A fleet that exists keeps its unit and zone. A new one is named after the file."""
    usual = min(caller.fleets) if caller.fleets else PurePosixPath(name).stem.strip(". ")[:LONGEST_ID]
    given = {field: choices.text(field).strip() or None for field in _Destination.model_fields}
    given["fleet"] = given["fleet"] or usual or "fleet"
    wanted = parse_body(_DESTINATION, json.dumps(given).encode())
    caller.check_fleet(wanted.fleet)
    with database.read() as connection:
        stored = find_fleet(connection, wanted.fleet)
        ids = (
            connection.scalars(select(devices.c.id).where(current(devices, stored.key))).all()
            if stored
            else ()
        )
    units = stored or wanted
    reading = preview_in_own_units(
        content, name, choices.mapping(), units.time_unit, units.timezone, ids, most
    )
    return Draft(name, wanted.fleet, stored, reading)


def _for_this_form(question: Fault) -> str:
    """The importer tells a programmer which option to set. Here there is a field for it."""
    field = question.pointer.removeprefix("/mapping/columns/")
    if field in USUAL_FIELDS and question.detail.startswith("None of the columns"):
        return f"Choose the column for “{USUAL_FIELDS[field]}”."
    return f"{_API_ADVICE.sub('', question.detail)} {_CURES.get(question.pointer, '')}".strip()

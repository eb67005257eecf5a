"""An upload as far as it has been understood, and what to ask about it."""

import json
import re
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from pydantic import TypeAdapter
from pydantic_core import from_json
from sqlalchemy import Connection, select

from mendwise.errors import Fault, Notice
from mendwise.histories import Kind
from mendwise.histories.cutting import class_among
from mendwise_service.core.access.callers import Caller
from mendwise_service.core.api.bodies import parse_body
from mendwise_service.core.api.schemas import LONGEST_ID, Id, RequestModel
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import current, devices, events
from mendwise_service.histories.fleets.schemas import TimeUnit, Timezone
from mendwise_service.histories.fleets.storage import FleetRecord, find_fleet
from mendwise_service.imports import Reading
from mendwise_service.imports.reading import Files
from mendwise_service.imports.stored.knowledge import known_to
from mendwise_service.pages.upload.choices import USUAL_FIELDS, Choices
from mendwise_service.reports.content import FileAccount
from mendwise_service.reports.sources import account_of, fleet_name, preview_in_own_units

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
    files: Files
    fleet: str
    stored: FleetRecord | None
    reading: Reading
    is_site: bool
    """It has several classes or tasks, with what is stored, and so gets a review."""

    @cached_property
    def account(self) -> FileAccount:
        """Less the doubt about the start, which stands beside its field."""
        return account_of(
            self.reading, self.files, [w for w in self.reading.warnings if w != self.doubted_start]
        )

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
        # A review prices each task and mode on its own, so it has no use for a mean.
        wanted = (path for path, values in costs.items() if not (values and self.is_site))
        return {path: fmean(costs[path]) if costs[path] else None for path in wanted}

    @property
    def doubted_start(self) -> Notice | None:
        """Only a fleet's first orders can show that its record starts late."""
        if self.stored and (self.stored.event_count or self.stored.records_from):
            return None
        return next((each for each in self.reading.warnings if each.code == "record_starts_late"), None)

    def is_asked(self, option: str) -> bool:
        return any(question.pointer == f"/mapping/{option}" for question in self.reading.questions)


def draft_of(database: Database, caller: Caller, choices: Choices, files: Files, most: int) -> Draft:
    """A fleet that exists keeps its unit and zone. A new one is named after the file."""
    usual = min(caller.fleets) if caller.fleets else fleet_name(files)[:LONGEST_ID]
    given = {field: choices.text(field).strip() or None for field in _Destination.model_fields}
    given["fleet"] = given["fleet"] or usual or "fleet"
    wanted = parse_body(_DESTINATION, json.dumps(given).encode())
    caller.check_fleet(wanted.fleet)
    with database.read() as connection:
        stored = find_fleet(connection, wanted.fleet)
        known = known_to(connection, stored) if stored else None
    units = stored or wanted
    reading = preview_in_own_units(files, choices.mapping(), units.time_unit, units.timezone, known, most)
    with database.read() as connection:
        return Draft(files, wanted.fleet, stored, reading, _is_site(connection, stored, reading))


def _is_site(connection: Connection, stored: FleetRecord | None, reading: Reading) -> bool:
    described = [device.description.get("attributes") or {} for device in reading.gathered]
    added = (event for device in reading.gathered for event in device.events)
    tasks = {event.get("task") for event in added if event.get("type") in ("pm", "overhaul")}
    if stored:
        planned = current(events, stored.key), events.c.kind.in_([Kind.PM.value, Kind.OVERHAUL.value])
        tasks |= set(connection.scalars(select(events.c.task).where(*planned).distinct().limit(2)))
        texts = connection.scalars(
            select(devices.c.attributes).where(current(devices, stored.key)).distinct()
        )
        described += [from_json(text) for text in texts if text]
    name = class_among({name for attributes in described for name in attributes})
    return len(tasks) > 1 or len({attributes.get(name) for attributes in described} - {None}) > 1


def _for_this_form(question: Fault) -> str:
    """The importer tells a programmer which option to set. Here there is a field for it."""
    field = question.pointer.removeprefix("/mapping/columns/")
    if field in USUAL_FIELDS and question.detail.startswith("None of the columns"):
        return f"Choose the column for “{USUAL_FIELDS[field]}”."
    return f"{_API_ADVICE.sub('', question.detail)} {_CURES.get(question.pointer, '')}".strip()

"""Small files for import tests, and short ways to read them."""

import io
import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from mendwise.errors import InvalidInput
from mendwise_service.imports import ImportMapping, read_file
from tests.support.service import ok


def read(content, time_unit="days", zone="UTC", stored_ids=(), **mapping):
    """Read a file, and check what must hold for every file."""
    content = content.encode() if isinstance(content, str) else content
    reading = read_file(content, "", ImportMapping(**mapping), time_unit, zone, stored_ids=stored_ids)
    left_out = [(entry.table, row) for entry in reading.skipped for row in entry.rows]
    assert len(set(left_out)) == len(left_out) == sum(entry.count for entry in reading.skipped)
    assert reading.rows_read + len(left_out) == reading.file.rows
    again = read_file(content, "", reading.mapping, time_unit, zone, stored_ids=stored_ids)
    assert again.devices == reading.devices
    return reading


def refusal(content, **options):
    """The details of a refusal, by pointer."""
    with pytest.raises(InvalidInput) as refused:
        read(content, **options)
    return {fault.pointer: fault.detail for fault in refused.value.faults}


def events(reading):
    """Every event with its device, and its date written in UTC."""
    found = [{"device": device["id"], **event} for device in reading.devices for event in device["events"]]
    for event in found:
        if "at" in event:
            moment = datetime.fromisoformat(event["at"])
            moment = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(reading.timezone)).astimezone(UTC)
            event["at"] = f"{moment:%Y-%m-%d %H:%M}"
    return found


def column(reading, field):
    return [event.get(field) for event in events(reading)]


def skipped(reading):
    return {entry.reason: list(entry.rows) for entry in reading.skipped}


def warnings(reading):
    return {notice.code: notice.message for notice in reading.warnings}


def upload(service, fleet, content, mapping=None, **fields):
    fields |= {"mapping": json.dumps(mapping)} if mapping else {}
    return service.post(f"{fleet}/imports", files={"file": ("orders", content)}, data=fields)


def counts(response):
    answer = ok(response)
    return answer["imported"], answer["updated"], answer["unchanged"]


def warned(answer):
    return {warning["code"]: warning["message"] for warning in answer["warnings"]}


def stored_events(service, fleet):
    devices = ok(service.get(f"{fleet}/export"))["devices"]
    return {(device["id"], event["id"]): event for device in devices for event in device["events"]}


def workbook(**sheets):
    book, target = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(target)
    return target.getvalue()

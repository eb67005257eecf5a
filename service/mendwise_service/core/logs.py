"""Logs: one JSON object a line, or plain text on a terminal."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from mendwise_service.core.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def fields(**values: Any) -> dict[str, Any]:
    """The `extra` of a log call, whose values become fields of its line."""
    return {"fields": values}


def configure_logging(settings: Settings) -> None:
    as_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter() if as_json else _TextFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    # Libraries stay at warnings: below that they log URLs and statements, which can hold secrets.
    logging.getLogger("mendwise_service").setLevel(settings.log_level.upper())
    # DBOS would otherwise add a handler with a format of its own.
    logging.getLogger("dbos").addHandler(logging.NullHandler())


def _fields_of(record: logging.LogRecord) -> dict[str, Any]:
    given = {"request_id": request_id.get(), **getattr(record, "fields", {})}
    return {name: value for name, value in given.items() if value is not None}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **_fields_of(record),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line, default=str)


class _TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        details = "".join(f" {name}={value!r}" for name, value in _fields_of(record).items())
        return f"{self.formatTime(record, '%H:%M:%S')} {record.levelname:<7} {record.message}{details}"

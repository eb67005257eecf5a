"""What a receiver's answer means for the message, and for the others that wait for that receiver."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any

from sqlalchemy import Connection, select, update

from mendwise_service.core.database.tables import deliveries, webhooks
from mendwise_service.jobs.webhooks.schemas import Attempt

_LONGEST_RETRY_AFTER_SECONDS = 86_400.0
_OVERLOADED = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.BAD_GATEWAY, HTTPStatus.GATEWAY_TIMEOUT)
_LONGEST_UNASKED_PAUSE_SECONDS = 60.0


@dataclass(frozen=True)
class Message:
    id: str
    body: str
    attempts: list[dict[str, Any]]
    webhook_id: str
    url: str
    secret: str


@dataclass(frozen=True)
class Outcome:
    attempt: Attempt
    retry_after_seconds: float = 0


def retry_after_seconds(header: str) -> float:
    """`Retry-After` is a number of seconds or an HTTP date. Anything else asks for no pause."""
    seconds = 0.0
    with suppress(ValueError, OverflowError):
        if header.isdecimal():
            seconds = float(header)
        else:
            moment = parsedate_to_datetime(header)
            seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER_SECONDS)


def record_outcome(
    connection: Connection, message: Message, outcome: Outcome, delays: Sequence[float]
) -> str:
    """Returns the message's new status."""
    attempt, remaining = outcome.attempt, delays[len(message.attempts) :]
    status, next_attempt = "failed" if attempt.error else "delivered", None
    if attempt.status_code == HTTPStatus.GONE:
        _disable(connection, message.webhook_id)
    elif attempt.error:
        delay = remaining[0] if remaining else _LONGEST_UNASKED_PAUSE_SECONDS
        if remaining:
            status, next_attempt = "pending", _after(max(delay, outcome.retry_after_seconds))
        unasked = min(delay, _LONGEST_UNASKED_PAUSE_SECONDS) if attempt.status_code in _OVERLOADED else 0
        if pause := outcome.retry_after_seconds or unasked:
            _pause(connection, message.webhook_id, _after(pause))
    attempts = [*message.attempts, attempt.model_dump(mode="json")]
    statement = update(deliveries).where(deliveries.c.id == message.id, deliveries.c.status == "pending")
    connection.execute(statement.values(status=status, next_attempt_at=next_attempt, attempts=attempts))
    return status


def fail_messages_of_disabled_webhooks(connection: Connection) -> None:
    disabled = select(webhooks.c.id).where(webhooks.c.disabled_at.is_not(None))
    waiting = update(deliveries).where(
        deliveries.c.status == "pending", deliveries.c.webhook_id.in_(disabled)
    )
    connection.execute(waiting.values(status="failed", next_attempt_at=None))


def _disable(connection: Connection, webhook_id: str) -> None:
    statement = update(webhooks).where(webhooks.c.id == webhook_id, webhooks.c.disabled_at.is_(None))
    connection.execute(statement.values(disabled_at=datetime.now(UTC)))


def _pause(connection: Connection, webhook_id: str, until: datetime) -> None:
    sooner = webhooks.c.paused_until.is_(None) | (webhooks.c.paused_until < until)
    connection.execute(update(webhooks).where(webhooks.c.id == webhook_id, sooner).values(paused_until=until))


def _after(seconds: float) -> datetime:
    return datetime.now(UTC) + timedelta(seconds=seconds)

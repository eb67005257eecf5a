"""Sending the messages that are due.

A worker takes a message by putting off its next attempt. If the worker dies, that attempt simply comes due.
"""

import asyncio
import logging
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import httpx
from sqlalchemy import Connection, Select, select, update
from standardwebhooks import Webhook as Signer

from mendwise_service import VERSION
from mendwise_service.core import hosts
from mendwise_service.core.database.connection import Database
from mendwise_service.core.database.tables import deliveries, webhooks
from mendwise_service.core.logs import fields
from mendwise_service.core.settings import Settings
from mendwise_service.jobs.webhooks.schemas import Attempt

logger = logging.getLogger(__name__)

_AT_ONCE = 50
_SECONDS_TO_RECORD = 10


@dataclass(frozen=True)
class _Message:
    id: str
    body: str
    attempts: list[dict[str, Any]]
    url: str
    secret: str


def send_due_messages(database: Database, settings: Settings) -> None:
    is_due = (deliveries.c.status == "pending") & (deliveries.c.next_attempt_at <= datetime.now(UTC))
    columns = [*deliveries.c["id", "message", "attempts"], *webhooks.c["url", "secret"]]
    due: Select[*tuple[Any, ...]] = select(*columns).join_from(deliveries, webhooks)
    due = due.where(is_due).order_by(deliveries.c.next_attempt_at).limit(_AT_ONCE)
    with database.read() as connection:
        if connection.execute(due).first() is None:
            return
    with database.write() as connection:
        messages = [
            _Message(*row) for row in connection.execute(due.with_for_update(of=deliveries, skip_locked=True))
        ]
        later = datetime.now(UTC) + timedelta(seconds=settings.webhook_timeout_seconds + _SECONDS_TO_RECORD)
        taken = deliveries.c.id.in_([message.id for message in messages])
        connection.execute(update(deliveries).where(taken).values(next_attempt_at=later))
    attempts = asyncio.run(_send_all(messages, settings))
    with database.write() as connection:
        for message, attempt in zip(messages, attempts, strict=True):
            _record(connection, message, attempt, settings.webhook_retry_seconds)


async def _send_all(messages: Sequence[_Message], settings: Settings) -> list[Attempt]:
    # A redirect or a proxy from the environment would lead to a host that nobody has allowed.
    async with httpx.AsyncClient(
        follow_redirects=False, trust_env=False, timeout=None, verify=_trust()
    ) as client:
        return await asyncio.gather(*(_send(client, message, settings) for message in messages))


async def _send(client: httpx.AsyncClient, message: _Message, settings: Settings) -> Attempt:
    now = datetime.now(UTC)
    if reason := hosts.refusal(message.url, settings.webhook_hosts):
        return Attempt(at=now, status_code=None, error=reason)
    headers = {
        "content-type": "application/json",
        "user-agent": f"Mendwise/{VERSION}",
        "webhook-id": message.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Signer(message.secret).sign(message.id, now, message.body),
    }
    try:
        # One deadline for the whole exchange, and the body is never read: a receiver could trickle either.
        async with (
            asyncio.timeout(settings.webhook_timeout_seconds),
            client.stream("POST", message.url, content=message.body, headers=headers) as response,
        ):
            error = "Redirects are not followed." if response.is_redirect else "The answer was not 2xx."
            return Attempt(
                at=now, status_code=response.status_code, error=None if response.is_success else error
            )
    except TimeoutError:
        error = f"No answer within {settings.webhook_timeout_seconds:g} seconds."
    except Exception as failure:  # Whatever one receiver provokes must not cost the others their turn.
        error = f"{type(failure).__name__}: {failure}"[:300]
    return Attempt(at=now, status_code=None, error=error)


def _record(connection: Connection, message: _Message, attempt: Attempt, delays: Sequence[float]) -> None:
    status, next_attempt = "failed" if attempt.error else "delivered", None
    if attempt.error and attempt.status_code != httpx.codes.GONE and len(message.attempts) < len(delays):
        status, next_attempt = "pending", datetime.now(UTC) + timedelta(seconds=delays[len(message.attempts)])
    attempts = [*message.attempts, attempt.model_dump(mode="json")]
    statement = update(deliveries).where(deliveries.c.id == message.id, deliveries.c.status == "pending")
    connection.execute(statement.values(status=status, next_attempt_at=next_attempt, attempts=attempts))
    logger.info("Webhook %s", status, extra=fields(delivery=message.id, status=attempt.status_code))


@cache
def _trust() -> ssl.SSLContext:
    """The system's certificate authorities, or those in SSL_CERT_FILE."""
    return ssl.create_default_context()

"""Sending the messages that are due.

A worker takes a message by putting off its next attempt. If the worker dies, that attempt simply comes due.
"""

import asyncio
import logging
import ssl
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import httpx
from sqlalchemy import Select, select, update
from standardwebhooks import Webhook as Signer

from mendwise_service import VERSION
from mendwise_service.core import hosts
from mendwise_service.core.database.connection import Database, take_turns
from mendwise_service.core.database.tables import deliveries, webhooks
from mendwise_service.core.logs import fields
from mendwise_service.core.settings import Settings
from mendwise_service.jobs.webhooks.outcomes import (
    Message,
    Outcome,
    fail_messages_of_disabled_webhooks,
    record_outcome,
    retry_after_seconds,
)
from mendwise_service.jobs.webhooks.schemas import Attempt

logger = logging.getLogger(__name__)

_AT_ONCE = 50
_SECONDS_TO_RECORD = 10


def send_due_messages(database: Database, settings: Settings) -> None:
    now = datetime.now(UTC)
    is_due = (deliveries.c.status == "pending") & (deliveries.c.next_attempt_at <= now)
    is_paused = webhooks.c.paused_until.is_not(None) & (webhooks.c.paused_until > now)
    is_due &= webhooks.c.disabled_at.is_(None) & ~is_paused
    columns = [*deliveries.c["id", "message", "attempts", "webhook_id"], *webhooks.c["url", "secret"]]
    due: Select[*tuple[Any, ...]] = select(*columns).join_from(deliveries, webhooks)
    due = due.where(is_due).order_by(deliveries.c.next_attempt_at).limit(_AT_ONCE)
    with database.read() as connection:
        if connection.execute(due).first() is None:
            return
    with database.write() as connection:
        messages = [
            Message(*row) for row in connection.execute(due.with_for_update(of=deliveries, skip_locked=True))
        ]
        later = datetime.now(UTC) + timedelta(seconds=settings.webhook_timeout_seconds + _SECONDS_TO_RECORD)
        taken = deliveries.c.id.in_([message.id for message in messages])
        connection.execute(update(deliveries).where(taken).values(next_attempt_at=later))
    outcomes = asyncio.run(_send_all(messages, settings))
    with database.write() as connection:
        take_turns(connection, "recording deliveries")  # Two workers could lock webhooks in opposite orders.
        for message, outcome in zip(messages, outcomes, strict=True):
            status = record_outcome(connection, message, outcome, settings.webhook_retry_seconds)
            about = fields(delivery=message.id, status=outcome.attempt.status_code)
            logger.info("Webhook %s", status, extra=about)
        fail_messages_of_disabled_webhooks(connection)


async def _send_all(messages: Sequence[Message], settings: Settings) -> list[Outcome]:
    # A redirect or a proxy from the environment would lead to a host that nobody has allowed.
    async with httpx.AsyncClient(
        follow_redirects=False, trust_env=False, timeout=None, verify=_trust()
    ) as client:
        return await asyncio.gather(*(_send(client, message, settings) for message in messages))


async def _send(client: httpx.AsyncClient, message: Message, settings: Settings) -> Outcome:
    now = datetime.now(UTC)
    if reason := hosts.refusal(message.url, settings.webhook_hosts):
        return Outcome(Attempt(at=now, status_code=None, error=reason))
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
            attempt = Attempt(
                at=now, status_code=response.status_code, error=None if response.is_success else error
            )
            return Outcome(attempt, retry_after_seconds(response.headers.get("retry-after", "")))
    except TimeoutError:
        error = f"No answer within {settings.webhook_timeout_seconds:g} seconds."
    except Exception as failure:  # Whatever one receiver provokes must not cost the others their turn.
        error = f"{type(failure).__name__}: {failure}"[:300]
    return Outcome(Attempt(at=now, status_code=None, error=error))


@cache
def _trust() -> ssl.SSLContext:
    """The system's certificate authorities, or those in SSL_CERT_FILE."""
    return ssl.create_default_context()

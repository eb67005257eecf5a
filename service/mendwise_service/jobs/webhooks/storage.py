"""A fleet's webhooks, and the messages that wait for them."""

import json
import secrets
from base64 import b64encode
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import uuid4

from pydantic_core import to_json
from sqlalchemy import Connection, delete, func, insert, select, update

from mendwise.errors import MendwiseError
from mendwise_service.core.api.paging import Page, Paging, read_page
from mendwise_service.core.database.tables import deliveries, webhooks
from mendwise_service.core.problems import NotFound
from mendwise_service.jobs.webhooks.schemas import Delivery, NewWebhook, Topic, Webhook, WebhookRequest

MOST_WEBHOOKS = 20

_SHOWN = webhooks.c[tuple(Webhook.model_fields)]


def create_webhook(connection: Connection, fleet_key: int, request: WebhookRequest) -> NewWebhook:
    if (
        connection.scalars(select(func.count()).where(webhooks.c.fleet_key == fleet_key)).one()
        >= MOST_WEBHOOKS
    ):
        raise MendwiseError("limit_exceeded", f"A fleet can have {MOST_WEBHOOKS} webhooks. Delete one first.")
    webhook = NewWebhook(
        id=secrets.token_hex(8),
        url=request.url,
        events=sorted(set(request.events)),
        created_at=datetime.now(UTC),
        secret=f"whsec_{b64encode(secrets.token_bytes(32)).decode()}",
    )
    connection.execute(insert(webhooks).values(fleet_key=fleet_key, **webhook.model_dump()))
    return webhook


def get_webhook(connection: Connection, fleet_key: int, webhook_id: str) -> Webhook:
    query = select(*_SHOWN).where(webhooks.c.fleet_key == fleet_key, webhooks.c.id == webhook_id)
    if row := connection.execute(query).first():
        return _webhook(row)
    raise NotFound("webhook_not_found", f"This fleet has no webhook {webhook_id!r}.")


def list_webhooks(connection: Connection, fleet_key: int, paging: Paging) -> Page[Webhook]:
    query = select(*_SHOWN).where(webhooks.c.fleet_key == fleet_key)
    return read_page(connection, query, [webhooks.c.id], paging, _webhook)


def enable_webhook(connection: Connection, webhook: Webhook) -> Webhook:
    cleared = {"disabled_at": None, "paused_until": None}
    connection.execute(update(webhooks).where(webhooks.c.id == webhook.id).values(cleared))
    return webhook.model_copy(update=cleared)


def delete_webhook(connection: Connection, webhook: Webhook) -> None:
    connection.execute(delete(webhooks).where(webhooks.c.id == webhook.id))


def list_deliveries(connection: Connection, webhook: Webhook, paging: Paging) -> Page[Delivery]:
    query = select(*deliveries.c[tuple(Delivery.model_fields)]).where(deliveries.c.webhook_id == webhook.id)
    return read_page(connection, query, [deliveries.c.number], paging, _delivery, descending=True)


def publish(connection: Connection, fleet_key: int, topic: Topic, data: Mapping[str, Any]) -> None:
    """Leave a message for each webhook that wants it. It is sent only if this transaction commits."""
    query = select(webhooks.c.id, webhooks.c.events).where(
        webhooks.c.fleet_key == fleet_key, webhooks.c.disabled_at.is_(None)
    )
    for webhook_id, topics in connection.execute(query.with_for_update(read=True, key_share=True)).all():
        if topic in topics:
            now = datetime.now(UTC)
            message = to_json({"type": topic, "timestamp": now, "data": data}).decode()
            new = {"id": f"msg_{uuid4().hex}", "status": "pending", "created_at": now, "next_attempt_at": now}
            connection.execute(
                insert(deliveries).values(webhook_id=webhook_id, message=message, attempts=[], **new)
            )


def _webhook(row: Sequence[Any]) -> Webhook:
    return Webhook.model_validate(dict(zip(Webhook.model_fields, row, strict=True)))


def _delivery(row: Sequence[Any]) -> Delivery:
    fields = dict(zip(Delivery.model_fields, row, strict=True))
    return Delivery.model_validate(fields | {"message": json.loads(fields["message"])})

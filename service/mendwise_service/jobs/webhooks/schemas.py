"""Webhooks in requests and responses."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from mendwise_service.core.api.schemas import RequestModel, with_example

Topic = Literal["job.finished", "schedule.changed"]

_WHEN = "2026-03-01T09:30:00Z"
_REQUEST: dict[str, Any] = {"url": "https://cmms.example.com/hooks/mendwise", "events": ["schedule.changed"]}
_WEBHOOK: dict[str, Any] = {"id": "9b2f6c1d0e8a4f3b", **_REQUEST, "created_at": _WHEN}


class WebhookRequest(RequestModel):
    """Where to send messages, and about what."""

    model_config = with_example(**_REQUEST)

    url: Annotated[str, Field(max_length=2000)]
    """Its host must be one that the operator allows."""
    events: list[Topic] = Field(default=["job.finished", "schedule.changed"], min_length=1, max_length=10)
    """The types of message to send."""


class Webhook(BaseModel):
    """An address that is told of a fleet's finished jobs and changed schedules."""

    model_config = with_example(**_WEBHOOK)

    id: str
    """Names the webhook in its routes."""
    url: str
    """Where the messages go."""
    events: list[Topic]
    """The types of message that it is sent."""
    created_at: datetime
    """When it was added."""
    disabled_at: datetime | None = None
    """When the receiver answered 410 Gone. Nothing more is sent until the webhook is enabled."""
    paused_until: datetime | None = None
    """No message is sent before this time, because the receiver asked for a pause or was overloaded."""


class NewWebhook(Webhook):
    """A webhook with its secret, which is shown only this once."""

    model_config = with_example(**_WEBHOOK, secret="whsec_ZXhhbXBsZQ==")

    secret: str
    """Verify each message's `webhook-signature` with it."""


class Attempt(BaseModel):
    """One try at delivering a message."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    at: datetime
    """When it began."""
    status_code: int | None
    """The receiver's answer, if it gave one."""
    error: str | None
    """Why it failed, or null if it did not."""


class Delivery(BaseModel):
    """One message to one webhook, and what became of it."""

    model_config = with_example(
        id="msg_3d1f0a7c5b9e4e2a8c6d4b2a0f8e6c4a",
        status="delivered",
        created_at=_WHEN,
        next_attempt_at=None,
        attempts=[{"at": _WHEN, "status_code": 204, "error": None}],
        message={
            "type": "job.finished",
            "timestamp": _WHEN,
            "data": {"fleet": "pumps", "status": "succeeded"},
        },
    )

    id: str
    """Sent as `webhook-id`, the same on every attempt."""
    status: Literal["pending", "delivered", "failed"]
    """`failed` means that it will not be tried again."""
    created_at: datetime
    """When the event happened."""
    next_attempt_at: datetime | None
    """The earliest time of the next try, while the message is pending."""
    attempts: list[Attempt]
    """The tries so far, oldest first."""
    message: dict[str, Any]
    """The body that is sent."""

"""Routes for webhooks."""

from mendwise.errors import InvalidInput
from mendwise_service.core import hosts
from mendwise_service.core.api.paging import Page
from mendwise_service.core.api.routing import AppDatabase, AppSettings, PageQuery, PathId, api_router
from mendwise_service.histories.fleets.storage import get_fleet
from mendwise_service.jobs.webhooks import storage
from mendwise_service.jobs.webhooks.schemas import Delivery, NewWebhook, Webhook, WebhookRequest

router = api_router("Webhooks", "/v1/fleets/{fleet}/webhooks")


@router.post("", status_code=201)
def create_webhook(
    fleet: PathId, request: WebhookRequest, database: AppDatabase, settings: AppSettings
) -> NewWebhook:
    """Have a URL told of this fleet's finished jobs and changed schedules."""
    if reason := hosts.refusal(request.url, settings.webhook_hosts):
        raise InvalidInput.at("/url", reason)
    with database.write() as connection:
        return storage.create_webhook(connection, get_fleet(connection, fleet, lock="change").key, request)


@router.get("")
def list_webhooks(fleet: PathId, paging: PageQuery, database: AppDatabase) -> Page[Webhook]:
    """A fleet's webhooks."""
    with database.read() as connection:
        return storage.list_webhooks(connection, get_fleet(connection, fleet).key, paging)


@router.get("/{webhook}")
def get_webhook(fleet: PathId, webhook: PathId, database: AppDatabase) -> Webhook:
    """One webhook, without its secret."""
    with database.read() as connection:
        return storage.get_webhook(connection, get_fleet(connection, fleet).key, webhook)


@router.post("/{webhook}/enable")
def enable_webhook(fleet: PathId, webhook: PathId, database: AppDatabase) -> Webhook:
    """Send to a disabled or paused webhook again. What it missed while disabled is not sent."""
    with database.write() as connection:
        found = storage.get_webhook(connection, get_fleet(connection, fleet).key, webhook)
        return storage.enable_webhook(connection, found)


@router.delete("/{webhook}", status_code=204)
def delete_webhook(fleet: PathId, webhook: PathId, database: AppDatabase) -> None:
    """Delete a webhook, with its log and any messages that still wait."""
    with database.write() as connection:
        storage.delete_webhook(
            connection, storage.get_webhook(connection, get_fleet(connection, fleet).key, webhook)
        )


@router.get("/{webhook}/deliveries")
def list_deliveries(
    fleet: PathId, webhook: PathId, paging: PageQuery, database: AppDatabase
) -> Page[Delivery]:
    """The delivery log, newest first."""
    with database.read() as connection:
        found = storage.get_webhook(connection, get_fleet(connection, fleet).key, webhook)
        return storage.list_deliveries(connection, found, paging)

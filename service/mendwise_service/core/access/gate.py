"""Every request passes here before its body is read. Whatever is not opened here stays closed."""

from collections.abc import Callable
from typing import TypeVar
from urllib.parse import unquote

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from sqlalchemy import Connection, select
from starlette.types import ASGIApp, Receive, Scope, Send

from mendwise_service.core.access import keys, origins
from mendwise_service.core.access.callers import Caller, current_caller
from mendwise_service.core.access.rates import RateLimiter
from mendwise_service.core.access.sign_in import COOKIE, address_of, sign_in_page
from mendwise_service.core.api.errors import response_for
from mendwise_service.core.api.matching import Destination
from mendwise_service.core.database.connection import DatabaseUnavailable
from mendwise_service.core.database.tables import jobs
from mendwise_service.core.problems import Forbidden, Refusal, TooManyRequests, Unauthorized

Found = TypeVar("Found")

OPEN_ROUTES = frozenset(
    {"/healthz", "/readyz", "/docs", "/docs/static", "/openapi.json", "/sign-in", "/sign-out"}
)
"""These hold nothing of any fleet."""

_READING = ("GET", "HEAD")


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = await _refusal(Request(scope)) if scope["type"] == "http" else None
        await (answer or self.app)(scope, receive, send)


async def _refusal(request: Request) -> Response | None:
    try:
        await _admit(request, request.state.destination)
    except (Refusal, DatabaseUnavailable) as error:
        is_browsing = request.method in _READING and "text/html" in ",".join(
            request.headers.getlist("accept")
        )
        if isinstance(error, Unauthorized) and is_browsing:
            return sign_in_page(address_of(request))
        return response_for(error)
    return None


async def _admit(request: Request, destination: Destination) -> None:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    # No other site can make a browser send a bearer token, so its sender may name any host.
    if not (has_token := scheme.lower() == "bearer"):
        _refuse_other_sites(request)
    if destination.route in OPEN_ROUTES:
        if request.method not in _READING:
            _count_request(request, None)
        return
    caller = await _identify(request, secret.strip() if has_token else None)
    _count_request(request, caller)
    if caller is None:
        if has_token:
            raise Unauthorized(
                "invalid_key", "This API key is unknown or revoked. Check it, or make another."
            )
        detail = "Send an API key as `Authorization: Bearer KEY`. `mendwise keys create` makes one."
        raise Unauthorized("key_required", detail)
    if caller.read_only and request.method not in _READING:
        raise Forbidden("read_only_key", "This key can only read. Use one that can write.")
    if caller.fleets is not None:
        await _keep_to_fleets(request, caller, destination)
    request.state.caller = caller


def _refuse_other_sites(request: Request) -> None:
    if not request.app.state.settings.require_key and not origins.names_this_machine(request.headers):
        detail = "Without a key, only localhost is served. Behind a proxy, set MENDWISE_REQUIRE_KEY=true."
        raise Forbidden("foreign_host", detail)
    if origins.has_foreign_origin(request.headers):
        raise Forbidden(
            "foreign_origin", "A page of another site sent this request. Send it with an API key."
        )


async def _identify(request: Request, secret: str | None) -> Caller | None:
    if secret is not None:
        return await _read(request, lambda connection: keys.caller_with_key(connection, secret))
    if not request.app.state.settings.require_key and not origins.came_through_a_proxy(request.headers):
        return Caller()
    if token := request.cookies.get(COOKIE):
        return await _read(request, lambda connection: keys.caller_in_session(connection, token))
    return None


def _count_request(request: Request, caller: Caller | None) -> None:
    """Those who fail to get in are counted apart, so that they use up nobody's share."""
    address = request.client.host if request.client else ""
    name = f"outside {address}" if caller is None else caller.key_id or "loopback"
    limiter: RateLimiter = request.app.state.rate_limiter
    if wait := limiter.seconds_to_wait(name, rate := request.app.state.settings.max_requests_per_second):
        detail = f"More than {rate:g} requests a second. Slow down, or send events in batches."
        raise TooManyRequests("rate_limited", detail, retry_after=wait)


async def _keep_to_fleets(request: Request, caller: Caller, destination: Destination) -> None:
    named = {name: unquote(value) for name, value in destination.parameters.items()}
    if "fleet" in named:
        caller.check_fleet(named["fleet"])
    if job_id := named.get("job") or named.get("fit") or named.get("review"):
        query = select(jobs.c.fleet).where(jobs.c.id == job_id.replace("\0", ""))
        if fleet := await _read(request, lambda connection: connection.scalar(query)):
            caller.check_fleet(fleet)
    elif "fleet" not in named and destination.route and not _asks_for_caller(destination.dependant):
        raise Forbidden("fleet_forbidden", "This route spans all fleets. Use a key that is not limited.")


def _asks_for_caller(dependant: Dependant | None) -> bool:
    return dependant is not None and (
        dependant.call is current_caller or any(map(_asks_for_caller, dependant.dependencies))
    )


async def _read(request: Request, query: Callable[[Connection], Found]) -> Found:
    def read() -> Found:
        with request.app.state.database.read() as connection:
            return query(connection)

    return await run_in_threadpool(read)

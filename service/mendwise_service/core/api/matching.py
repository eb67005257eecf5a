"""Finding a request's route ahead of the router, so that the gate, the log and the metrics can name it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import unquote

from fastapi import FastAPI
from fastapi.dependencies.models import Dependant
from fastapi.routing import RouteContext, iter_route_contexts
from starlette.types import ASGIApp, Receive, Scope, Send


@dataclass(frozen=True)
class Destination:
    route: str | None = None
    """Its path as a template, or None if no route has this path."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    dependant: Dependant | None = None


class FindDestination:
    """Sets `request.state.destination`."""

    def __init__(self, app: ASGIApp, api: FastAPI) -> None:
        self.app, self._api = app, api

    @cached_property
    def _routes(self) -> list[RouteContext]:
        return list(iter_route_contexts(self._api.routes))

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            _keep_encoded_slashes(scope)
            method = "GET" if scope["method"] == "HEAD" else scope["method"]
            scope.setdefault("state", {})["destination"] = self._find(method, scope["path"])
        await self.app(scope, receive, send)

    def _find(self, method: str, path: str) -> Destination:
        """Like the router, take the first route with this path and method, else the first with this path."""
        matches = [(route, match) for route in self._routes if (match := route.path_regex.match(path))]
        if not matches:
            return Destination()
        route, match = min(matches, key=lambda found: method not in (found[0].methods or [method]))
        return Destination(route.path, match.groupdict(), getattr(route, "dependant", None))


def _keep_encoded_slashes(scope: Scope) -> None:
    """Route on a path in which %2F is still part of an id. The route decodes the id afterwards."""
    if b"%" in (raw_path := scope.get("raw_path") or b""):
        segments = (unquote(segment) for segment in raw_path.split(b"/"))
        scope["path"] = "/".join(part.replace("%", "%25").replace("/", "%2F") for part in segments)

"""What every page shares: its frame, its headers, and refusals as HTML."""

from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import parse_qsl, quote, unquote

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import ChoiceLoader, PackageLoader
from markupsafe import Markup
from starlette.datastructures import FormData

from mendwise.errors import InvalidInput, MendwiseError
from mendwise_service.core.api.limits import limited
from mendwise_service.core.problems import Problem
from mendwise_service.reports.assumptions import ASSUMPTIONS
from mendwise_service.reports.rendering import STYLE, TEMPLATES, allowing, asset

_STYLE = STYLE + asset("mendwise_service.pages", "pages.css")
_SCRIPT = asset("mendwise_service.pages", "pages.js")
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; style-src {allowing(_STYLE)}; script-src {allowing(_SCRIPT)}; img-src data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    # With no referrer at all, a browser would send its forms from the origin "null", which the gate refuses.
    "Referrer-Policy": "same-origin",
}
_LONGEST_FORM = 2**16
_TEMPLATES = TEMPLATES.overlay(
    loader=ChoiceLoader([PackageLoader("mendwise_service.pages"), PackageLoader("mendwise_service.reports")])
)


def page(request: Request, template: str, status: int = 200, **context: Any) -> Response:
    shared: dict[str, Any] = {"style": Markup(_STYLE), "script": _SCRIPT, "ASSUMPTIONS": ASSUMPTIONS}
    shared |= {"viewer": request.state.caller, "fleet_address": fleet_address}
    return HTMLResponse(_TEMPLATES.get_template(template).render(shared | context), status, _HEADERS)


def fleet_address(fleet: str) -> str:
    return f"/fleets/{quote(fleet, safe='')}"


def to_job(job_id: str) -> Response:
    return RedirectResponse(f"/jobs/{job_id}", 303)


async def small_form(request: Request) -> FormData:
    """A form without a file."""
    body = await Request(request.scope, limited(request.receive, _LONGEST_FORM)).body()
    return FormData(list(parse_qsl(body.decode(errors="replace"), keep_blank_values=True)))


def page_router() -> APIRouter:
    return APIRouter(include_in_schema=False, route_class=_PageRoute)


class _PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_for_people(request: Request) -> Response:
            decoded = {name: unquote(value) for name, value in request.path_params.items()}
            request.scope["path_params"] = decoded
            try:
                if "\0" in "".join(decoded.values()):
                    raise InvalidInput.at("", "An address cannot hold a NUL character.")
                return await handle(request)
            except MendwiseError as error:
                problem = Problem.from_error(error)
                return page(request, "refusal.html", problem.status, problem=problem)

        return handle_for_people

"""What every page shares: its frame, its headers, and refusals as HTML."""

from collections.abc import Callable, Coroutine
from datetime import UTC, datetime
from typing import Annotated, Any
from urllib.parse import parse_qsl, unquote

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from fastapi.routing import APIRoute
from jinja2 import ChoiceLoader, PackageLoader
from markupsafe import Markup
from starlette.datastructures import FormData

from mendwise.errors import InvalidInput, MendwiseError
from mendwise_service.core.api.limits import limited
from mendwise_service.core.problems import Problem
from mendwise_service.pages.addresses import fleet_address
from mendwise_service.pages.starting import BY_KIND
from mendwise_service.reports import assumptions, formats
from mendwise_service.reports.orders import REPORTED_KINDS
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
_FORMS = {name: value for name, value in vars(assumptions).items() if name.startswith("FOR_")}


def _since(moment: datetime) -> str:
    minutes, seconds = divmod(max(int((datetime.now(UTC) - moment).total_seconds()), 0), 60)
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


def _job_name(kind: str) -> str:
    return formats.words(kind.removeprefix("fleet_").removeprefix("review_"))


_TEMPLATES.filters |= {"since": _since, "job_name": _job_name}
_TEMPLATES.globals = {**TEMPLATES.globals, "REPEATABLE_KINDS": (*BY_KIND, *REPORTED_KINDS)}


def page(request: Request, template: str, status: int = 200, **context: Any) -> Response:
    shared: dict[str, Any] = {"style": Markup(_STYLE), "script": _SCRIPT, **_FORMS}
    shared |= {"viewer": request.state.caller, "fleet_address": fleet_address}
    return HTMLResponse(_TEMPLATES.get_template(template).render(shared | context), status, _HEADERS)


def to_page(address: str) -> Response:
    return RedirectResponse(address, 303)


def to_job(job_id: str) -> Response:
    return to_page(f"/jobs/{job_id}")


async def small_form(request: Request) -> FormData:
    """A form without a file."""
    body = await Request(request.scope, limited(request.receive, _LONGEST_FORM)).body()
    return FormData(list(parse_qsl(body.decode(errors="replace"), keep_blank_values=True)))


Form = Annotated[FormData, Depends(small_form)]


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

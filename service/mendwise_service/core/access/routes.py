"""Signing a browser in and out."""

import re
from urllib.parse import parse_qsl

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from mendwise_service.core.access import keys
from mendwise_service.core.access.sign_in import COOKIE, sign_in_page
from mendwise_service.core.api.limits import limited
from mendwise_service.core.api.routing import AppDatabase
from mendwise_service.core.database.connection import Database

router = APIRouter(include_in_schema=False)

_LOCAL_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")
_LONGEST_FORM = 2**14


@router.get("/sign-in")
async def show_sign_in() -> Response:
    return sign_in_page("/", status=200)


@router.post("/sign-in")
async def sign_in(request: Request, database: AppDatabase) -> Response:
    body = await Request(request.scope, limited(request.receive, _LONGEST_FORM)).body()
    form = dict(parse_qsl(body.decode("latin-1")))
    address = form["next"] if _LOCAL_ADDRESS.fullmatch(form.get("next", "")) else "/"
    token = await run_in_threadpool(_session_for, database, form.get("key", "").strip())
    if token is None:
        return sign_in_page(address, "That key is unknown or has been revoked.")
    response = RedirectResponse(address, 303)
    is_secure = request.headers.get("origin", str(request.base_url)).startswith("https:")
    seconds = int(keys.SESSION_LENGTH.total_seconds())
    response.set_cookie(COOKIE, token, max_age=seconds, secure=is_secure, httponly=True, samesite="lax")
    return response


@router.post("/sign-out")
def sign_out(request: Request, database: AppDatabase) -> Response:
    if token := request.cookies.get(COOKIE):
        with database.write() as connection:
            keys.close_session(connection, token)
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response


def _session_for(database: Database, secret: str) -> str | None:
    with database.read() as connection:
        caller = keys.caller_with_key(connection, secret)
    if caller is None:
        return None
    with database.write() as connection:
        return keys.open_session(connection, caller)

"""The form that a browser gets in place of a page that needs a key."""

from html import escape

from fastapi import Request
from fastapi.responses import HTMLResponse

COOKIE = "mendwise_session"

_HEADERS = {
    "WWW-Authenticate": "Bearer",
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
}
_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Sign in · Mendwise</title>
<style>
  body {{ font: 1rem/1.5 system-ui, sans-serif; max-width: 26rem; margin: 15vh auto; padding: 0 1rem }}
  input, button {{ font: inherit; box-sizing: border-box; width: 100%; margin: .3rem 0; padding: .5rem }}
</style>
<main>
  <h1>Sign in to Mendwise</h1>
  <p role="status">{message}</p>
  <form method="post" action="/sign-in">
    <label>API key <input type="password" name="key" required autofocus></label>
    <input type="hidden" name="next" value="{next}">
    <button>Sign in</button>
  </form>
</main>
</html>
"""
_WELCOME = "Whoever runs this service can make you a key with <code>mendwise keys create</code>."


def sign_in_page(next_address: str, message: str = _WELCOME, status: int = 401) -> HTMLResponse:
    return HTMLResponse(_PAGE.format(message=message, next=escape(next_address)), status, _HEADERS)


def address_of(request: Request) -> str:
    """The path and query as they were sent, with ids still encoded."""
    parts = (request.scope.get("raw_path") or b"/", request.scope["query_string"])
    return b"?".join(filter(None, parts)).decode("latin-1")

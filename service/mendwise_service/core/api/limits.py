"""Refusing a body that is too large, before or while it arrives."""

from fastapi import HTTPException
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class LimitBodies:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            declared = Headers(scope=scope).get("content-length", "")
            most = scope["app"].state.settings.max_body_bytes
            receive = limited(receive, most, int(declared) if declared.isdecimal() else 0)
        await self.app(scope, receive, send)


def limited(receive: Receive, most_bytes: int, declared_bytes: int = 0) -> Receive:
    """FastAPI passes on an HTTPException from reading a body, and turns any other error into a 400."""
    size = 0

    async def receive_within_limit() -> Message:
        nonlocal size
        if declared_bytes <= most_bytes:
            message = await receive()
            if (size := size + len(message.get("body", b""))) <= most_bytes:
                return message
        raise HTTPException(
            413, f"The body is larger than {most_bytes:,} bytes. Send it in several requests."
        )

    return receive_within_limit

"""Serving the application until a signal says to stop."""

import gc
import logging
import math
import signal
import socket
import sys
from collections.abc import Callable
from types import FrameType

import uvicorn
from fastapi import FastAPI

from mendwise_service.core.logs import fields
from mendwise_service.core.settings import Settings

logger = logging.getLogger(__name__)


def listen(host: str, port: int) -> socket.socket:
    """Bind before anything else starts, so that a port in use is reported at once."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host or "0.0.0.0", port, type=socket.SOCK_STREAM
        )[0]
        # asyncio turns off Nagle's algorithm, which costs 40 ms a response, only if the protocol is named.
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((address[0], port, *address[2:]))
    except (OSError, OverflowError) as error:
        raise SystemExit(
            f"Cannot listen on {host} port {port}: {error}. Choose another --host or --port."
        ) from None
    return listener


def serve(app: FastAPI, listener: socket.socket, settings: Settings, on_stop: Callable[[], None]) -> None:
    """`on_stop` is called at the signal, while open requests are still being answered."""
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        proxy_headers=False,
        timeout_graceful_shutdown=math.ceil(settings.drain_seconds) + 2,
    )
    server = uvicorn.Server(config)

    def stop(number: int, frame: FrameType | None) -> None:
        app.state.stopping.set()
        on_stop()
        server.force_exit = server.should_exit and number == signal.SIGINT
        server.should_exit = True

    # Uvicorn's own handler would raise the signal again afterwards, before the worker had drained.
    server.handle_exit = stop  # type: ignore[method-assign,assignment]
    # What exists by now lives for ever. Leaving it out keeps a collection from stalling requests.
    gc.freeze()
    # A bulk request makes millions of objects and no cycles. There is no use in looking for them often.
    gc.set_threshold(50_000)
    # A short request gives up the interpreter at each query, and may wait this long to get it back.
    sys.setswitchinterval(0.001)
    listener.listen(config.backlog)
    host, port = listener.getsockname()[:2]
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    logger.info(
        "Serving. Open %s/ in a browser. The API is described at %s/docs", url, url, extra=fields(url=url)
    )
    server.run([listener])

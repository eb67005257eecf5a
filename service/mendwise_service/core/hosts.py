"""Where webhooks may go. The URL is read by the parser that will send to it, so the two cannot disagree."""

from collections.abc import Iterable

from httpx import URL, InvalidURL

_USUAL_PORTS = {"http": 80, "https": 443}


def refusal(url: str, allowed_hosts: Iterable[str]) -> str | None:
    """Why no webhook may go to this URL, or None if one may."""
    try:
        target = URL(url)
        host = target.raw_host.decode().lower()
    except (InvalidURL, ValueError):
        return "This is not a URL."
    if target.scheme not in _USUAL_PORTS or not host or not (target.port is None or 0 < target.port < 2**16):
        return "Give a whole URL that begins with https:// or http://."
    if target.userinfo:
        return "Leave the user and password out. The signature shows who sent a webhook."
    port = target.port or _USUAL_PORTS[target.scheme]
    if not {(host, None), (host, port)}.intersection(map(host_and_port, allowed_hosts)):
        return (
            f"Webhooks may not go to {host} port {port}. The operator can add it to MENDWISE_WEBHOOK_HOSTS."
        )
    return None


def host_and_port(entry: str) -> tuple[str, int | None]:
    """Read an allowed `host` or `host:port`. Raises ValueError for anything else."""
    try:
        # A scheme without a usual port, so that :80 and :443 are kept.
        url = URL(f"any://{entry}")
    except InvalidURL:
        url = URL()
    if not url.raw_host or set(entry) & set("/?#@* "):
        raise ValueError(f"{entry!r} is not a host or host:port. Leave out the scheme and path, and use no *")
    return url.raw_host.decode().lower(), url.port

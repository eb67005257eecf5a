"""Telling a request that the user meant from one that some other site made their browser send."""

import re
from ipaddress import ip_address

from starlette.datastructures import Headers

_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-f:.]+)\]|(?P<name>[a-z0-9.-]+))(?::[0-9]*)?")
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


def is_loopback(address: str) -> bool:
    try:
        return ip_address(address).is_loopback
    except ValueError:
        return address.removesuffix(".") == "localhost"


def names_this_machine(headers: Headers) -> bool:
    """A site that points its own name at 127.0.0.1 (DNS rebinding) still sends that name as the Host."""
    host = _HOST.fullmatch(headers.get("host", "localhost").lower())
    return host is not None and is_loopback(host["v6"] or host["name"])


def came_through_a_proxy(headers: Headers) -> bool:
    return any(name in headers for name in _PROXY_HEADERS)


def has_foreign_origin(headers: Headers) -> bool:
    """Another port is foreign too. Only a browser can set Sec-Fetch-Site, and a proxy leaves it alone."""
    if "origin" not in headers or headers.get("sec-fetch-site") == "same-origin":
        return False
    host = headers.get("host", "").lower()
    return headers["origin"].lower() not in (f"http://{host}", f"https://{host}")

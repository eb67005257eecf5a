"""The sender of a request, once the gate has let it in."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from mendwise_service.core.problems import Forbidden


@dataclass(frozen=True)
class Caller:
    key_id: str | None = None
    """None on loopback, where no key is needed."""
    read_only: bool = False
    fleets: frozenset[str] | None = None
    """None for every fleet."""

    def check_fleet(self, fleet_id: str) -> None:
        if self.fleets is not None and fleet_id not in self.fleets:
            raise Forbidden("fleet_forbidden", "This key is limited to other fleets. Use this fleet's key.")


async def current_caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


CurrentCaller = Annotated[Caller, Depends(current_caller)]
"""A route that takes this answers for keeping a limited key to its own fleets.

The gate does that for routes with a `{fleet}`, `{job}` or `{fit}` in their path, and closes all others to
such keys.
"""

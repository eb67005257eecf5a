"""Where the pages are, and the way through a long list."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar
from urllib.parse import quote, urlencode

from fastapi import Request

Item = TypeVar("Item")

ROWS_A_PAGE = 50


def fleet_address(fleet: str) -> str:
    return f"/fleets/{quote(fleet, safe='')}"


@dataclass(frozen=True)
class Links:
    """To the pages of one fleet, and of one of its jobs."""

    fleet_id: str
    job: str = ""

    @property
    def fleet(self) -> str:
        return fleet_address(self.fleet_id)

    def device(self, device: str) -> str:
        return f"{self.fleet}/devices/{quote(device, safe='')}"

    def event(self, device: str, event: str) -> str:
        return f"{self.device(device)}/events/{quote(event, safe='')}"

    def issue(self, number: int) -> str:
        return f"/jobs/{self.job}/issues/{number}"

    def row(self, number: int) -> str:
        page = (number - 1) // ROWS_A_PAGE + 1
        return f"/jobs/{self.job}?page={page}&open={number}#row-{number}"


@dataclass(frozen=True)
class Listing(Generic[Item]):
    """The page of a list that the address asks for. A number beyond either end gives that end."""

    every: Sequence[Item]
    query: Mapping[str, str]

    @classmethod
    def of(cls, request: Request, every: Sequence[Item]) -> "Listing[Item]":
        return cls(every, dict(request.query_params))

    @property
    def pages(self) -> int:
        return max(-(-len(self.every) // ROWS_A_PAGE), 1)

    @property
    def page(self) -> int:
        return min(max(whole_number(self.query.get("page", "")), 1), self.pages)

    @property
    def skipped(self) -> int:
        return (self.page - 1) * ROWS_A_PAGE

    @property
    def items(self) -> Sequence[Item]:
        return self.every[self.skipped : self.skipped + ROWS_A_PAGE]

    def address(self, **changes: object) -> str:
        kept = {name: value for name, value in self.query.items() if name not in ("page", "open", "saved")}
        return f"?{urlencode(kept | changes)}"


def whole_number(text: str) -> int:
    """Zero for whatever is not one."""
    return int(text) if text.isdecimal() and len(text) < 10 else 0

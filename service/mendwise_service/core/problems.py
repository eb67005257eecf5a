"""Errors as the caller sees them: RFC 9457 problem documents."""

import math
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from itertools import islice
from types import MappingProxyType

from pydantic import BaseModel, Field

from mendwise.errors import Fault, InvalidInput, MendwiseError
from mendwise_service.core.api.schemas import with_example

MOST_FAULTS = 100


class Problem(BaseModel):
    """What went wrong, and what to change."""

    model_config = with_example(
        type="about:blank",
        title="Unprocessable Entity",
        status=422,
        code="invalid_input",
        detail="time must be a number from 0 to 1e+15, not -3.0.",
        errors=[{"pointer": "/events/0/time", "detail": "time must be a number from 0 to 1e+15, not -3.0."}],
    )

    type: str
    """Always `about:blank`: `code` tells problems apart."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str = Field(description="Stable: match on this, not on the wording.")
    detail: str
    """What is wrong and what to change, for people."""
    errors: list[Fault] = Field(description=f"For invalid input, the first {MOST_FAULTS} faults.")

    @classmethod
    def of(cls, status: int, code: str, detail: str, faults: Iterable[Fault] = ()) -> "Problem":
        title, errors = HTTPStatus(status).phrase, list(islice(faults, MOST_FAULTS))
        return cls(type="about:blank", title=title, status=status, code=code, detail=detail, errors=errors)

    @classmethod
    def from_error(cls, error: MendwiseError) -> "Problem":
        status = error.status if isinstance(error, Refusal) else 422
        return cls.of(
            status, error.code, error.detail, error.faults if isinstance(error, InvalidInput) else ()
        )


class Refusal(MendwiseError):
    """An error that has an HTTP status of its own. The library's errors are all 422."""

    status = 400
    headers: Mapping[str, str] = MappingProxyType({})


class Unauthorized(Refusal):
    status = 401
    headers = MappingProxyType({"WWW-Authenticate": "Bearer"})


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class UnsupportedMediaType(Refusal):
    status = 415


class TooManyRequests(Refusal):
    status = 429

    def __init__(self, code: str, detail: str, retry_after: float) -> None:
        super().__init__(code, detail)
        self.headers = {"Retry-After": str(math.ceil(retry_after))}


def refuse_faults(faults: Iterable[Fault]) -> None:
    """Raise if there are any, without looking for more than a response will hold."""
    if found := list(islice(faults, MOST_FAULTS)):
        raise InvalidInput(found)

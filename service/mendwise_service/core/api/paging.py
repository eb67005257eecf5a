"""Lists come a page at a time. A cursor holds the sort key of the last row seen."""

import json
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Sequence
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import ColumnElement, Connection, Select, literal, tuple_

from mendwise.errors import InvalidInput
from mendwise_service.core.api.schemas import example_of

Item = TypeVar("Item")


def _add_example(schema: dict[str, Any], page: type[BaseModel]) -> None:
    (item,) = page.__pydantic_generic_metadata__["args"]
    schema["examples"] = [{"items": [example_of(item)], "next": "WyJQLTEwMSJd"}]


class Page(BaseModel, Generic[Item]):
    model_config = ConfigDict(json_schema_extra=_add_example)

    items: list[Item] = Field(description="This page's part of the list.")
    next: str | None = Field(description="Send this as `cursor` for the next page. Null on the last one.")


class Paging(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    limit: Annotated[int, Field(ge=1, le=10_000, description="The most items on a page.")] = 100
    cursor: Annotated[str | None, Field(description="The `next` of the page before.")] = None


def read_page(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    order: Sequence[ColumnElement[Any]],
    paging: Paging,
    to_item: Callable[[Sequence[Any]], Item],
    *,
    descending: bool = False,
) -> Page[Item]:
    """One page of `query`. The columns of `order` must together be unique and never null."""
    if paging.cursor:
        key, seen = tuple_(*order), tuple_(*map(literal, decode_cursor(paging.cursor, order)))
        query = query.where(key < seen if descending else key > seen)
    query = query.add_columns(*(column.label(None) for column in order))
    query = query.order_by(*(column.desc() if descending else column for column in order))
    rows = connection.execute(query.limit(paging.limit + 1)).all()
    shown, width = rows[: paging.limit], len(order)
    cursor = _encode(shown[-1][-width:]) if len(rows) > len(shown) else None
    return Page(items=[to_item(row[:-width]) for row in shown], next=cursor)


def _encode(key: Sequence[Any]) -> str:
    return urlsafe_b64encode(json.dumps(list(key)).encode()).decode().rstrip("=")


def decode_cursor(cursor: str, order: Sequence[ColumnElement[Any]]) -> list[Any]:
    try:
        key = list(json.loads(urlsafe_b64decode(cursor + "==")))
        if all(_suits(value, column.type.python_type) for value, column in zip(key, order, strict=True)):
            return key
    except (ValueError, TypeError, RecursionError):
        pass
    raise InvalidInput.at("/cursor", "This cursor is not from this list. Send a page's `next` unchanged.")


def _suits(value: Any, wanted: type) -> bool:
    if wanted is str:
        return isinstance(value, str) and b"\0" not in value.encode()
    return type(value) in (wanted, int) and abs(value) < 2**62

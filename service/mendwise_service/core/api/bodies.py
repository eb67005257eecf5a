"""Reading JSON bodies strictly, with a pointer to each fault."""

import codecs
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter, ValidationError
from pydantic_core import SchemaValidator, from_json

from mendwise.errors import Fault, InvalidInput, json_pointer
from mendwise_service.core.problems import MOST_FAULTS, refuse_faults

Body = TypeVar("Body")

_LARGE_BODY = 2**18


def parse_body(schema: TypeAdapter[Body], body: bytes) -> Body:
    """Nothing is coerced: "3" and true are not numbers."""
    body = body.removeprefix(codecs.BOM_UTF8)
    if rb"\u0000" in body:
        refuse_faults(_nul_faults(_document(body), ""))
    try:
        validator = schema.validator if len(body) < _LARGE_BODY else _stopping_early(schema)
        return cast(Body, validator.validate_json(body, strict=True))
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False, include_input=False, include_context=False)
    document = _document(body)
    details: dict[str, list[str]] = {}
    for error in errors:
        if len(details) == MOST_FAULTS:
            break
        details.setdefault(_pointer(document, error["loc"], error["type"]), []).append(describe(error))
    raise InvalidInput(Fault(pointer, _joined(pointer, found)) for pointer, found in details.items())


@cache
def _stopping_early(schema: TypeAdapter[Any]) -> Any:
    """A validator that leaves a list at its first bad item. A large body can hold millions, at 1 kB each."""

    def impatient(node: Any) -> Any:
        if not isinstance(node, dict):
            return [impatient(item) for item in node] if isinstance(node, list) else node
        copy = {name: impatient(value) for name, value in node.items()}
        return copy | {"fail_fast": True} if node.get("type") in ("list", "dict") else copy

    try:
        return SchemaValidator(impatient(schema.core_schema), _use_prebuilt=False)
    except TypeError:  # That argument is not one that pydantic promises to keep.
        return schema.validator


def describe(error: Mapping[str, Any]) -> str:
    """One of pydantic's errors, in words for the caller."""
    if error["type"] == "extra_forbidden":
        return "Unknown field. Check its spelling, or leave it out"
    return str(error["msg"]).removeprefix("Value error, ").rstrip(".")


def _joined(pointer: str, messages: list[str]) -> str:
    """A value that suits no member of a union has one message for each."""
    first, *others = dict.fromkeys(messages)
    alternatives = "".join(f", or {other.removeprefix('Input should be ')}" for other in others)
    return f"{pointer.rpartition('/')[2] or 'The body'}: {first}{alternatives}."


def _document(body: bytes) -> Any:
    try:
        return from_json(body)
    except ValueError as error:
        raise InvalidInput.at("", f"The body is not valid JSON in UTF-8: {error}.") from None


def _pointer(document: Any, location: Sequence[str | int], error_type: str) -> str:
    """Follow the location through the document, since pydantic also names union members in it."""
    pointer = ""
    for depth, step in enumerate(location, start=1):
        in_list = isinstance(document, list) and isinstance(step, int) and step < len(document)
        if in_list or (isinstance(document, dict) and step in document):
            document, pointer = document[step], pointer + json_pointer(step)
        elif error_type == "missing" and depth == len(location):
            pointer += json_pointer(step)
    return pointer


def _nul_faults(value: Any, pointer: str) -> Iterator[Fault]:
    """PostgreSQL cannot store a NUL character, so neither database takes one."""
    if isinstance(value, str) and "\0" in value:
        yield Fault(pointer, "Text cannot hold a NUL character. Remove it.")
    elif isinstance(value, dict | list):
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _nul_faults(step, pointer)
            yield from _nul_faults(inner, pointer + json_pointer(step))

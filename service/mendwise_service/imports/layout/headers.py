"""Looking a header up by its spellings."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence

from mendwise_service.imports.cells.numbers import named_unit
from mendwise_service.imports.cells.words import Cell, key
from mendwise_service.imports.mapping import (
    FieldName,
)

Columns = Mapping[str, Sequence[Cell]]
Chosen = dict[FieldName, list[str]]

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]$|\b(?:usd|eur|gbp)$", re.IGNORECASE)
_LAST_WORD = re.compile(r"(?:[ _](?:in[ _])?[a-zA-Z]+|(?<=[a-z])[A-Z][a-z]+)$")


def by_key(headers: Iterable[str]) -> dict[str, str]:
    return {key(header): header for header in reversed(list(headers))}


def first_header(spellings: Iterable[str], headers: dict[str, str], may_have_unit: bool) -> str | None:
    if may_have_unit:
        headers = {key(_without_unit(header)): header for header in reversed(headers.values())} | dict(
            headers
        )
    return next((headers[name] for name in spellings if name in headers), None)


def _without_unit(header: str) -> str:
    header = unicodedata.normalize("NFKC", header).replace("【", "[").replace("】", "]")
    bare = _BRACKETS.sub("", header)
    return _LAST_WORD.sub("", header) if bare == header and named_unit(header) else bare

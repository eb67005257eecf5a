"""Fitted models to JSON and back. Only registered value classes are ever rebuilt.

A tag and its class's field names are part of the stored format: a later field needs a default.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def stored(tag: str) -> Callable[[type[T]], type[T]]:
    """Let a dataclass be part of a stored fit."""

    def register(cls: type[T]) -> type[T]:
        _CLASSES[tag], _TAGS[cls] = cls, tag
        return cls

    return register


def encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$": "float", "value": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, tuple | list):
        return [encode(item) for item in value]
    if isinstance(value, Mapping):
        return {"$": "mapping", "items": encode(list(value.items()))}
    if isinstance(value, np.ndarray):
        items = value.ravel().tolist()
        plain = value.dtype != object and np.isfinite(value).all()
        layout = {"dtype": value.dtype.name, "shape": list(value.shape)}
        return {"$": "array", **layout, "items": items if plain else encode(items)}
    return {"$": _TAGS[type(value)], **{f.name: encode(getattr(value, f.name)) for f in fields(value)}}


def decode(document: Any) -> Any:
    if isinstance(document, list):
        return tuple(decode(item) for item in document)
    if not isinstance(document, dict):
        return document
    match document["$"]:
        case "float":
            return float(document["value"])
        case "mapping":
            return dict(decode(document["items"]))
        case "array":
            return np.array(decode(document["items"]), dtype=document["dtype"]).reshape(document["shape"])
    return _CLASSES[document["$"]](**{name: decode(item) for name, item in document.items() if name != "$"})

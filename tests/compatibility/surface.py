"""What a program may rely on in the library, as one fact a line. A later release must keep every line."""

import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import get_args, get_type_hints

PUBLIC_MODULES = ("mendwise", "mendwise_service.imports")
OPAQUE = {"candidates", "source", "events", "records", "doubts", "restriction", "gathered", "tables"}
"""Callers hand these fields on whole."""


def library_surface():
    modules = map(import_module, PUBLIC_MODULES)
    public = {f"{each.__name__}.{name}": getattr(each, name) for each in modules for name in each.__all__}
    return sorted({fact for path, value in public.items() for fact in facts_of(path, value, public.values())})


def facts_of(path, value, public=()):
    yield path
    yield from _parameters(path, value)
    if not inspect.isclass(value):
        yield from _held(f"{path}()", get_type_hints(value).get("return"), public)
        return
    yield from _fields(path, value, public)
    for name in vars(value):
        if not name.startswith("_"):
            yield f"{path}.{name}"
            if inspect.isroutine(member := getattr(value, name)) and callable(member):
                yield from _parameters(f"{path}.{name}", member)


def _parameters(path, function):
    parameters = inspect.signature(function).parameters.values()
    yield f"{path} needs ({', '.join(each.name for each in parameters if each.default is each.empty)})"
    for place, each in enumerate(parameters):
        yield f"{path} takes {each.name}"
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield f"{path} takes {each.name} at {place}"
        if isinstance(each.default, str | int | float | tuple | None):
            yield f"{path} takes {each.name} = {each.default!r}"


def _fields(path, cls, public):
    if is_dataclass(cls):
        hints = get_type_hints(cls)
        for field in fields(cls):
            yield f"{path}.{field.name}"
            if field.name not in OPAQUE:
                yield from _held(f"{path}.{field.name}", hints[field.name], public)


def _held(path, hint, public):
    """A public class is listed under its own name, and any other under each path that leads to it."""
    if hint in public:
        yield f"{path} holds {hint.__name__}"
        return
    if inspect.isclass(hint) and "__get__" in vars(hint):
        hint = get_type_hints(hint.__get__)["return"]
    yield from _fields(path, hint, public)
    for argument in get_args(hint):
        yield from _held(path, argument, public)

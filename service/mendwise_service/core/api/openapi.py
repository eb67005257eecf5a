"""What FastAPI cannot work out for the OpenAPI schema by itself."""

from collections.abc import Collection
from functools import cache
from typing import Any

from fastapi import FastAPI

from mendwise_service.core.problems import Problem

_KEYS = {
    "type": "http",
    "scheme": "bearer",
    "description": "From `mendwise keys create`. Not needed on loopback.",
}


def complete_schema(app: FastAPI, open_routes: Collection[str]) -> None:
    generate = app.openapi

    @cache
    def completed() -> dict[str, Any]:
        schema = generate()
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        schema["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        schema["components"]["securitySchemes"], schema["security"] = {"key": _KEYS}, [{"key": []}]
        for path in schema["paths"].keys() & open_routes:
            for operation in schema["paths"][path].values():
                operation["security"] = []
        for component in (components := schema["components"]["schemas"]).values():
            for example in component.get("examples", ()):
                _restore_nulls(example, component, components)
        return schema

    app.openapi = completed  # type: ignore[method-assign]


def _restore_nulls(example: Any, schema: dict[str, Any], components: dict[str, Any]) -> None:
    """FastAPI drops every null from the schema, even those in an example that needs them."""
    if reference := schema.get("$ref"):
        schema = components[reference.rpartition("/")[2]]
    for choice in schema.get("anyOf", ()):
        _restore_nulls(example, choice, components)
    if isinstance(example, list):
        for item in example:
            _restore_nulls(item, schema.get("items", {}), components)
    elif isinstance(example, dict):
        for name, field in schema.get("properties", {}).items():
            if name in schema.get("required", ()) and {"type": "null"} in field.get("anyOf", ()):
                example.setdefault(name, None)
            _restore_nulls(example.get(name), field, components)

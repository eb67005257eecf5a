"""What FastAPI cannot work out for the OpenAPI schema by itself."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from mendwise_service.problems import Problem


def complete_schema(app: FastAPI) -> None:
    generate = app.openapi

    @cache
    def completed() -> dict[str, Any]:
        schema = generate()
        problem = Problem.model_json_schema(ref_template="#/components/schemas/{model}")
        schema["components"]["schemas"] |= problem.pop("$defs") | {"Problem": problem}
        return schema

    app.openapi = completed  # type: ignore[method-assign]

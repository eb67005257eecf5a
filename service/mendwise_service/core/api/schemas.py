"""Building blocks of requests and responses."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, StringConstraints

LONGEST_ID = 200

Id = Annotated[str, StringConstraints(min_length=1, max_length=LONGEST_ID)]


class RequestModel(BaseModel):
    """A request body: unknown fields and numbers that are not finite are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


def with_example(**example: Any) -> ConfigDict:
    """A model's configuration, with the example that OpenAPI shows for it."""
    return ConfigDict(json_schema_extra={"examples": [example]}, use_attribute_docstrings=True)


def example_of(schema: Any) -> Any:
    """The first example of a model or typed dict, or an empty object."""
    config = getattr(schema, "model_config", None) or getattr(schema, "__pydantic_config__", {})
    extra = config.get("json_schema_extra")
    return extra["examples"][0] if isinstance(extra, dict) and extra.get("examples") else {}

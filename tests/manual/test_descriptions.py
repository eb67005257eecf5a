"""Every option and result field says what it means, in OpenAPI and in the library."""

import ast
import inspect
from dataclasses import dataclass, is_dataclass
from itertools import pairwise
from typing import get_args, get_type_hints

import pytest

import mendwise
from tests.compatibility.record import current_openapi

OPAQUE = (mendwise.Fit, mendwise.Histories)
"""Callers hand these on whole. docs/library.md lists the parts that they may read."""


def undescribed(schemas):
    return [
        f"{name}.{field}"
        for name, schema in schemas.items()
        for field, described in schema.get("properties", {}).items()
        if not described.get("description")
    ]


def without_docstring(cls):
    """The fields that this class itself declares with no docstring under them."""
    (definition,) = ast.parse(inspect.getsource(cls)).body
    return [
        f"{cls.__name__}.{statement.target.id}"
        for statement, following in pairwise([*definition.body, None])
        if isinstance(statement, ast.AnnAssign) and not isinstance(following, ast.Expr)
    ]


def dataclasses_in(*hints):
    """With their bases, and all that they hold."""
    found, waiting = set(), list(hints)
    while waiting:
        hint = waiting.pop()
        waiting += hint if isinstance(hint, list) else get_args(hint)
        if is_dataclass(hint) and hint not in (*found, *OPAQUE):
            found.add(hint)
            waiting += [*hint.__bases__, *get_type_hints(hint).values()]
    return found


def test_every_field_and_parameter_in_openapi_is_described():
    schema = current_openapi()
    parameters = [
        f"{path}: {parameter['name']}"
        for path, operations in schema["paths"].items()
        for operation in operations.values()
        for parameter in operation.get("parameters", ())
        if not parameter.get("description")
    ]
    assert undescribed(schema["components"]["schemas"]) + parameters == []


@pytest.mark.parametrize("name", mendwise.__all__)
def test_every_public_name_is_described(name):
    docstring = getattr(mendwise, name).__doc__
    # A dataclass without a docstring is given its signature as one.
    assert docstring and not docstring.startswith(f"{name}(")


def test_every_option_and_result_field_of_the_library_is_described():
    public = [getattr(mendwise, name) for name in mendwise.__all__]
    results = [get_type_hints(each)["return"] for each in public if inspect.isfunction(each)]
    classes = dataclasses_in(*public, *results)
    assert {"FitOptions", "FitReport", "TaskRow"} <= {cls.__name__ for cls in classes}
    assert [field for cls in classes for field in without_docstring(cls)] == []


@dataclass
class Sample:
    told: int
    """It has a description."""
    untold: int


def test_a_missing_docstring_is_found():
    assert without_docstring(Sample) == ["Sample.untold"]

import json
from typing import Literal

import pytest
from fastapi import FastAPI
from pydantic import Field, create_model

from tests.compatibility.breaking import breaking_changes
from tests.compatibility.record import OPENAPI, current_openapi
from tests.compatibility.samples import VERSIONS, released_openapi


@pytest.fixture(scope="module")
def current():
    return current_openapi()


@pytest.mark.parametrize("version", VERSIONS)
def test_the_api_breaks_nothing_that_was_released(version, current):
    assert breaking_changes(released_openapi(version), current) == []


def test_the_documented_schema_is_the_current_one(current):
    documented = json.loads(OPENAPI.read_text(encoding="utf-8"))
    differences = breaking_changes(documented, current) + breaking_changes(current, documented)
    assert differences == [], "Run `python -m tests.compatibility.record openapi`."


def api(sent=None, returned=None, path="/things"):
    usual = {"size": (float | None, Field(default=1, le=10)), "mode": Literal["a", "b"]}

    def model(name, changes):
        inner = create_model(name, **{k: v for k, v in (usual | (changes or {})).items() if v is not None})
        return create_model(f"{name}s", items=list[inner])

    def create(body: model("Sent", sent)) -> model("Returned", returned): ...

    app = FastAPI()
    app.post(path)(create)
    return app.openapi()


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"path": "/stuff"}, "/things was removed"),
        ({"sent": {"size": None}}, "body/items/*/size was removed"),
        ({"sent": {"colour": str}}, "colour is now required"),
        ({"sent": {"mode": Literal["a"]}}, "mode can no longer be b"),
        ({"sent": {"size": (float, Field(default=1, le=10))}}, "size can no longer be null"),
        ({"sent": {"size": (int | None, Field(default=1, le=10))}}, "size can no longer be number"),
        ({"sent": {"size": (float | None, Field(default=1, le=9))}}, "maximum"),
        ({"sent": {"size": (float | None, Field(default=2, le=10))}}, "size has a new default"),
        ({"returned": {"size": None}}, "200/items/*/size was removed"),
        ({"returned": {"mode": (Literal["a", "b"], "a")}}, "mode is no longer required"),
        ({"returned": {"mode": Literal["a", "b"] | None}}, "mode can now be null"),
        ({"returned": {"mode": Literal["a", "B"]}}, "mode can no longer be b"),
    ],
)
def test_a_breaking_change_is_found(change, finding):
    (found,) = breaking_changes(api(), api(**change))
    assert finding in found


def test_an_object_default_may_gain_fields_but_not_change_them():
    old, grown, changed = (
        api({"options": (dict, given)}) for given in ({"a": 1}, {"a": 1, "b": 2}, {"a": 2})
    )
    assert (len(breaking_changes(old, grown)), len(breaking_changes(old, changed))) == (0, 1)


def test_additions_and_loosenings_break_nothing():
    sent = {"colour": (str, "red"), "mode": Literal["a", "b", "c"], "size": (float | str | None, 1)}
    returned = {"colour": str, "mode": Literal["a", "b", "c"], "size": float}
    assert breaking_changes(api(), api(sent, returned)) == []

"""What each maintenance system's export looks like. `presets.toml` holds the facts."""

import tomllib
from collections.abc import Collection
from importlib.resources import files
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from mendwise_service.imports.cells.words import keys
from mendwise_service.imports.mapping import Content, DurationUnit, EventType, FieldName, PresetName


class Exclusion(BaseModel):
    """Rows that are no events of their own, told by one column."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    column: str
    when: Literal["yes", "no", "equals", "names_this_row"]
    values: tuple[str, ...] = ()
    only_code: str | None = None
    reason: str
    detail: str


class Preset(BaseModel):
    """Each header is written as its spellings, with commas between them."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: PresetName
    signature: tuple[str, ...] = ()
    """The headers by which a file is recognised."""
    content: Content | None = None
    columns: dict[FieldName, str | list[str]] = Field(default_factory=dict)
    ignore: str = ""
    """Headers that do not mean what they seem to."""
    types: dict[str, EventType | None] = Field(default_factory=dict)
    default_type: EventType | None = None
    done: list[str] | None = None
    duration_unit: DurationUnit | None = None
    unset: str | None = None
    """What the system writes for no date, no asset or no mode."""
    outage_flag: str | None = None
    """Where this column says no, the device ran on until the work began."""
    device_number: str | None = None
    """The column that tells apart devices of one name."""
    device_name: str | None = None
    """A column of devices that holds their names, where the system's other exports hold ids."""
    exclude: tuple[Exclusion, ...] = ()

    def spellings(self, field: FieldName) -> list[tuple[str, ...]]:
        """For each part of the field, the keys that its header may have."""
        given = self.columns.get(field, [])
        return [keys(part) for part in ([given] if isinstance(given, str) else given)]

    def matches(self, header_keys: Collection[str]) -> int:
        return sum(any(name in header_keys for name in keys(part)) for part in self.signature)


NO_PRESET = Preset(name="none")
PRESETS = tuple(
    Preset.model_validate(entry)
    for entry in tomllib.loads(files(__package__).joinpath("presets.toml").read_text("utf-8"))["preset"]
)


def find_preset(name: PresetName | None, header_keys: Collection[str]) -> Preset:
    """A system may have several exports. Of those that suit equally well, the first is taken."""
    if name is None:
        return next((each for each in PRESETS if each.matches(header_keys) == len(each.signature)), NO_PRESET)
    named = (preset for preset in PRESETS if preset.name == name)
    return max(named, key=lambda each: each.matches(header_keys) / len(each.signature), default=NO_PRESET)

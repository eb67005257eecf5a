"""The value of a named covariate over each spell, whichever part of the history it comes from."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from mendwise.arrays import Column, Flags, Ints, is_given, latest, pick, run_starts
from mendwise.errors import InsufficientData, InvalidInput
from mendwise.histories.histories import Histories
from mendwise.histories.reading import level_name
from mendwise.histories.tally import DERIVED_COVARIATES, LANDMARKS, SOURCE_FIELD


def recorded_covariates(histories: Histories) -> list[str]:
    """The names of the attributes and event covariates."""
    events = histories.events
    return sorted({*histories.attributes, *events.covariates, *events.preceding_covariates})


def unknown_covariate(name: str, recorded: list[str]) -> str:
    """What to tell a caller who named a covariate that the fleet does not have."""
    known = [*recorded, *DERIVED_COVARIATES]
    if close := get_close_matches(name, known, n=1):
        return f"Unknown covariate {name!r}. Did you mean {close[0]!r}?"
    return f"Unknown covariate {name!r}. This fleet has {', '.join(known)}."


def covariate_values(histories: Histories, name: str, needed: Flags | None = None) -> Column:
    """One value a spell. It must be known on the `needed` spells: by default, the observed ones."""
    spells = histories.spells
    if name in recorded_covariates(histories):
        values = _recorded_values(histories, name)
        cure = "Give it as an attribute, or in a reading at the start of the record."
    elif name in DERIVED_COVARIATES + LANDMARKS:
        values, cure = histories.tally[name], f"Give `{SOURCE_FIELD.get(name)}` on each of its actions."
    else:
        raise InvalidInput.at("/covariates", unknown_covariate(name, recorded_covariates(histories)))
    missing = ~is_given(values) & (spells.observed if needed is None else needed)
    if missing.any():
        spell, others = int(missing.argmax()), len(np.unique(spells.device[missing])) - 1
        raise InsufficientData(
            "covariate_missing",
            f"Covariate {name!r} is missing on device {histories.device_ids[spells.device[spell]]!r} at age "
            f"{spells.start[spell]:g}{f', and on {others} more devices' if others else ''}. {cure}",
        )
    return values


def steady_values(histories: Histories, name: str) -> Column | None:
    """One value a device, if this is an attribute that every device has and no event changes."""
    events, values = histories.events, histories.attributes.get(name)
    changes = name in events.covariates or name in events.preceding_covariates
    return None if values is None or changes or not is_given(values).all() else values


def devices_by_conditions(histories: Histories, names: Sequence[str]) -> Ints:
    """The observed devices, sorted by the present values of these covariates. With no names, just one."""
    watched = histories.exit > histories.entry
    devices, spells = np.flatnonzero(watched | ~watched.any()), histories.spells
    keys: list[Column] = []
    for name in names:
        if (values := steady_values(histories, name)) is None:
            values = covariate_values(histories, name, np.zeros(len(spells), dtype=bool))[spells.present]
        keys.insert(0, values[devices].astype(str) if values.dtype == object else values[devices])
        if len(np.unique(keys[0])) == len(devices):  # No ties are left for later covariates to break.
            break
    return devices[np.lexsort(keys)] if keys else devices[:1]


def _recorded_values(histories: Histories, name: str) -> Column:
    """An attribute holds until an event gives a value; a preceding value overrides both."""
    spells, events = histories.spells, histories.events
    sources = [
        group.get(name) for group in (histories.attributes, events.covariates, events.preceding_covariates)
    ]
    is_text = any(source is not None and source.dtype == object for source in sources)
    attribute, onward, preceding = (_as_text(source) if is_text else source for source in sources)
    nothing = None if is_text else np.nan
    values = np.full(len(spells), nothing) if attribute is None else attribute[spells.device]
    if onward is None and preceding is None:
        return values

    new_device = run_starts(spells.device)
    if onward is not None:
        event = spells.last_event(is_given(onward), new_device)
        values = np.where(event >= 0, pick(onward, event, nothing), values)
    if preceding is not None:
        ending = np.full(len(spells), -1)
        given = np.flatnonzero(is_given(preceding) & ~spells.new_life[spells.event_spell])
        ending[spells.event_spell[given] - 1] = given
        # Where nothing else is known, as after the last event, the last such value carries on.
        event = np.where(is_given(values), ending, pick(ending, latest(ending >= 0, new_device), -1))
        values = np.where(event >= 0, pick(preceding, event, nothing), values)
    return values


def _as_text(column: Column | None) -> Column | None:
    if column is None or column.dtype == object:
        return column
    return np.array([None if np.isnan(value) else level_name(value) for value in column], dtype=object)

"""Generated histories that are valid, tiny and as awkward as possible."""

from hypothesis import Phase, settings
from hypothesis import strategies as st

from mendwise import read_histories

_EVENTS = st.fixed_dictionaries(
    {
        "type": st.sampled_from(["repair"] * 5 + ["pm", "pm", "overhaul", "replacement", "reading"]),
        "gap": st.sampled_from([0, 1, 1, 2, 7, 0.001, 1000]),
    }
)
_MARGINS = st.sampled_from([0, 0, 1.5])
_RECORDS = st.tuples(st.lists(_EVENTS, max_size=8), st.sampled_from([0, 1, -3, 2e4]), _MARGINS, _MARGINS)


def histories_of(records, unit):
    """Each record is its events, its `load`, its age at entry and a quiet time at its end."""
    devices = [
        {
            "id": str(number),
            "attributes": {"load": load},
            "events": [event | {"gap": event["gap"] * unit} for event in events],
            "observed_from": entry * unit,
            "observed_until": (sum(event["gap"] for event in events) + entry + tail) * unit,
        }
        for number, (events, load, entry, tail) in enumerate(records)
    ]
    return read_histories(devices, "hours")


ODD_FLEETS = st.lists(_RECORDS, min_size=1, max_size=4)
UNITS = st.sampled_from([1, 1e-4, 1e6])


def seeded(examples):
    """Without shrinking, which takes minutes when each example is a fit."""
    return settings(
        max_examples=examples, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
    )

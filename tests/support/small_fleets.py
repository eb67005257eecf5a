"""Short ways to write down a device, and the pump of the examples."""

import json
from pathlib import Path

import pytest

from mendwise.histories import read_histories

ROOT = Path(__file__).parents[2]


def device(name, repairs=(), until=None, *, pms=(), replacements=(), **fields):
    ages = {"repair": repairs, "pm": pms, "replacement": replacements}
    events = [{"type": kind, "time": float(age)} for kind in ages for age in ages[kind]]
    return {"id": str(name), "observed_until": until, "events": events, **fields}


def pump_devices():
    return json.loads((ROOT / "examples" / "pump.json").read_text())["devices"]


def pump():
    return read_histories(pump_devices(), "days")


def reference_fleet(name):
    path = ROOT.parent / "shared" / "reference" / f"{name}.json"
    if not path.exists():
        pytest.skip("The reference histories are not here.")
    case = json.loads(path.read_text())
    return read_histories(case["devices"], case["fleet"]["time_unit"])

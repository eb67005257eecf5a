"""Short ways to fit devices given as JSON, and to read the result."""

import numpy as np

from mendwise import FitOptions, fit, read_histories
from mendwise.models.process import Origin


def device(name, failures=(), until=None, pms=(), **fields):
    events = [{"type": "repair", "time": t} for t in failures] + [{"type": "pm", "time": t} for t in pms]
    ending = {} if until is None else {"observed_until": until}
    return {"id": str(name), "events": events, **ending, **fields}


def fit_devices(devices, time_unit="hours", **options):
    return fit(read_histories(devices, time_unit), FitOptions(**options))


def by_name(fitted):
    return {p.name + (f"@{p.stratum}" if p.stratum else ""): p for p in fitted.report.parameters}


def estimates(fitted):
    return {name: parameter.estimate for name, parameter in by_name(fitted).items()}


def warning_codes(fitted):
    return [warning.code for warning in fitted.report.warnings]


def cohort_at(process, histories, spells, new=False, normals=None):
    """One path at the start of each spell, with every uniform number at its median."""
    draw = np.zeros(len(spells), dtype=int) if normals is None else np.arange(len(spells)) % len(normals)
    return process.cohort(
        Origin(histories, spells, process.draw(normals), draw, np.full(len(spells), 0.5), new)
    )

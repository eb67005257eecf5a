"""The virtual-age clock: each kind of action sets the device back in its own way.

With v the virtual age after the previous action, and gap the operating time since then:

    minimal  v + gap        kijima1  v + q * gap        intensity_reduction  the intensity is multiplied by q
    perfect  0              kijima2  q * (v + gap)      pq  minimal with chance q, else perfect

So q = 0 is the best that an action can do, and q = 1 is no help at all.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mendwise.arrays import Floats, Ints, previous
from mendwise.histories import Histories, Kind
from mendwise.models.autodiff.jets import Number, exp, linear_map, power, recurrence, value_of
from mendwise.models.options import Effect
from mendwise.models.parametric.baselines import Baseline
from mendwise.models.parametric.clocks import Clock, ClockInputs, Memory
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.parameters import Parameter, Values
from mendwise.models.process import Renewal
from mendwise.models.stored import stored

ACTIONS = {"repair": Kind.REPAIR, "pm": Kind.PM, "overhaul": Kind.OVERHAUL}
_SCANS = {
    # Kijima I adds up over a whole life, so its peaks crowd towards 0; the others' crowd towards 1.
    "kijima1": (1.0, 0.5, 0.2, 0.07, 0.02, 0.004, 0.0005, 0.0),
    "kijima2": (1.0, 0.99, 0.96, 0.92, 0.85, 0.7, 0.5, 0.3, 0.12, 0.03, 0.0),
    "intensity_reduction": (1.0, 0.96, 0.85, 0.65, 0.4, 0.15, 0.02),
    "pq": (0.95, 0.6, 0.15),
}


@stored("virtual_age_clock")
@dataclass(frozen=True)
class VirtualAgeClock(Clock):
    repair: Effect = "minimal"
    pm: Effect = "perfect"
    overhaul: Effect = "perfect"

    def effects(self) -> Iterator[tuple[str, Kind, Effect]]:
        return ((action, kind, getattr(self, action)) for action, kind in ACTIONS.items())

    def uses(self, effect: Effect) -> bool:
        return effect in (self.repair, self.pm, self.overhaul)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(
            Parameter(f"{action}_q", lower=0.0, upper=1.0, scan=_SCANS[effect], neutral=1.0)
            for action, _, effect in self.effects()
            if effect in _SCANS
        )

    @property
    def remembers(self) -> tuple[str, ...]:
        return ("clock", "since", "reduction") if self.uses("intensity_reduction") else ("clock", "since")

    def renewal(self, kind: Kind) -> Renewal:
        effect = getattr(self, kind.name.lower())
        return "none" if effect == "minimal" else "full" if effect == "perfect" else "partial"

    def inputs(self, histories: Histories) -> ClockInputs:
        """Per spell: the actions that open it, which are the powers of each q on v and on the gap."""
        spells, acted_at = histories.spells, histories.tally["age"]
        inputs = {
            "gap": acted_at - previous(acted_at, spells.new_life),
            "since": spells.start - acted_at,
            "keeps": (~spells.new_life).astype(float),
        }
        earlier = np.zeros(len(spells), dtype=bool)
        for action, kind, effect in self.effects():
            inputs[action] = count = spells.opened_by(kind)
            if effect == "perfect":
                inputs["keeps"] = inputs["keeps"] * (count == 0)
            # Only the first action of an instant has a gap behind it.
            inputs[f"{action}_first"] = ((count > 0) & ~earlier).astype(np.intp)
            earlier |= count > 0
        return inputs

    def replay(self, inputs: ClockInputs, baseline: Baseline, values: Values, predictor: Number) -> Memory:
        carry, add = inputs["keeps"], inputs["keeps"] * inputs["gap"]
        for action, _, effect in self.effects():
            if effect == "kijima1":
                add = power(values[f"{action}_q"], inputs[f"{action}_first"]) * add
            elif effect == "kijima2":
                left = power(values[f"{action}_q"], inputs[action])
                carry, add = left * carry, left * add
        memory = {"clock": recurrence(carry, add) + inputs["since"], "since": inputs["since"]}
        if self.uses("intensity_reduction"):
            left = 1.0
            for action, _, effect in self.effects():
                if effect == "intensity_reduction":
                    left = power(values[f"{action}_q"], inputs[action]) * left
            removed = (1 - left) * inputs["keeps"] * _hazard(baseline, values, memory["clock"])
            memory["reduction"] = recurrence(left * inputs["keeps"], removed)
        return memory

    def intensity(self, memory: Memory, baseline: Baseline, values: Values, predictor: Number) -> Intensity:
        return Intensity(
            baseline, values, memory["clock"], log_risk=predictor, reduction=memory.get("reduction")
        )

    def run(self, memory: Memory, now: Intensity, elapsed: Floats) -> Memory:
        return memory | {"clock": memory["clock"] + elapsed, "since": memory["since"] + elapsed}

    def act(
        self, memory: Memory, baseline: Baseline, values: Values, kind: Ints, uniforms: Callable[[], Floats]
    ) -> Memory:
        after = memory | {"since": memory["since"] * (kind > Kind.OVERHAUL)}
        for action, action_kind, effect in self.effects():
            if effect != "minimal" and (chosen := kind == action_kind).any():
                changes = _apply(effect, values.get(f"{action}_q"), memory, baseline, values, uniforms)
                after |= {name: np.where(chosen, changed, after[name]) for name, changed in changes.items()}
        return after


def _apply(
    effect: Effect, q: Any, memory: Memory, baseline: Baseline, values: Values, uniforms: Callable[[], Floats]
) -> Memory:
    clock = memory["clock"]
    match effect:
        case "kijima1":
            return {"clock": np.maximum(clock - (1 - q) * memory["since"], 0)}
        case "kijima2":
            return {"clock": q * clock}
        case "pq":
            return {"clock": clock * (uniforms() < q)}
        case "intensity_reduction":
            return {"reduction": q * memory["reduction"] + (1 - q) * _hazard(baseline, values, clock)}
    return dict.fromkeys(memory, 0.0)


def _hazard(baseline: Baseline, values: Values, clock: Number) -> Number:
    """An action at age zero takes nothing off."""
    new = value_of(clock) <= 0
    safe = clock + new * np.max(value_of(clock), initial=1e-300)
    return linear_map(exp(baseline.log_hazard(values, safe)), lambda hazard: np.where(new, 0.0, hazard))

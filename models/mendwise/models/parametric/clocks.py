"""Clocks: which time the baseline is read at. Virtual age has a module of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.histories import Histories, Kind
from mendwise.models.autodiff.jets import Number, exp, linear_map, recurrence
from mendwise.models.parametric.baselines import Baseline
from mendwise.models.parametric.intensity import Intensity
from mendwise.models.parametric.parameters import Parameter, Values
from mendwise.models.process import Renewal
from mendwise.models.stored import stored

ClockInputs: TypeAlias = Mapping[str, Any]
"""The columns of a history that a clock reads, one row a spell."""
Memory: TypeAlias = dict[str, Number]
"""What a clock remembers of a device's past. All zero on a new device."""


@stored("age_clock")
@dataclass(frozen=True)
class Clock:
    """Plain age. Other clocks override what they do differently.

    `replay` works out the memory at the start of every recorded spell at once; `run` and `act` carry
    it forward one simulated step. The two must agree.
    """

    accelerated: ClassVar[bool] = False
    """Covariates change the clock's speed, not the risk."""

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return ()

    @property
    def remembers(self) -> tuple[str, ...]:
        return ("clock",)

    def renewal(self, kind: Kind) -> Renewal:
        return "none"

    def inputs(self, histories: Histories) -> ClockInputs:
        return {"age": histories.spells.start}

    def replay(self, inputs: ClockInputs, baseline: Baseline, values: Values, predictor: Number) -> Memory:
        return {"clock": inputs["age"]}

    def intensity(self, memory: Memory, baseline: Baseline, values: Values, predictor: Number) -> Intensity:
        return Intensity(baseline, values, memory["clock"], log_risk=predictor)

    def run(self, memory: Memory, now: Intensity, elapsed: Floats) -> Memory:
        return memory | {"clock": memory["clock"] + now.clock_gain(elapsed)}

    def act(
        self, memory: Memory, baseline: Baseline, values: Values, kind: Ints, uniforms: Callable[[], Floats]
    ) -> Memory:
        return memory


@stored("accelerated_clock")
@dataclass(frozen=True)
class AcceleratedClock(Clock):
    """Runs at exp(covariates . beta)."""

    accelerated = True

    def inputs(self, histories: Histories) -> ClockInputs:
        return {"length": histories.spells.length, "continues": ~histories.spells.new_life}

    def replay(self, inputs: ClockInputs, baseline: Baseline, values: Values, predictor: Number) -> Memory:
        # The row before a new life has no length, so nothing is carried into that life.
        gained = linear_map(exp(predictor) * inputs["length"], lambda gain: np.roll(gain, 1))
        return {"clock": recurrence(inputs["continues"], gained)}

    def intensity(self, memory: Memory, baseline: Baseline, values: Values, predictor: Number) -> Intensity:
        return Intensity(baseline, values, memory["clock"], log_speed=predictor)


@stored("failure_gap_clock")
@dataclass(frozen=True)
class FailureGapClock(Clock):
    """Time since the last failure, with a trend `beta` in the age at that failure."""

    @property
    def remembers(self) -> tuple[str, ...]:
        return ("clock", "failed_at")

    def renewal(self, kind: Kind) -> Renewal:
        return "partial" if kind == Kind.REPAIR else "none"

    def inputs(self, histories: Histories) -> ClockInputs:
        failed_at = histories.tally["last_repair_age"]
        return {"clock": histories.spells.start - failed_at, "failed_at": failed_at}

    def replay(self, inputs: ClockInputs, baseline: Baseline, values: Values, predictor: Number) -> Memory:
        return dict(inputs)

    def intensity(self, memory: Memory, baseline: Baseline, values: Values, predictor: Number) -> Intensity:
        return Intensity(baseline, values, memory["clock"], predictor + values["beta"] * memory["failed_at"])

    def act(
        self, memory: Memory, baseline: Baseline, values: Values, kind: Ints, uniforms: Callable[[], Floats]
    ) -> Memory:
        gap = memory["clock"] * (kind == Kind.REPAIR)
        return {"clock": memory["clock"] - gap, "failed_at": memory["failed_at"] + gap}

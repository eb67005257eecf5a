"""A part whose hazard follows its own clock, which tasks and repairs set back.

With v the clock after the last action that affects the part, and gap the time since, an action leaves

    perfect  0        kijima1  v + q * gap        kijima2  q * (v + gap)

Where the record starts part-way through a life, or a PM went unrecorded, the clock is unknown until the next
such action. Until then the part has a constant rate: its mean over a usual cycle, times `opening`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mendwise.arrays import Flags, Floats, latest, previous
from mendwise.models.intensity.component import (
    Action,
    Components,
    Memory,
    Modes,
    Parameter,
    Source,
    Values,
    coefficient,
    recurrence,
)
from mendwise.models.intensity.components.background import LEVEL_SPREAD, Background, pools, without_modes
from mendwise.models.intensity.context import Context
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.options import BaselineName, Effect
from mendwise.models.parametric.baselines import BASELINES
from mendwise.models.process import Renewal
from mendwise.models.stored import stored

STEEPEST = 12.0
_TASK_ODDS: dict[Effect, float] = {"perfect": 0.55, "kijima2": 0.3, "kijima1": 0.15}
_REPAIR_ODDS: dict[Effect, float] = {"minimal": 0.62, "perfect": 0.2, "kijima2": 0.12, "kijima1": 0.06}
_LEFT: dict[Effect, float] = {"perfect": 0.0, "minimal": 1.0}
"""The q of the effects that have none to estimate."""
_OTHER_FORM_ODDS, _AGEING_ODDS, _SECOND_TASK_ODDS = 0.15, 0.6, 0.1
_SPARE_PART_ODDS = 0.2
_EFFECT_WORDS = {
    "perfect": "{} renews",
    "kijima1": "{} undoes part of the latest wear (Kijima I)",
    "kijima2": "{} undoes part of all wear (Kijima II)",
}


@stored("renewal")
@dataclass(frozen=True)
class Renewer:
    """A task, and what it does to a part."""

    task: str
    effect: Effect
    q_name: str
    interval: float


@stored("wear")
@dataclass(frozen=True, eq=False)
class Wear(Source):
    modes: Modes
    fleet_rate: float
    typical_age: float
    oldest: float
    shape_prior: tuple[float, float]
    sharers: int = 2
    """Among how many sources uncoded failures may be shared: one for each task, and chance."""
    baseline: BaselineName = "weibull"
    falling: bool = False
    """Failures come early on its clock, not late."""
    stated: bool = False
    """The caller has values or priors for the baseline's own parameters, so those are the ones searched."""
    has_unknown_start: bool = False
    tasks: tuple[Renewer, ...] = ()
    repair: Effect = "minimal"
    unrecorded: bool = False
    """Long gaps between its PMs hold PMs that nobody recorded."""
    repairs_end_gap: bool = False
    """Kijima I as the named models have it: a PM undoes only the wear since the last repair."""

    remembers = ("clock", "since", "unknown")

    @cached_property
    def span(self) -> float:
        """How far its clock usually runs."""
        after_repair = [1 / (self.fleet_rate * self.modes.share)] * (self.repair != "minimal")
        return min([self.typical_age, *after_repair, *(renewer.interval for renewer in self.tasks)])

    @cached_property
    def _effects(self) -> list[tuple[str | None, Effect, str]]:
        """Each action that affects it: the task or None for a repair, the effect, and the name of its q."""
        of_tasks = [(renewer.task, renewer.effect, renewer.q_name) for renewer in self.tasks]
        return [*[(None, self.repair, "repair_q")] * (self.after_repair != "none"), *of_tasks]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        partial = [Parameter(name, 0.35, 1.3, upper=1.0) for _, e, name in self._effects if e not in _LEFT]
        return (*self._form(), *partial, *[Parameter("opening", 1.2, 0.6)] * self.has_unknown_start)

    def _form(self) -> tuple[Parameter, ...]:
        rate, (shape, spread) = self.fleet_rate * self.modes.share, self.shape_prior
        life = np.sqrt(self.span / rate) if self.span * rate < 1 else self.span
        if self.baseline == "gumbel":
            return Parameter("rate", rate / 2, 2.0), coefficient("growth", 2 / self.span)
        if self.baseline == "lognormal":
            return Parameter("mu", np.log(life), 1.2, -np.inf), Parameter("sigma", 0.7, 0.5)
        if self.stated or self.baseline == "gamma":
            return Parameter("scale", life, 1.5), Parameter("shape", 1.8, 0.6)
        # The mean rate over a cycle is nearly independent of the shape, which the scale is not.
        level = Parameter("mean_rate", rate / (self.sharers if self.modes.but else 2), LEVEL_SPREAD)
        if self.falling:
            return level, Parameter("shape", 0.7, 1.0, 0.2, 1.0)
        return level, Parameter("shape", shape, spread, 1.0, STEEPEST)

    def reported(self, values: Values) -> dict[str, Floats]:
        named = super().reported(values)
        named.pop("opening", None)
        if "mean_rate" not in named:
            return named
        scale = self.span * (named.pop("mean_rate") * self.span) ** (-1 / named["shape"])
        return {"shape": named["shape"], "scale": scale} | named

    def _hazard_to(self, values: Values, clock: Any) -> Floats:
        """The hazard integrated from zero."""
        if self.parameters[0].name == "mean_rate":
            expected: Floats = np.exp(values[1] * np.log(clock / self.span + 1e-300)) * (
                values[0] * self.span
            )
            return expected
        return np.asarray(
            BASELINES[self.baseline].cumulative(self.reported(values), clock + 1e-12 * self.span)
        )

    def _hazard_between(self, values: Values, start: Floats, end: Floats) -> Floats:
        """Past the oldest age on record the hazard rises no faster than in proportion to age."""
        if self.stated or end.max(initial=0.0) <= self.oldest * (1 + 1e-9):
            return self._hazard_to(values, end) - self._hazard_to(values, start)
        at_oldest = self._hazard_to(values, self.oldest)
        slope = (at_oldest - self._hazard_to(values, self.oldest * (1 - 1e-4))) / 1e-4
        beyond = (np.maximum(end / self.oldest, 1) ** 2 - np.maximum(start / self.oldest, 1) ** 2) * slope / 2
        low, middle, high = (
            self._hazard_to(values, t) for t in (start, np.clip(self.oldest, start, end), end)
        )
        return np.asarray(middle - low + np.minimum(high - middle, beyond))

    def cumulative(self, values: Values, memory: Memory, ahead: Floats) -> Floats:
        clock = memory["clock"]
        expected = np.maximum(self._hazard_between(values, clock, clock + ahead), 0.0)
        if not ((self.has_unknown_start or self.unrecorded) and self._effects):
            return expected
        opening = values[-1] if self.has_unknown_start else 1.0
        mean_rate = self._hazard_to(values, self.span) / self.span * opening
        return np.where(memory["unknown"] > 0, mean_rate * ahead, expected)

    def replay(self, values: Values, timeline: Timeline) -> Memory:
        if not self._effects:
            earlier = timeline.age_unknown * self.span * values[-1] if self.has_unknown_start else 0.0
            return {"clock": timeline.age + earlier, "since": timeline.age, "unknown": 0.0 * timeline.age}
        key = (self.modes, self.tasks, self.after_repair, self.unrecorded)
        counts, acted, since, gap, unknown = timeline.cached(key, lambda: self._inputs(timeline))
        if all(effect == "perfect" for _, effect, _ in self._effects):
            return {"clock": since, "since": since, "unknown": unknown}
        # The clock changes its rule only at actions, so the recurrence runs over those rows alone.
        named, carry = super().reported(values), (~timeline.new_life[acted]).astype(float)
        add = carry * gap
        for (_, effect, name), count in zip(self._effects, counts, strict=True):
            left = np.where(count > 0, _left_by(effect, name, named), 1.0)
            carry, add = carry if effect == "kijima1" else carry * left, add * left
        clock = recurrence(carry, add).take(np.cumsum(acted) - 1, axis=-1) + since
        return {"clock": clock, "since": since, "unknown": unknown}

    def _inputs(self, timeline: Timeline) -> tuple[list[Any], Flags, Floats, Floats, Floats]:
        counts = [
            timeline.repairs(self.modes.holds)
            if task is None
            else timeline.times_done(task) + self.unrecorded * timeline.presumed.get(task, 0)
            for task, _, _ in self._effects
        ]
        affected = np.sum(counts, axis=0) > 0
        acted, since = affected | timeline.new_life, timeline.since(affected)
        last = latest(affected, timeline.new_life)
        presumed = [timeline.presumed[task] for task in self.after_tasks if task in timeline.presumed]
        guessed = np.sum([0 * last, *presumed], axis=0) * self.unrecorded > 0
        unknown = np.where(last < 0, timeline.past_unknown, guessed[last])
        gap = previous(since + timeline.elapsed, timeline.new_life)
        if all(effect != "kijima1" for _, effect, _ in self._effects):
            # Unrecorded actions kept the clock from running through all the years before the record.
            gap = np.where(np.roll(unknown, 1), np.minimum(gap, 2 * self.span), gap)
        return [count[acted] for count in counts], acted, since, gap[acted], 1.0 * unknown

    def run(self, values: Values, memory: Memory, elapsed: Floats) -> Memory:
        return memory | {"clock": memory["clock"] + elapsed, "since": memory["since"] + elapsed}

    def act(self, values: Values, memory: Memory, action: Action) -> Memory:
        named = super().reported(values)
        for task, effect, name in self._effects:
            if (chosen := action.repaired if task is None else action.tasks.get(task)) is None:
                continue
            clock, since = memory["clock"], memory["since"]
            if effect in ("perfect", "kijima2"):
                clock = np.where(memory["unknown"] > 0, np.minimum(clock, 2 * self.span), clock)
            undone = (since if effect == "kijima1" else clock) * (1 - _left_by(effect, name, named))
            memory = {
                "clock": np.where(chosen, np.maximum(clock - undone, 0.0), memory["clock"]),
                "since": since * ~chosen,
                "unknown": memory["unknown"] * ~chosen,
            }
        return memory

    def settled(self, values: Values, interval: Floats, oldest: Floats) -> Memory | None:
        if [effect for _, effect, _ in self._effects] != ["kijima2"]:
            return None
        left = super().reported(values)[self.tasks[0].q_name]
        clock = np.minimum(interval * left / (1 - left + 1e-12), oldest)
        return {"clock": clock, "since": 0 * clock, "unknown": 0 * clock}

    @property
    def after_repair(self) -> Renewal:
        if self.repair == "minimal" and not self.repairs_end_gap:
            return "none"
        return "full" if self.repair == "perfect" else "partial"

    @property
    def after_tasks(self) -> dict[str, Renewal]:
        return {renewer.task: "full" if renewer.effect == "perfect" else "partial" for renewer in self.tasks}

    def beyond_data(self, memory: Memory, ahead: Floats) -> Flags:
        renewed = any(effect == "perfect" for _, effect, _ in self._effects)
        return np.asarray(memory["clock"] + ahead > (2 * self.span if renewed else 1.2 * self.typical_age))

    @property
    def only_ages(self) -> bool:
        return not self._effects

    @property
    def stratum(self) -> str | None:
        return self.modes.title

    @property
    def label(self) -> str:
        words = ["early failures" if self.falling else f"{self.baseline.capitalize()} wear"]
        for task, effect, _ in self._effects[self.repairs_end_gap :]:
            action = "a repair" if task is None else "PM" if task == "unspecified" else f'"{task}"'
            words.append(_EFFECT_WORDS[effect].format(action) + " since a repair" * self.repairs_end_gap)
        return ", ".join(words + ["some PMs went unrecorded"] * self.unrecorded)

    def prior_odds(self, context: Context) -> float:
        # Of many tasks on one device, fewer can be expected to matter.
        odds = context.experience.renewal_odds / len(context.tasks) if self.tasks else _AGEING_ODDS
        odds *= _REPAIR_ODDS[self.repair] * _SECOND_TASK_ODDS ** max(len(self.tasks) - 1, 0)
        for renewer in self.tasks:
            odds *= _TASK_ODDS[renewer.effect] * (10 if context.serves.get(renewer.task) else 1)
        other_form = self.falling or self.baseline != self.plain(self.modes, context).baseline
        return odds * _OTHER_FORM_ODDS**other_form

    def odds_beside(self, model: Components, context: Context) -> float:
        """A second part is less to be expected if no task tells it from the first."""
        own = self.after_tasks.keys()
        others = (part for part in Wear.among(model) if part.modes == self.modes and part != self)
        covered = any(
            own < part.after_tasks.keys()
            or (own == part.after_tasks.keys() and part.identity < self.identity)
            for part in others
        )
        return _SPARE_PART_ODDS if covered else 1.0

    @classmethod
    def plain(cls, modes: Modes, context: Context) -> "Wear":
        """A part that only ages, as the caller's options have it."""
        options, experience = context.options, context.experience
        given = {*options.fixed, *options.priors}
        implied: BaselineName = (
            "gumbel" if "growth" in given else "lognormal" if given & {"mu", "sigma"} else "weibull"
        )
        return cls(
            modes,
            context.rate,
            context.typical_age,
            context.oldest,
            (experience.shape, experience.shape_spread),
            sharers=1 + max(len(context.acting_tasks), 1),
            baseline=options.baseline if options.baseline and options.baseline != "exponential" else implied,
            stated=bool(given & {"shape", "scale"}),
            has_unknown_start=bool(context.histories.past_unknown.any()),
            repair=options.repair_effect or ("kijima2" if "repair_q" in given else "minimal"),
        )

    def renewed(self, name: str, effect: Effect, context: Context) -> "Wear":
        """The same part, on which this task has this effect."""
        task, others = context.tasks[name], [renewer for renewer in self.tasks if renewer.task != name]
        q_name = f"{task.kind.name.lower()}_q"
        q_name = f"{name}_q" if q_name in {renewer.q_name for renewer in others} else q_name
        added = [Renewer(name, effect, q_name, task.interval)] * (effect != "minimal")
        tasks = tuple(sorted(others + added, key=lambda renewer: renewer.task))
        return replace(self, tasks=tasks, unrecorded=self.unrecorded and bool(tasks), repairs_end_gap=False)

    @classmethod
    def proposals(cls, model: Components, context: Context) -> Iterator[Components]:
        for part in cls.among(model):
            yield model - {part} | {Background(part.modes, context.rate)}
        for modes in pools(model):
            flat = Background(modes, context.rate)
            taken = {tuple(c.after_tasks) for c in model if isinstance(c, Wear) and c.modes == modes}
            for part in cls._openings(modes, context):
                if tuple(part.after_tasks) not in taken:
                    yield model | {part}
                    yield from [model - {flat} | {part}] * (flat in model and not taken)
        named = [(mode,) for mode in context.common_modes] + [tuple(own) for own in context.serves.values()]
        for own in named:
            if (rest := without_modes(model, own, context)) is not None:
                yield from (rest | {part} for part in cls._openings(context.modes(own), context, brief=True))

    @classmethod
    def _openings(cls, modes: Modes, context: Context, brief: bool = False) -> Iterator["Wear"]:
        plain = cls.plain(modes, context)
        renewed = [
            plain.renewed(task.name, context.effect_asked(task) or "perfect", context)
            for task in context.acting_tasks
        ]
        yield from (plain, *renewed)
        if not brief:
            yield from (replace(part, falling=True) for part in (plain, *renewed[:1]) if plain._may_fall)
            yield from [replace(plain, repair="perfect")] * context.times_known

    @property
    def _may_fall(self) -> bool:
        return self.parameters[0].name == "mean_rate"

    def refinements(self, context: Context) -> Iterator["Wear"]:
        for task in context.acting_tasks:
            effects: tuple[Effect, ...] = ("minimal", *_TASK_ODDS)
            for effect in effects if task.name in self.after_tasks else ("perfect", "kijima2"):
                yield self.renewed(task.name, effect, context)
            # It is slow to plan with, and adds nothing where PM renews the part.
            lasting = self.repair == "minimal" and "full" not in self.after_tasks.values()
            if lasting and context.times_known and len(context.tasks) == 1:
                yield replace(self.renewed(task.name, "kijima1", context), repairs_end_gap=True)
        # Early failures after a repair are repeat calls, which have a component of their own.
        yield from (
            replace(self, repair=effect, repairs_end_gap=False)
            for effect in _REPAIR_ODDS
            if context.times_known and not self.falling
        )
        yield from [replace(self, unrecorded=not self.unrecorded)] * any(
            context.tasks[name].has_long_gaps for name in self.after_tasks
        )
        if self.repair == "perfect" and not self.falling and not self.stated:
            yield replace(self, baseline="lognormal" if self.baseline == "weibull" else "weibull")


def _left_by(effect: Effect, q_name: str, named: dict[str, Floats]) -> Floats | float:
    return _LEFT[effect] if effect in _LEFT else named[q_name]

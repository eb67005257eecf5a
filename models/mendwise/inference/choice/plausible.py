"""The models that a record leaves plausible, ready to forecast from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, keep_freed_memory
from mendwise.histories import Histories, Kind
from mendwise.inference.choice.search import Search, Tried
from mendwise.inference.choice.weighing import Weighed, weigh
from mendwise.models.fit import Candidate
from mendwise.models.intensity.attribution import source_records
from mendwise.models.intensity.context import Context, Experience
from mendwise.models.intensity.model import ComponentModel, RecordFacts
from mendwise.models.intensity.posterior import SAMPLE_SIZE, find_peak, normal_draws, sample
from mendwise.models.intensity.timeline import Timeline
from mendwise.models.options import FitOptions, Progress, no_progress, part_of

_MOST_REFITTED, _LEAST_WEIGHT = 10, 0.01
_SEARCHED_SPELLS = 40_000
"""A larger record is searched on a sample of its devices, and only the plausible models see them all."""
_BLOCK_SPELLS = 20_000
_MOST_REFITTED_SPELLS = 3_000_000


@dataclass(frozen=True, eq=False)
class Choice:
    context: Context
    facts: RecordFacts
    blocks: Sequence[Timeline]
    ranked: Sequence[Weighed]
    """Every model tried, heaviest first."""

    @cached_property
    def models(self) -> dict[Weighed, ComponentModel]:
        """Those that decisions are averaged over, the leader first."""
        models = {}
        for row in (row for row in self.ranked if row.decision_weight):
            proposals = 2 * round(np.clip(200 * row.decision_weight, 24, 128))
            values = sample(row.tried.peak, self.blocks, proposals, self.context.options.seed)
            model = self.model_of(row.tried, values)
            models[row] = replace(model, on_record=source_records(model, self.blocks[0]))
        return models

    @property
    def best(self) -> Tried:
        return self.ranked[0].tried

    @property
    def leader(self) -> ComponentModel:
        return self.models[self.ranked[0]]

    @cached_property
    def candidates(self) -> tuple[Candidate, ...]:
        return tuple(
            Candidate(model, row.decision_weight, model.structure.label) for row, model in self.models.items()
        )

    def model_of(self, tried: Tried, values: Floats | None = None) -> ComponentModel:
        """Without `values`, its draws come from the normal approximation."""
        structure, tasks = tried.peak.structure, self.context.tasks
        if values is None:
            values = structure.values(normal_draws(tried.peak, SAMPLE_SIZE, self.context.options.seed)[0])
        acting = [task for source in self.best.peak.structure.sources for task in source.after_tasks]
        main = next((name for name in (*acting, *tasks) if tasks[name].kind == Kind.PM), None)
        return ComponentModel(structure, self.facts, structure.values(tried.peak.vector), values, task=main)


def choose(
    histories: Histories,
    options: FitOptions,
    experience: Experience | None = None,
    serves: Mapping[str, Sequence[str]] | None = None,
    progress: Progress = no_progress,
) -> Choice:
    """Search and weigh. The record must hold a failure."""
    keep_freed_memory()
    context = Context(histories, options, experience or Experience(), serves or {})
    tasks = context.tasks.values()
    facts = RecordFacts(
        {task.name: task.interval for task in tasks if task.has_long_gaps},
        tuple(task.name for task in tasks if task.kind == Kind.OVERHAUL),
        {mode: count / sum(context.mode_counts.values()) for mode, count in context.mode_counts.items()},
        1 / context.rate,
    )
    blocks = _blocks(histories, facts)
    searched = _enough_of(blocks, context)
    ranked = Search(context, searched, part_of(progress, 0, 0.9 if searched == blocks else 0.6)).run()
    if searched != blocks:
        ranked = _on_all(ranked, blocks, part_of(progress, 0.6, 0.9))
    fitted = [tried for tried in ranked if np.isfinite(tried.standing)]
    return Choice(context, facts, blocks, weigh(fitted))


def _blocks(histories: Histories, facts: RecordFacts) -> list[Timeline]:
    """Each takes every so many devices, so that any few are a fair sample of the fleet."""
    count = min(len(histories.spells) // _BLOCK_SPELLS + 1, histories.device_count)
    some = (histories.take(np.arange(first, histories.device_count, count)) for first in range(count))
    return [Timeline(part, facts.usual_intervals) for part in ([histories] if count == 1 else some)]


def _enough_of(blocks: list[Timeline], context: Context) -> list[Timeline]:
    """Where failures are rare, more rows are needed to say as much."""
    wanted = max(_SEARCHED_SPELLS / len(context.histories.spells), 4000 / context.failures)
    return blocks[: max(round(wanted * len(blocks)), 1)]


def _on_all(ranked: list[Tried], blocks: list[Timeline], progress: Progress) -> list[Tried]:
    most = int(np.clip(_MOST_REFITTED_SPELLS // sum(map(len, blocks)), 1, _MOST_REFITTED))
    contenders = [
        tried for tried in ranked[:most] if tried.standing > ranked[0].standing + np.log(_LEAST_WEIGHT)
    ]
    refitted = []
    for number, tried in enumerate(contenders):
        progress(number / len(contenders))
        refitted.append(replace(tried, peak=find_peak(tried.peak.structure, blocks, tried.peak.vector)))
    return sorted(refitted, key=lambda tried: -tried.standing)

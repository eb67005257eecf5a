"""Everything that the future may hold: plausible models, draws of their parameters, and devices to run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import Fault, InvalidInput, Notice, json_pointer
from mendwise.histories import Histories, Kind
from mendwise.histories.covariates import devices_by_conditions
from mendwise.histories.cutting import where
from mendwise.histories.practice import Task, replaces_at_failure, tasks_of
from mendwise.histories.tally import DERIVED_COVARIATES, LANDMARKS
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.models.fit import Candidate, Fit
from mendwise.models.process import Origin, Process, Renewal, Traits, amounts_needed, planning
from mendwise.planning.advice import reach_of
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.assumed import Assumed
from mendwise.planning.scenarios.batches import Batch, acts_by_chance, programme_for, some_of
from mendwise.planning.scenarios.draws import representative_draws, stratified_draws
from mendwise.planning.scenarios.from_fit import first_failure, passed_on, plausible_models
from mendwise.planning.scenarios.prices import Jobs, Price, jobs_of
from mendwise.planning.scenarios.record import Record, record_of, since_last
from mendwise.simulation.streams import RandomStreams

NO_PM = "The record holds no PM, so it cannot show what a PM does."
SUPPLY_EFFECT = (
    'Give `assume_pm`: "perfect" if a PM makes the device as good as new, or the share of age that it leaves.'
)
DRAWS = 256
_FEWEST_DRAWS = 4


@dataclass(frozen=True, eq=False)
class Scenarios:
    histories: Histories
    record: Record
    jobs: Jobs
    candidates: tuple[Candidate, ...]
    """The weightiest first."""
    options: PlanningOptions
    fit: Fit
    tasks: Mapping[str, Task]
    """Those on record that are planned or go on."""
    draw_count: int = DRAWS
    assumed: tuple[Kind, ...] = ()
    """The actions whose effect is not the fitted one."""
    discount: float = 0.0
    """The continuous rate of discount, per unit of operating time."""

    @property
    def task(self) -> Task | None:
        """What a simulated PM stands for. With None, every task goes on as on record."""
        return self.jobs.task

    @property
    def others(self) -> tuple[Task, ...]:
        return tuple(task for task in self.tasks.values() if not self.task or task.name != self.task.name)

    @property
    def advised(self) -> bool:
        """Whether the record chose the models, so that the rule for advice applies."""
        return self.fit.options.model == "auto"

    @property
    def record_reach(self) -> float:
        """The longest interval of the planned task that the record supports."""
        return reach_of(self.task) if self.task else np.inf

    @property
    def knows_pm(self) -> bool:
        """Whether the record holds a PM, or the caller has said what one does."""
        options, parameters = self.fit.options, self.fit.report.parameters
        ranged = bool(options.priors) and all(p.fixed or p.name in options.priors for p in parameters)
        return bool(self.task or self.options.assume_pm is not None or self.fit.is_stated or ranged)

    def since_task(self) -> Floats:
        """For each device, the time from its last PM of the planned task to the end of its record."""
        if self.task and self.others:
            return self.task.since
        return since_last(self.histories, self.histories.spells.length, Kind.PM, Kind.OVERHAUL)

    def for_task(self, task: Task) -> "Scenarios":
        """With the same draws, so that the savings of several tasks add up draw by draw."""
        if self.task is task:
            return self

        def planned(process: Process) -> Process:
            if process.traits.tasks is None and task.kind != Kind.PM and Kind.PM not in self.assumed:
                return Assumed(process, {}, task.kind)
            return planning(process, task.name)

        candidates = tuple(replace(c, process=planned(c.process)) for c in self.candidates)
        chosen = replace(self, candidates=candidates, jobs=replace(self.jobs, task=task))
        if "draws" in vars(self):
            vars(chosen)["draws"] = self.draws
        return chosen

    def task_named(self, name: str) -> Task:
        if name not in self.tasks:
            known = (
                f"It has {', '.join(map(repr, list(self.tasks)[:20]))}." if self.tasks else "It has no PM."
            )
            raise InvalidInput.at("/task", f"The record has no task {name!r}. {known}")
        return self.tasks[name]

    def discounted(self, yearly_rate: float | None) -> "Scenarios":
        if not yearly_rate:
            return self
        years = self.jobs.need_clock("`discount_rate`") / HOURS_PER_UNIT["years"]
        return replace(self, discount=float(np.log1p(yearly_rate)) * years)

    @cached_property
    def routine(self) -> Price:
        """What the other tasks take from a device in a unit of time, as far as the record prices them."""
        recorded = Jobs(self.histories, PlanningOptions())
        visits = [(recorded.of_visit(task), task.done_on.mean() / task.interval) for task in self.others]
        cost = np.nansum([price.cost * rate for price, rate in visits])
        return Price(float(cost), float(np.nansum([price.hours * rate for price, rate in visits])))

    @cached_property
    def draws(self) -> tuple[Floats, ...]:
        if not self.options.uncertainty:
            return tuple(candidate.process.draw(None) for candidate in self.candidates)
        counts = (max(round(c.weight * self.draw_count), _FEWEST_DRAWS) for c in self.candidates)
        return tuple(self.draws_of(index, count) for index, count in enumerate(counts))

    def draws_of(self, index: int, count: int) -> Floats:
        """The models of `auto` hold a posterior sample, so an even spread through it is enough."""
        candidate, seed = self.candidates[index], [self.options.seed, index]
        if self.advised:
            return stratified_draws(candidate.process, count, np.random.default_rng(seed))
        return representative_draws(candidate.process, count, seed)

    @cached_property
    def weights(self) -> Floats:
        """One for each draw of each model."""
        pairs = zip(self.candidates, self.draws, strict=True)
        return np.concatenate([np.full(len(draws), c.weight / len(draws)) for c, draws in pairs])

    @cached_property
    def traits(self) -> Traits:
        """What all the models agree on."""
        each = [self._traits_of(candidate.process) for candidate in self.candidates]

        def agreed(kind: Kind) -> Renewal:
            renewals = {traits.of(kind) for traits in each}
            return renewals.pop() if len(renewals) == 1 else "partial"

        return Traits(
            agreed(Kind.REPAIR), agreed(Kind.PM), agreed(Kind.OVERHAUL), any(t.frailty for t in each)
        )

    def _traits_of(self, process: Process) -> Traits:
        return replace(process.traits, repair="full") if self.jobs.replaces else process.traits

    @cached_property
    def conditions(self) -> tuple[str, ...]:
        """The recorded covariates that any of the models reads."""
        names = (name for candidate in self.candidates for name in candidate.process.covariates)
        return tuple(name for name in dict.fromkeys(names) if name not in DERIVED_COVARIATES + LANDMARKS)

    @cached_property
    def open_conditions(self) -> tuple[str, ...]:
        return tuple(name for name in self.conditions if name not in self.options.covariates)

    @cached_property
    def at_estimates(self) -> "Scenarios":
        """What an operator acts on: the weightiest model in which PM does something, at its estimates."""
        chosen = max(self.candidates, key=lambda candidate: candidate.process.traits.pm != "none")
        options = replace(self.options, uncertainty=False)
        return replace(self, candidates=(replace(chosen, weight=1.0),), options=options)

    @cached_property
    def with_few_draws(self) -> "Scenarios":
        return replace(self, draw_count=64)

    @cached_property
    def first_look(self) -> "Scenarios":
        """For a rough scan: few draws of the weightiest models with and without a PM effect."""
        leaders: dict[bool, Candidate] = {}
        for candidate in self.candidates:
            leader = leaders.get(acts := candidate.process.traits.pm != "none")
            leaders[acts] = replace(leader, weight=leader.weight + candidate.weight) if leader else candidate
        few = self.with_few_draws
        return replace(few, candidates=tuple(leaders.values())) if self.advised else few

    def assuming(self, shares: Mapping[Kind, float]) -> "Scenarios":
        assumed = (replace(c, process=Assumed(c.process, shares)) for c in self.candidates)
        return replace(self, candidates=tuple(assumed), assumed=(*self.assumed, *shares))

    def repeats_for(self, paths: float) -> int:
        """The even number of paths a draw that comes to about this many in all."""
        return 2 * max(round(paths / min(len(self.weights), 2 * self.draw_count) / 2), 1)

    def batches(self, devices: Ints | None, repeats: int, series: int | None = None) -> Iterator[Batch]:
        """New devices, or these ones as their records leave them.

        Devices share their random numbers, so that like devices get like answers. Those of a numbered
        `series` do not.
        """
        count, models = 1 if devices is None else len(devices), len(self.candidates)
        for index, (candidate, draws) in enumerate(zip(self.candidates, self.draws, strict=True)):
            streams = len(draws) * repeats
            random = RandomStreams(
                self.options.seed, streams * (1 if series is None else count), index + models * (series or 0)
            )
            own = None if devices is None else devices.repeat(streams)
            yield self.batch(candidate.process, draws, (count, len(draws), repeats), random, own)

    def batch(
        self,
        process: Process,
        draws: Floats,
        shape: tuple[int, int, int],
        random: RandomStreams,
        devices: Ints | None,
        renewed: bool = False,
    ) -> Batch:
        """`devices` has one entry a path. A `renewed` device keeps its conditions and its frailty only."""
        path, new = np.arange(np.prod(shape)), devices is None
        if devices is None:
            # A new device meets the conditions of the fleet's devices, in the fleet's proportions.
            devices = some_of(self.by_conditions, random)
        origin = Origin(
            self.histories,
            self.histories.spells.present[devices],
            draws,
            path // shape[2] % shape[1],
            random.uniform("origin", path % random.streams),
            new=new,
            conditions=self.options.covariates,
        )
        cohort = process.cohort(origin)
        if renewed:
            cohort.rejuvenate(np.zeros(len(path)))
        tasks = tuple(task for task in self.others if process.traits.responds_to(task))
        programme = programme_for(tasks, devices, self.jobs.replaces, random if new or renewed else None)
        mixed = process.traits.frailty or ((new or renewed) and (self.open_conditions or programme.tasks))
        alike = not (mixed or amounts_needed(process) or acts_by_chance(cohort))
        return Batch(process, cohort, shape, random, origin, alike, self._traits_of(process), programme)

    @cached_property
    def by_conditions(self) -> Ints:
        return devices_by_conditions(self.histories, self.open_conditions)

    def notices(self, new: bool) -> Iterator[Notice]:
        yield from passed_on(self.fit)
        likely = [
            name
            for name in self.open_conditions
            if sum(c.weight for c in self.candidates if name in c.process.covariates) >= 0.5
        ]
        if new and likely:
            yield Notice(
                "mixed_conditions",
                f"The new device is an average over the fleet's {', '.join(likely)}. "
                "Set `covariates` for one case, or ask for devices by id.",
            )
        if self.options.assume_pm is not None:
            share = assumed_share(self.options)
            effect = f"leaves {share:.0%} of the device's age" if share else "makes the device as good as new"
            yield Notice(
                "assumed_pm", f"This rests on your assumption that a PM {effect}, not on the record."
            )


def assumed_share(options: PlanningOptions) -> float:
    return 0.0 if isinstance(options.assume_pm, str | None) else float(options.assume_pm)


def scenarios_of(
    fit: Fit, histories: Histories, options: PlanningOptions, task: str | None = None
) -> Scenarios:
    """A simulated PM stands for `task`, and the other tasks go on as on record."""
    histories = where(histories, fit.options.where)
    options.check()
    candidates = plausible_models(fit)
    if histories.time_unit != fit.report.time_unit:
        detail = f"The fit is in {fit.report.time_unit} and the histories are in {histories.time_unit}."
        raise InvalidInput.at("/time_unit", detail)
    record = record_of(histories, lambda: first_failure(candidates[0].process, histories, options))
    jobs = jobs_of(histories, options, replaces_at_failure(histories))
    tasks = {name: task for name, task in tasks_of(histories).items() if task.interval > 0}
    scenarios = Scenarios(histories, record, jobs, candidates, options, fit, tasks)
    known = {*scenarios.conditions, *(fit.options.covariates or ())} - {*DERIVED_COVARIATES}
    if unused := [name for name in options.covariates if name not in known]:
        hint = f"It reads {', '.join(sorted(known))}." if known else "Fit again with it in `covariates`."
        raise InvalidInput(
            Fault(
                json_pointer("covariates", name),
                f"The fit does not use {name!r}. {hint}",
            )
            for name in unused
        )
    if options.assume_pm is not None:
        scenarios = scenarios.assuming({Kind.PM: assumed_share(options)})
    return scenarios if task is None else scenarios.for_task(scenarios.task_named(task))

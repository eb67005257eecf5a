"""Everything that the future may hold: plausible models, draws of their parameters, and devices to run."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats, Ints
from mendwise.errors import Fault, InvalidInput, Notice
from mendwise.histories import Histories, Kind
from mendwise.histories.covariates import covariate_values
from mendwise.histories.tally import DERIVED_COVARIATES, LANDMARKS
from mendwise.models.fit import Candidate, Fit
from mendwise.models.process import Cohort, Origin, Process, Renewal, Traits, amounts_needed
from mendwise.planning.options import PlanningOptions
from mendwise.planning.scenarios.assumed import Assumed
from mendwise.planning.scenarios.draws import representative_draws
from mendwise.planning.scenarios.prices import Jobs, jobs_of
from mendwise.planning.scenarios.record import Record, record_of
from mendwise.simulation.streams import RandomStreams

DRAWS = 256
_LEAST_WEIGHT = 0.01
_MOST_MODELS = 8
_PASSED_ON = ("modes_left_out", "silent_devices", "tied_to_practice")
"""These warnings of a fit bear on all that is forecast from it."""


@dataclass(frozen=True, eq=False)
class Batch:
    """One model's paths, ordered by device, then draw, then repeat."""

    process: Process
    cohort: Cohort
    shape: tuple[int, int, int]
    random: RandomStreams
    origin: Origin
    alike: bool
    """Until something fails, all repeats of a draw take the same course."""

    @property
    def streams(self) -> int:
        return self.shape[1] * self.shape[2]


@dataclass(frozen=True, eq=False)
class Scenarios:
    histories: Histories
    record: Record
    jobs: Jobs
    candidates: tuple[Candidate, ...]
    """The weightiest first."""
    options: PlanningOptions
    fit_warnings: tuple[Notice, ...]
    draw_count: int = DRAWS
    assumed: tuple[Kind, ...] = ()
    """The actions whose effect is not the fitted one."""

    @cached_property
    def draws(self) -> tuple[Floats, ...]:
        if not self.options.uncertainty:
            return tuple(candidate.process.draw(None) for candidate in self.candidates)
        counts = map(self._draws_for, self.candidates)
        return tuple(
            representative_draws(candidate.process, count, [self.options.seed, index])
            for index, (candidate, count) in enumerate(zip(self.candidates, counts, strict=True))
        )

    def _draws_for(self, candidate: Candidate) -> int:
        """In a weak record a few far-out draws set the interval, so take many where they are cheap."""
        traits, share = candidate.process.traits, max(candidate.weight, 1 / 16)
        if self.draw_count == DRAWS and traits.pm != "none":
            return (
                DRAWS
                if traits.repair == "none" and not traits.frailty
                else int(min(share + 3 / 16, 1) * DRAWS)
            )
        return round(share * self.draw_count)

    @cached_property
    def weights(self) -> Floats:
        """One for each draw of each model."""
        pairs = zip(self.candidates, self.draws, strict=True)
        return np.concatenate([np.full(len(draws), c.weight / len(draws)) for c, draws in pairs])

    @cached_property
    def traits(self) -> Traits:
        """What all the models agree on."""
        each = [candidate.process.traits for candidate in self.candidates]

        def agreed(kind: Kind) -> Renewal:
            renewals = {traits.of(kind) for traits in each}
            return renewals.pop() if len(renewals) == 1 else "partial"

        return Traits(
            agreed(Kind.REPAIR), agreed(Kind.PM), agreed(Kind.OVERHAUL), any(t.frailty for t in each)
        )

    @cached_property
    def conditions(self) -> tuple[str, ...]:
        """The recorded covariates that any of the models reads."""
        names = (name for candidate in self.candidates for name in candidate.process.covariates)
        return tuple(name for name in dict.fromkeys(names) if name not in DERIVED_COVARIATES + LANDMARKS)

    @cached_property
    def open_conditions(self) -> tuple[str, ...]:
        return tuple(name for name in self.conditions if name not in self.options.covariates)

    @cached_property
    def belief(self) -> "Scenarios":
        """What an operator acts on: the weightiest model in which PM does something, at its estimates."""
        chosen = max(self.candidates, key=lambda candidate: candidate.process.traits.pm != "none")
        options = replace(self.options, uncertainty=False)
        return replace(self, candidates=(replace(chosen, weight=1.0),), options=options)

    @cached_property
    def sketch(self) -> "Scenarios":
        """With few draws, for a first look."""
        return replace(self, draw_count=64)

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
        count = 1 if devices is None else len(devices)
        for index, (candidate, draws) in enumerate(zip(self.candidates, self.draws, strict=True)):
            streams = len(draws) * repeats
            random = RandomStreams(
                self.options.seed, streams * (1 if series is None else count), index + 16 * (series or 0)
            )
            path = np.arange(count * streams)
            origin = Origin(
                self.histories,
                self._new_spells(random)
                if devices is None
                else self.histories.spells.present[devices].repeat(streams),
                draws,
                path % streams // repeats,
                random.uniform("origin", path % random.streams),
                new=devices is None,
                conditions=self.options.covariates,
            )
            process, cohort = candidate.process, candidate.process.cohort(origin)
            mixed = process.traits.frailty or (devices is None and self.open_conditions)
            alike = not (mixed or amounts_needed(process) or _acts_by_chance(cohort))
            yield Batch(process, cohort, (count, len(draws), repeats), random, origin, alike)

    def _new_spells(self, random: RandomStreams) -> Ints:
        """A new device meets the conditions of the fleet's devices, in the fleet's proportions."""
        share = random.uniform("conditions", np.arange(random.streams))
        spells: Ints = self._spells_by_conditions[(share * len(self._spells_by_conditions)).astype(int)]
        return spells

    @cached_property
    def _spells_by_conditions(self) -> Ints:
        histories = self.histories
        present = histories.spells.present[histories.exit > histories.entry]
        columns = [covariate_values(histories, name)[present] for name in self.open_conditions]
        keys = [column.astype(str) if column.dtype == object else column for column in columns]
        return present[np.lexsort(keys[::-1])] if keys else present[:1]

    def notices(self, new: bool) -> Iterator[Notice]:
        yield from (warning for warning in self.fit_warnings if warning.code in _PASSED_ON)
        if new and self.open_conditions:
            yield Notice(
                "mixed_conditions",
                f"The new device is an average over the fleet's {', '.join(self.open_conditions)}. "
                "Set `covariates` for one case, or ask for devices by id.",
            )
        if self.options.assume_pm is not None:
            share = assumed_share(self.options)
            effect = f"leaves {share:.0%} of the device's age" if share else "makes the device as good as new"
            yield Notice(
                "assumed_pm", f"This rests on your assumption that a PM {effect}, not on the record."
            )


def _acts_by_chance(cohort: Cohort) -> bool:
    asked = []

    def uniforms() -> Floats:
        asked.append(True)
        return np.full(2, 0.5)

    cohort.take(np.zeros(2, dtype=int)).act(
        np.array([Kind.PM, Kind.OVERHAUL]), lambda _: np.zeros(2), uniforms
    )
    return bool(asked)


def assumed_share(options: PlanningOptions) -> float:
    return 0.0 if isinstance(options.assume_pm, str | None) else float(options.assume_pm)


def _within_record(candidate: Candidate, histories: Histories) -> Candidate:
    """A count effect that the data chose may be chance or age in disguise, so it is not carried past them."""
    if "pm_count" not in candidate.process.covariates:
        return candidate
    most = max(float(histories.tally["pm_count"].max()), 1.0)
    return replace(candidate, process=Assumed(candidate.process, {}, most))


def scenarios_of(fit: Fit, histories: Histories, options: PlanningOptions) -> Scenarios:
    options.check()
    ranked = sorted(fit.forecasters(), key=lambda candidate: -candidate.weight)[:_MOST_MODELS]
    if histories.time_unit != fit.report.time_unit:
        detail = f"The fit is in {fit.report.time_unit} and the histories are in {histories.time_unit}."
        raise InvalidInput.at("/time_unit", detail)
    kept = [candidate for candidate in ranked if candidate.weight >= _LEAST_WEIGHT] or ranked
    whole = sum(candidate.weight for candidate in kept)
    candidates = tuple(replace(candidate, weight=candidate.weight / whole) for candidate in kept)
    if fit.options.model == "auto":
        candidates = tuple(_within_record(candidate, histories) for candidate in candidates)
    record, jobs = record_of(histories), jobs_of(histories, options)
    scenarios = Scenarios(histories, record, jobs, candidates, options, fit.report.warnings)
    known = {*scenarios.conditions, *(fit.options.covariates or ())} - {*DERIVED_COVARIATES}
    if unused := [name for name in options.covariates if name not in known]:
        hint = f"It reads {', '.join(sorted(known))}." if known else "Fit again with it in `covariates`."
        raise InvalidInput(
            Fault(
                f"/covariates/{name.replace('~', '~0').replace('/', '~1')}",
                f"The fit does not use {name!r}. {hint}",
            )
            for name in unused
        )
    return scenarios if options.assume_pm is None else scenarios.assuming({Kind.PM: assumed_share(options)})

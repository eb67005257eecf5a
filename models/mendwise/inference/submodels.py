"""The parametric likelihoods inside a fit, set up again so that they can be climbed, held and profiled."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mendwise.arrays import Flags
from mendwise.histories import Histories, Kind
from mendwise.models.durations.jobs import jobs_end_to_end
from mendwise.models.estimation.newton import Optimum, Space
from mendwise.models.fit import Fit
from mendwise.models.lives.gaps import fit_since_action
from mendwise.models.lives.process import PostAction, only_lives
from mendwise.models.options import FitOptions, no_progress
from mendwise.models.parametric.hidden_renewals import likelihood_of
from mendwise.models.parametric.model import ParametricModel
from mendwise.models.parametric.problem import Problem
from mendwise.models.parametric.search import climb, search
from mendwise.models.process import Process


@dataclass(frozen=True, eq=False)
class Submodel:
    """One likelihood. A `post_action` fit has one for each kind of life, named by `stratum`."""

    model: ParametricModel
    whole: Histories
    stratum: str | None = None

    def within(self, histories: Histories) -> Histories:
        return only_lives(histories, self.stratum) if self.stratum else histories

    @property
    def free(self) -> Flags:
        return np.diag(self.model.covariance) > 0

    @cached_property
    def problem(self) -> Problem:
        model, structure = self.model, self.model.structure
        likelihood = likelihood_of(structure, histories := self.within(self.whole))
        most = np.bincount(histories.spells.device, histories.spells.failures).max(initial=1)
        sizes = [model.oldest if p.per_time else most if p.per_failure else 1 for p in structure.parameters]
        columns = likelihood.columns[histories.spells.observed][:, int(structure.anchor is not None) :]
        size = np.append(sizes, np.abs(columns).max(axis=0, initial=0) / 2)
        space = Space(1 / np.where(size > 0, size, 1.0), *structure.bounds, self.free)
        return Problem(likelihood, space, (model.vector,), (), ())

    @cached_property
    def best(self) -> Optimum:
        return climb(self.problem, self.model.vector)

    def on(self, histories: Histories) -> Problem:
        return self.problem.on(self.within(histories))

    def restricted(self, held: dict[int, float]) -> Optimum:
        """The highest peak with these entries of the vector held."""
        start = self.model.vector.copy()
        start[list(held)] = list(held.values())
        return search(replace(self.problem, space=self.problem.space.holding(list(held)), starts=(start,)))


def submodels_of(process: Process, histories: Histories) -> list[Submodel]:
    """None for a nonparametric baseline."""
    lives = process.lives.items() if isinstance(process, PostAction) else [(None, process)]
    return [Submodel(model, histories, life) for life, model in lives if isinstance(model, ParametricModel)]


def with_models(
    process: Process, submodels: list[Submodel], change: Callable[[Submodel], ParametricModel]
) -> Process:
    """The process with each submodel's model changed."""
    if isinstance(process, PostAction):
        return PostAction(
            {**process.lives, **{str(submodel.stratum): change(submodel) for submodel in submodels}}
        )
    return change(submodels[0]) if submodels else process


def is_parametric(process: Process) -> bool:
    lives = process.lives.values() if isinstance(process, PostAction) else [process]
    return all(isinstance(model, ParametricModel) for model in lives)


def job_model(histories: Histories, options: FitOptions) -> tuple[Histories, Fit]:
    """A `duration` fit keeps no process, so this fits it again, to the jobs laid end to end."""
    jobs = jobs_end_to_end(histories, Kind[(options.action or "repair").upper()], options.covariates or ())
    return jobs, fit_since_action(jobs, plain(options), no_progress)


def plain(options: FitOptions) -> FitOptions:
    """The options of a finished fit, for fitting the same model again at least cost."""
    return replace(options, intervals="wald", selection=None, modes=None)

"""Forecasts and backtests of a whole site. As in a review, each class of devices gets a fit of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

import mendwise
from mendwise.arrays import Ints
from mendwise.errors import InsufficientData, InvalidInput, MendwiseError
from mendwise.histories import Histories, cutting
from mendwise.histories.quality.doubts import DataIssue
from mendwise.histories.units import HOURS_PER_UNIT
from mendwise.models.options import Progress, part_of
from mendwise.planning.backtests.results import Backtest
from mendwise.planning.forecasts.results import Forecast
from mendwise.planning.reviews.options import MOST_GROUPS
from mendwise.planning.reviews.site import NO_VALUE, WHOLE_FLEET
from mendwise_service.core.problems import Problem
from mendwise_service.reports.schemas import BacktestOrder, ForecastOrder

Result = TypeVar("Result")

_FITTING = 0.7


@dataclass(frozen=True, kw_only=True)
class ByGroup(Generic[Result]):
    """A result for each group of like devices."""

    results: dict[str, Result]
    """By the value of `group_by` that a group's devices share, or `all`."""
    group_by: str | None = None
    """The attribute by which devices were grouped. Null if all were taken as alike."""
    left_out: dict[str, str] = field(default_factory=dict)
    """By group, why it has no result."""
    data_quality: tuple[DataIssue, ...] = ()
    """What in the record weakens the results."""


@dataclass(frozen=True, eq=False)
class Groups:
    histories: Histories
    group_by: str | None
    members: Mapping[str, Ints]

    def of(self, name: str) -> Histories:
        return self.histories.take(self.members[name]) if len(self.members) > 1 else self.histories

    def assemble(self, outcomes: Mapping[str, Result | Problem]) -> ByGroup[Result]:
        """Only if no group has a result is that an error."""
        problems = {name: each for name, each in outcomes.items() if isinstance(each, Problem)}
        if len(problems) == len(outcomes):
            first = next(iter(problems.values()))
            raise InsufficientData(first.code, first.detail)
        return ByGroup(
            results={name: each for name, each in outcomes.items() if not isinstance(each, Problem)},
            group_by=self.group_by,
            left_out={name: problem.detail for name, problem in problems.items()},
            data_quality=self.histories.quality,
        )

    def in_turn(self, work: Callable[[str, Progress], Result], progress: Progress) -> ByGroup[Result]:
        outcomes: dict[str, Result | Problem] = {}
        for done, name in enumerate(self.members):
            try:
                share = part_of(progress, done / len(self.members), (done + 1) / len(self.members))
                outcomes[name] = work(name, share)
            except MendwiseError as error:
                outcomes[name] = Problem.from_error(error)
        return self.assemble(outcomes)


def groups_of(histories: Histories, order: ForecastOrder | BacktestOrder) -> Groups:
    histories = cutting.where(histories, order.where)
    if not histories.device_count:
        raise InsufficientData("no_devices", "This fleet has no devices. Send or import its history first.")
    if (group_by := order.group_by or cutting.class_attribute(histories)) is None:
        return Groups(histories, None, {WHOLE_FLEET: np.arange(histories.device_count)})
    members = {name or NO_VALUE: devices for name, devices in cutting.groups(histories, group_by).items()}
    if len(members) > MOST_GROUPS:
        raise InvalidInput.at("/group_by", f"{group_by!r} makes over {MOST_GROUPS:,} groups. Choose another.")
    return Groups(histories, group_by, members)


def forecast_group(order: ForecastOrder, groups: Groups, name: str, progress: Progress) -> Forecast:
    histories = groups.of(name)
    fit = mendwise.fit(histories, order.fit.to_options(), part_of(progress, 0, _FITTING))
    options = order.to_options(order.horizon or usual_horizon(groups.histories))
    return mendwise.forecast(fit, histories, options, part_of(progress, _FITTING, 1))


def backtest_group(order: BacktestOrder, groups: Groups, name: str, progress: Progress) -> Backtest:
    return mendwise.backtest(groups.of(name), order.to_options(), progress)


def usual_horizon(histories: Histories) -> float:
    """A year, unless the records are short or count usage: then about a third of their length."""
    watched = histories.exit - histories.entry
    third = float(f"{np.median(watched[watched > 0]) / 3:.1g}") if (watched > 0).any() else 1.0
    if not histories.hours_per_unit:
        return third
    year = round(HOURS_PER_UNIT["years"] / histories.hours_per_unit)
    return year if year <= 2 * third else third

"""The planned work that falls due, and what it and the failures cost."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from mendwise.arrays import Floats
from mendwise.errors import Notice
from mendwise.histories import Kind
from mendwise.histories.reading import local_time
from mendwise.histories.units import MICROSECONDS_PER_HOUR
from mendwise.models.report import finite
from mendwise.planning.forecasts.failures import Failures
from mendwise.planning.forecasts.results import Period, TaskForecast
from mendwise.planning.scenarios.prices import Jobs, Price

PLANNED_REPLACEMENT = "planned replacement"
_LONGEST_DATED_HOURS = 1e7


@dataclass(frozen=True, eq=False)
class Budget:
    """Prices are NaN where they are unknown."""

    failures: Failures
    horizon: float
    failures_by_mode: Mapping[str, float]

    @property
    def jobs(self) -> Jobs:
        return self.failures.setting.scenarios.jobs

    def mode_price(self, mode: str) -> float:
        return self._price(self.jobs.by_mode.get(mode, self.jobs.by_kind[Kind.REPAIR]))

    @cached_property
    def tasks(self) -> tuple[TaskForecast, ...]:
        jobs, tasks = self.jobs, self.failures.setting.planned.tasks
        finds = {task.name: len(jobs.finds_of(task)) / len(task.events) for task in tasks}
        return tuple(
            TaskForecast(
                task=name,
                pms=float(visits.sum()),
                defects_found=float(visits.sum() * finds.get(name, 0.0)),
                cost=finite(visits.sum() * price),
            )
            for name, (visits, price) in self._planned.items()
        )

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        failures = self.failures.by_period
        pms = sum((visits for visits, _ in self._planned.values()), np.zeros(len(failures)))
        priced = [count * price for count, price in self._lines.values() if not np.isnan(price)]
        costs = np.sum(priced, axis=0) if priced else np.full(len(failures), np.nan)
        ends = self.horizon * np.arange(1, len(failures) + 1) / len(failures)
        return tuple(
            Period(
                until=float(end),
                until_date=self._date_of(end),
                failures=float(failed),
                pms=float(planned),
                cost=finite(cost),
            )
            for end, failed, planned, cost in zip(ends, failures, pms, costs, strict=True)
        )

    def notices(self) -> Iterator[Notice]:
        missing = [name for name, (_, price) in self._lines.items() if np.isnan(price)]
        if 0 < len(missing) < len(self._lines):
            listed = ", ".join(missing[:5]) + ", ..." * (len(missing) > 5)
            message = f"The costs leave out {listed}, for want of a price. Give it in `costs`."
            yield Notice("costs_incomplete", message)
        if self.jobs.downtime_hour and np.isnan(self.jobs.hours[Kind.REPAIR]):
            message = "No repair records its downtime, so the costs leave that out. Give `repair_hours`."
            yield Notice("costs_incomplete", message)

    @cached_property
    def _lines(self) -> dict[str, tuple[Floats, float]]:
        """Each kind of work: how much of it falls in each period, and its price."""
        price = self._price(self.jobs.by_kind[Kind.REPAIR])
        if (expected := sum(self.failures_by_mode.values())) > 0:
            price = sum(n * self.mode_price(mode) for mode, n in self.failures_by_mode.items()) / expected
        planned = {f"the task {name!r}": line for name, line in self._planned.items()}
        return {"the failures": (self.failures.by_period, price)} | planned

    @cached_property
    def _planned(self) -> dict[str, tuple[Floats, float]]:
        failures, work, count = self.failures, self.failures.setting.planned, len(self.failures.by_period)
        operating = failures.averaged([means.operating for means in failures.means])
        so_far = [
            work.visits(failures.devices, operating * end / count).sum(axis=0) for end in range(count + 1)
        ]
        planned = {
            task.name: (visits, self._price(self.jobs.of_visit(task)))
            for task, visits in zip(work.tasks, np.diff(so_far, axis=0).T, strict=True)
        }
        replacements = failures.replacements_by_period, self._price(self.jobs.by_kind[Kind.REPLACEMENT])
        planned.setdefault(PLANNED_REPLACEMENT, replacements)
        return {name: line for name, line in planned.items() if line[0].any()}

    def _price(self, price: Price) -> float:
        """With the cost of its downtime, as far as that is known."""
        return self.jobs.cost_of(Price(price.cost, float(np.nan_to_num(price.hours))))

    def _date_of(self, time: float) -> date | None:
        histories, hours = self.jobs.histories, time * (self.jobs.hours_per_unit or np.inf)
        if np.isnat(start := np.fmax.reduce(histories.exit_date[self.failures.devices])):
            return None
        if hours > _LONGEST_DATED_HOURS:
            return None
        return local_time(
            start + np.timedelta64(round(hours * MICROSECONDS_PER_HOUR), "us"), histories.timezone
        ).date()

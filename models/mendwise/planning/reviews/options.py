"""What a caller can ask of a review."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields

from mendwise.errors import Fault, InvalidInput, json_pointer
from mendwise.planning.options import Costs, a_share, at_least_zero, one_of, positive
from mendwise.planning.reviews.results import Review
from mendwise.planning.schedules.options import Cmms

MOST_GROUPS = 5000
MOST_TASKS = 200
"""In one group."""
MOST_ROWS = 50_000
"""Pairs of a group and a task."""


@dataclass(frozen=True, kw_only=True)
class TaskOptions:
    """What the caller knows about one task, in every group that has it."""

    cost: float | None = None
    """What doing it once costs, in place of the mean of its recorded costs."""
    serves: Sequence[str] | None = None
    """The failure modes that it acts on. An empty list says that it prevents no failure."""
    required: bool = False
    """Law, warranty or safety demands it, so it is never made less frequent."""
    max_interval: float | None = None
    """The longest interval that it may have."""
    min_availability: float | None = None
    """Marks a test for hidden failures, which gets the longest interval that keeps this mean availability."""


@dataclass(frozen=True, kw_only=True)
class ReviewOptions:
    """Times are operating times in the fleet's unit."""

    group_by: str | None = None
    """The attribute that says which devices are alike. By default, the one named class or the like."""
    costs: Costs = field(default_factory=Costs)
    """Prices in place of the recorded ones."""
    tasks: Mapping[str, TaskOptions] = field(default_factory=dict)
    """What is known about tasks, by name."""
    visit_cost: float | None = None
    """Paid once for each stop, however many tasks are done. Intervals become multiples of the shortest."""
    horizon: float | None = None
    """The operating time over which cost is counted."""
    discount_rate: float | None = None
    """A yearly rate, such as 0.08, by which later costs count for less."""
    cmms: Cmms | None = None
    """Advise only intervals that this system can store."""
    repair_hours: float | None = None
    """The mean downtime of a repair, in place of the recorded ones."""
    pm_hours: float | None = None
    """The downtime of a PM, in place of the recorded ones."""
    usage_per_day: float | None = None
    """Turns a usage unit into time. By default, each group's usage on record."""
    seed: int = 0
    """The same seed gives the same review."""
    previous: Review | None = None
    """An earlier review of this fleet. Its advice stands unless other advice is clearly better."""

    def of_task(self, name: str) -> TaskOptions:
        return self.tasks.get(name) or TaskOptions()

    def check(self) -> None:
        """Raise `InvalidInput` for what is wrong whatever the data."""
        if faults := list(self._faults()):
            raise InvalidInput(faults)

    def _faults(self) -> Iterator[Fault]:
        for cost in fields(Costs):
            yield from at_least_zero(f"costs/{cost.name}", getattr(self.costs, cost.name))
        for name in ("visit_cost", "discount_rate", "repair_hours", "pm_hours"):
            yield from at_least_zero(name, getattr(self, name))
        yield from positive("horizon", self.horizon)
        yield from positive("usage_per_day", self.usage_per_day)
        yield from one_of("cmms", self.cmms, Cmms)
        if self.seed < 0:
            yield Fault("/seed", "`seed` is not negative.")
        for name, task in self.tasks.items():
            yield from (Fault(json_pointer("tasks", name) + f.pointer, f.detail) for f in _task_faults(task))


def _task_faults(task: TaskOptions) -> Iterator[Fault]:
    yield from at_least_zero("cost", task.cost)
    yield from positive("max_interval", task.max_interval)
    yield from a_share("min_availability", task.min_availability)
    if isinstance(task.serves, str):
        yield Fault("/serves", "`serves` is a list of failure modes.")

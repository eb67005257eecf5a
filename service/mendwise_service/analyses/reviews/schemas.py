"""What a caller can ask of a review."""

from typing import Annotated, Any

from pydantic import Field

from mendwise.planning.calendars.options import CalendarOptions
from mendwise.planning.options import Costs
from mendwise.planning.reviews.options import MOST_ROWS, ReviewOptions, TaskOptions
from mendwise.planning.reviews.results import Review
from mendwise.planning.schedules.options import Cmms
from mendwise_service.analyses.fits.schemas import Seed, Share
from mendwise_service.analyses.planning.schemas import Amount, CostsRequest, CrewRequest, Positive
from mendwise_service.core.api.schemas import Id, RequestModel, with_example
from mendwise_service.histories.events.schemas import Label


class TaskRequest(RequestModel):
    """What you know about one task, in every group that has it."""

    cost: Amount | None = None
    """What doing it once costs, in place of the mean of its recorded costs."""
    serves: Annotated[list[Label], Field(max_length=1000)] | None = None
    """The failure modes that it acts on. An empty list says that it prevents no failure."""
    required: bool = False
    """Law, warranty or safety demands it, so it is never made less frequent."""
    max_interval: Positive | None = None
    """The longest interval that it may have."""
    min_availability: Share | None = None
    """Marks a test for hidden failures, which gets the longest interval that keeps this mean availability."""


class StandingReviewRequest(RequestModel):
    """Times are operating times in the fleet's unit."""

    model_config = with_example(group_by="class", tasks={"Relief valve test": {"required": True}})

    group_by: Id | None = None
    """The attribute that says which devices are alike. By default, the one named class or the like."""
    costs: CostsRequest = CostsRequest()
    """Prices in place of the recorded ones."""
    tasks: dict[Label, TaskRequest] = Field(default={}, max_length=MOST_ROWS)
    """What you know about tasks, by name."""
    visit_cost: Amount | None = None
    """Paid once for each stop, however many tasks are done. Intervals become multiples of the shortest."""
    horizon: Positive | None = None
    """The operating time over which cost is counted."""
    discount_rate: Annotated[float, Field(ge=0, le=1)] | None = None
    """A yearly rate, such as 0.08, by which later costs count for less."""
    cmms: Cmms | None = None
    """Advise only intervals that this system can store."""
    repair_hours: Amount | None = None
    """The mean downtime of a repair, in place of the recorded ones."""
    pm_hours: Amount | None = None
    """The downtime of a PM, in place of the recorded ones."""
    usage_per_day: Positive | None = None
    """Turns a usage unit such as km into time. By default, each group's usage on record."""
    seed: Seed = 0
    """The same seed gives the same review."""

    def to_options(self, previous: Review | None = None) -> ReviewOptions:
        nested: dict[str, Any] = {
            "costs": Costs(**self.costs.model_dump()),
            "tasks": {name: TaskOptions(**task.model_dump()) for name, task in self.tasks.items()},
            "previous": previous,
        }
        return ReviewOptions(**self.model_dump() | nested)


class ReviewRequest(StandingReviewRequest):
    """Times are operating times in the fleet's unit."""

    previous: Id | None = None
    """An earlier review job of this fleet. Its advice stands unless other advice is clearly better."""


class ReviewCalendarRequest(CrewRequest):
    """Intervals and prices are the review's. Without crew hours, only the days limit the PMs."""

    model_config = with_example(start="2027-01-04", crew_hours_per_day=16)

    usage_per_day: Positive | None = None
    """For a fleet that ages in a usage unit such as km."""

    def to_options(self) -> CalendarOptions:
        return CalendarOptions(**self.model_dump(exclude={"review"}))


class ReviewCalendarJobRequest(ReviewCalendarRequest):
    """The request for a review's calendar, as its job holds it."""

    model_config = with_example(review="5f0c1b7e9a2d4c6f8b3e7d1a0c9f4e2b", start="2027-01-04")

    review: Id
    """The review whose advice is dated."""

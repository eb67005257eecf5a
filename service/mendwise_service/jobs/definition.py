"""What a feature defines to add a kind of job. See `fits` for the shortest example."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from pydantic import BaseModel

from mendwise.histories import Histories
from mendwise.models.fit import Fit
from mendwise_service.core.features import feature_modules
from mendwise_service.core.problems import Problem

Request = TypeVar("Request", bound=BaseModel)
Result = TypeVar("Result")
Value = TypeVar("Value")


class JobContext(Protocol):
    """What a running job can ask for. Nothing is loaded until it does."""

    @property
    def seed(self) -> int:
        """The request's `seed`, else that of the fit it builds on, else 0."""

    @property
    def histories(self) -> Histories:
        """The fleet as it was when the job was accepted. Later jobs share these arrays."""

    @property
    def fit(self) -> Fit:
        """The stored fit that the job builds on."""

    @property
    def parts(self) -> Sequence[Any | Problem]:
        """For a kind that has `Parts`: each one's result, or why it has none, in order."""

    def result_of(self, job_id: str) -> str:
        """That of an earlier job, as JSON."""

    def shared(self, build: Callable[[], Value]) -> Value:
        """What all the parts of this job need. A process builds it once, however many of them it runs."""

    def stage(self, name: str) -> None:
        """Say what the job is doing now, in a few words for people, such as "Fitting models"."""

    def progress(self, share: float) -> None:
        """Report the share of the job that is done, as often as is convenient."""

    def keep_fit(self, fit: Fit) -> None:
        """Store this fit under the job's id if the job succeeds."""


@dataclass(frozen=True, eq=False)
class Parts(Generic[Request, Result]):
    """Work that all workers share before a kind's `run`, which finds the results in `JobContext.parts`."""

    stage: str
    """The job's stage meanwhile."""
    result: type[Result]
    count: Callable[[Request, JobContext], int]
    run: Callable[[Request, JobContext, int], Result]
    """Given a part's number, from 0. Its result must not depend on which process runs it."""


@dataclass(frozen=True, eq=False)
class JobKind(Generic[Request, Result]):
    """Define it at the top level of a feature's `kinds` module."""

    name: str
    request: type[Request]
    result: type[Result]
    """A dataclass or a pydantic model."""
    run: Callable[[Request, JobContext], Result]
    """Called in a child process. A `MendwiseError` becomes the failed job's `error`."""
    is_long: Callable[[Request], bool] = lambda _: False
    """Whether a request is sure to take long. Others are found out by running them."""
    example: dict[str, Any] | None = None
    """A result to show in OpenAPI."""
    parts: Parts[Request, Any] | None = None


def job_kinds(features: Iterable[str]) -> dict[str, JobKind[Any, Any]]:
    defined = (value for module in feature_modules(features, "kinds") for value in vars(module).values())
    return {kind.name: kind for kind in defined if isinstance(kind, JobKind)}

"""Refusing a request whose axes are each within their limits, but whose product is not."""

from mendwise.errors import MendwiseError
from mendwise.wording import figure

MOST_SECONDS = 900.0


def limit_work(work: float, most: float, job: str, cure: str) -> None:
    if work > most:
        detail = f"This {job} is about {figure(max(work / most, 1.1))} times the work that one job may take."
        raise MendwiseError("too_much_work", f"{detail} {cure}")


def limit_seconds(seconds: float, job: str, cure: str) -> None:
    """`seconds` is an estimate of CPU time on an ordinary core."""
    limit_work(seconds, MOST_SECONDS, job, cure)

"""Refusing a request whose axes are each within their limits, but whose product is not."""

from mendwise.errors import MendwiseError
from mendwise.wording import figure


class TooMuchWork(MendwiseError):
    """Unlike a lack of data, this is the caller's to mend, so no search or backtest skips past it."""


def limit_work(work: float, most: float, job: str, cure: str) -> None:
    if work > most:
        detail = f"This {job} is about {figure(max(work / most, 1.1))} times the work that one job may take."
        raise TooMuchWork("too_much_work", f"{detail} {cure}")

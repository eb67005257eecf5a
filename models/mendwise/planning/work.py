"""How long one planning job may be expected to take."""

from mendwise.work import limit_work

MOST_SECONDS = 900.0


def limit_seconds(seconds: float, job: str, cure: str) -> None:
    """`seconds` is an estimate of CPU time on an ordinary core."""
    limit_work(seconds, MOST_SECONDS, job, cure)

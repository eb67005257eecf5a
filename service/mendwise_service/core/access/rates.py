"""A limit on each caller's rate of requests, kept by each API process for itself."""

from time import monotonic

_BURST_SECONDS = 10
_MOST_CALLERS = 10_000


class RateLimiter:
    """Each request books 1/rate seconds, and a caller may book up to `_BURST_SECONDS` ahead."""

    def __init__(self) -> None:
        self._booked_until: dict[str, float] = {}

    def seconds_to_wait(self, caller: str, rate: float) -> float:
        """Zero if this request may go ahead, and then it is counted."""
        now = monotonic()
        booked = max(self._booked_until.pop(caller, now), now)
        wait = max(booked - now - _BURST_SECONDS, 0)
        self._booked_until[caller] = booked if wait else booked + 1 / rate
        if len(self._booked_until) > _MOST_CALLERS:
            del self._booked_until[next(iter(self._booked_until))]
        return wait

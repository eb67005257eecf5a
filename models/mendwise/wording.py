"""Numbers as they are said in a sentence."""

from collections.abc import Sequence

import numpy as np

_MOST_LISTED = 8
_PLAIN_PLURALS = ("hours", "days", "weeks", "months", "years", "cycles", "miles", "starts")


def figure(value: float) -> str:
    """Three significant digits or the whole number, whichever says more."""
    if abs(value) >= 100:
        return f"{value:,.0f}" if abs(value) < 1e12 else f"{value:.3g}"
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def rough(value: float) -> str:
    """Two significant digits, which is all that an estimate of money deserves."""
    return figure(float(f"{value:.2g}") + 0.0)


def percent(share: float) -> str:
    """Never rounded to a certainty."""
    if 0.995 <= share <= 1 + 1e-9:
        return "over 99%"
    return "under 1%" if 0 <= share < 0.005 else f"{share:.0%}"


def uptime(share: float) -> str:
    """An availability, with enough digits to show what is lost."""
    digits = int(np.clip(np.ceil(-np.log10(max(1 - share, 1e-8))), 1, 6))
    return f"{100 * share:.{digits}f}".rstrip("0").rstrip(".") + "%"


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def singular(unit: str) -> str:
    """A caller may name any unit, so one that is not known stays as it is."""
    return unit.removesuffix("s") if unit in _PLAIN_PLURALS else unit


def duration(time: float, unit: str) -> str:
    """To follow "every" or "after"."""
    number = f"{time:,.0f}" if 20 <= time < 100 else figure(float(f"{time:.2g}") if time < 20 else time)
    return f"{number} {singular(unit) if number == '1' else unit}"


def first_of(shown: Sequence[str], count: int) -> str:
    """As in "a, b and 7 more", where `shown` are the first of `count`."""
    return ", ".join(shown) + f" and {count - len(shown):,} more" * (count > len(shown))


def listed(names: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c", cut short where there are many."""
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], f"{len(names) - _MOST_LISTED + 1:,} more"]
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)

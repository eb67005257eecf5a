"""Axes with round ticks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date

Values = Iterable[float | None]

_MOST_STEPS = 5
_LARGEST = 1e100


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: tuple[tuple[float, str], ...]
    is_log: bool = False

    def share(self, value: float) -> float:
        """0 at the axis's start and 1 at its end. What lies far outside is brought near."""
        scale: Callable[[float], float] = (lambda x: math.log(max(x, 1e-300))) if self.is_log else float
        return min(max((scale(value) - scale(self.low)) / (scale(self.high) - scale(self.low)), -50), 50)


def linear(
    title: str, values: Values, *, percent: bool = False, whole: bool = False, snug: bool = False
) -> Axis:
    """It ends on round numbers, or if `snug` with the values. `whole` keeps the ticks to integers."""
    known = [value for value in values if value is not None and abs(value) < _LARGEST] or [0.0]
    low, high = min(known), max(known)
    if high - low <= 1e-9 * abs(high) + 1e-100:
        low, high = (high - 0.01, high) if percent and high > 0.5 else (low, high + (abs(high) or 1))
    power = 10.0 ** math.floor(math.log10((high - low) / _MOST_STEPS))
    step = next(size * power for size in (1, 2, 5, 10, 20) if size * power * _MOST_STEPS >= high - low)
    step = max(step, 1) if whole else step
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    if not snug:
        low, high = first * step, max(last, first + 1) * step
    marks = [n * step for n in range(first, last + 1) if low - step * 1e-6 <= n * step <= high + step * 1e-6]
    return Axis(title, low, high, tuple((mark, _label(mark, step, percent)) for mark in marks))


def logarithmic(title: str, values: Values) -> Axis:
    known = [value for value in values if value is not None and 1 / _LARGEST < value < _LARGEST] or [1.0]
    low, high = min(known) / 1.15, max(known) * 1.15
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for sizes in ((1, 1.2, 1.5, 2, 3, 4, 5, 6, 7, 8, 9), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)):
        marks = [mark for power in powers for size in sizes if low <= (mark := size * 10.0**power) <= high]
        if len(marks) <= _MOST_STEPS + 2:
            break
    marks = marks[:: len(marks) // (_MOST_STEPS + 3) + 1]
    labels = (f"{mark:,.0f}" if 100 <= mark < 1e7 else f"{mark:.2g}" for mark in marks)
    return Axis(title, low, high, tuple(zip(marks, labels, strict=True)), is_log=True)


def dates(first: float, last: float) -> Axis:
    """Days are counted as `date.toordinal` counts them. Ticks lie at the starts of months or years."""
    start, end = (date.fromordinal(min(max(int(day), 1), date.max.toordinal())) for day in (first, last))
    months = range(12 * start.year + start.month - 1, 12 * end.year + end.month)
    step = next(n for n in (1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 24_000) if n * _MOST_STEPS >= len(months))
    marks = [date(month // 12, month % 12 + 1, 1) for month in months if month % step == 0]
    marks = [mark for mark in marks if mark.toordinal() >= first] or [start]
    ticks = tuple((mark.toordinal(), f"{mark:%Y}" if step >= 12 else f"{mark:%b %Y}") for mark in marks)
    return Axis("Date", first, max(last, first + 1), ticks)


def rows(labels: Sequence[str]) -> Axis:
    """Row n lies at n, and the first is at the top."""
    return Axis("", len(labels) - 0.5, -0.5, tuple(enumerate(labels)))


def _label(mark: float, step: float, percent: bool) -> str:
    mark, step = (mark * 100, step * 100) if percent else (mark, step)
    digits = max(-math.floor(math.log10(step) + 1e-9), 0)
    if digits > 5 or abs(mark) >= 1e9:
        text = f"{mark:.8g}"
    elif step >= 1e4 and mark:
        text = f"{mark / 1e6:g}M" if abs(mark) >= 1e6 else f"{mark / 1e3:g}k"
    else:
        text = f"{mark:,.{digits}f}"
    return text.replace("-", "\N{MINUS SIGN}") + "%" * percent

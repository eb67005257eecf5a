"""A chart's marks, placed on a square that the page stretches to any width. Text keeps its size."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mendwise_service.reports.charts.axes import Axis

SIDE = 1000
_ROW_HEIGHT = 24

Series = Sequence[float | None]
Point = tuple[float, float]


@dataclass
class Chart:
    """A `style` is a class of the style sheet. A mark with a `label` enters the legend."""

    title: str
    x: Axis
    y: Axis
    caption: str = ""
    has_rows: bool = False
    paths: list[tuple[str, str]] = field(default_factory=list)
    dots: list[tuple[str, str, str]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    @property
    def height(self) -> int:
        return max(_ROW_HEIGHT * len(self.y.ticks), 56) if self.has_rows else 190

    def across(self, value: float) -> str:
        return f"{self.x.share(value):.2%}"

    def down(self, value: float) -> str:
        return f"{1 - self.y.share(value):.2%}"

    def line(self, x: Series, y: Series, style: str = "line", label: str = "") -> None:
        self.strokes([_known(x, y)], style, label)

    def line_within_record(self, x: Sequence[float], y: Sequence[float], reach: float | None) -> None:
        """Beyond `reach` it is only a model's guess, and is drawn as one."""
        known = sum(reach is None or at <= reach * 1.01 for at in x)
        if reach is not None and known < len(x) and reach < self.x.high:
            self.band(
                [reach, self.x.high], [self.y.low] * 2, [self.y.high] * 2, "beyond", "Far beyond the record"
            )
            self.line(x[max(known - 1, 0) :], y[max(known - 1, 0) :], "guess")
        self.line(x[:known], y[:known])

    def trial(self, interval: float, seems_dearer: bool) -> None:
        """Where the line rises towards a trial, it would seem to speak against it."""
        self.vertical(interval, "trial", "Trial")
        if seems_dearer:
            self.caption = (
                f"{self.caption} A longer interval will probably save a little, but may cost much, and the "
                "line averages the two. The trial is to find out which."
            ).strip()

    def bars(
        self, spans: Iterable[Point], heights: Sequence[float], style: str = "bar", label: str = ""
    ) -> None:
        sized = zip(spans, heights, strict=True)
        self.strokes(([(a, 0), (a, top), (b, top), (b, 0)] for (a, b), top in sized if top), style, label)

    def steps(self, x: Series, y: Series, style: str = "line", label: str = "") -> None:
        points = _known(x, y)
        levels = [level for _, level in points[:1] + points]
        corners = (((at, before), (at, after)) for (at, after), before in zip(points, levels, strict=False))
        self.strokes([[point for pair in corners for point in pair]], style, label)

    def band(self, x: Series, lower: Series, upper: Series, style: str = "band", label: str = "") -> None:
        self.strokes([_known(x, lower) + _known(x, upper)[::-1]], style, label)

    def vertical(self, x: float, style: str = "guide", label: str = "") -> None:
        self.line([x, x], [self.y.low, self.y.high], style, label)

    def horizontal(self, y: float, style: str = "guide", label: str = "") -> None:
        self.line([self.x.low, self.x.high], [y, y], style, label)

    def points(self, x: Series, y: Series, style: str = "dot", label: str = "") -> None:
        inside = [(a, b) for a, b in _known(x, y) if _is_on(self.x, a) and _is_on(self.y, b)]
        self.dots += [(self.across(a), self.down(b), style) for a, b in inside]
        if label and inside:
            self.legend[label] = style

    def strokes(self, strokes: Iterable[Sequence[Point]], style: str, label: str = "") -> None:
        drawn = ("M" + " ".join(map(self._place, stroke)) for stroke in strokes if stroke)
        if path := "".join(drawn):
            self.paths.append((path, style))
            self.legend |= {label: style} if label else {}

    def _place(self, point: Point) -> str:
        return f"{self.x.share(point[0]) * SIDE:.1f},{(1 - self.y.share(point[1])) * SIDE:.1f}"


def _known(x: Series, y: Series) -> list[Point]:
    return [(a, b) for a, b in zip(x, y, strict=True) if a is not None and b is not None]


def _is_on(axis: Axis, value: float) -> bool:
    return -1e-6 <= axis.share(value) <= 1 + 1e-6

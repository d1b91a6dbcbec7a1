"""Where the marks of a small plot go. The page draws them as SVG several times a second."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tidecal.messages import Text

# The frame, inside a view box of 640 by 270.
_LEFT, _RIGHT, _TOP, _BOTTOM = 72, 622, 14, 218
_MAX_MARKED = 60


@dataclass(frozen=True)
class Dot:
    x: float
    y: float
    struck: bool = False


@dataclass(frozen=True)
class Curve:
    name: str
    path: str
    marks: tuple[Dot, ...]


@dataclass(frozen=True)
class Plot:
    x_title: Text
    y_unit: str
    # (place, label)
    x_ticks: tuple[tuple[float, str], ...]
    y_ticks: tuple[tuple[float, str], ...]
    curves: tuple[Curve, ...]


class _Axis:
    def __init__(self, low: float, high: float, start: int, end: int, whole: bool = False) -> None:
        from matplotlib.ticker import MaxNLocator

        if high - low <= 1e-9 * abs(high):
            margin = 1 if whole else abs(high) / 1000 or 1
            low, high = low - (0 if whole else margin), high + margin
        locator = MaxNLocator(10 if whole else 6, steps=[1, 2, 5, 10], integer=whole)
        self._values = [float(each) + 0.0 for each in locator.tick_values(low, high)]
        self._start, self._end = start, end

    def place(self, value: float) -> float:
        low, high = self._values[0], self._values[-1]
        return round(self._start + (self._end - self._start) * (value - low) / (high - low), 1)

    def ticks(self) -> tuple[tuple[float, str], ...]:
        decimals = max(0, -math.floor(math.log10(self._values[1] - self._values[0]) + 1e-6))
        return tuple((self.place(each), f"{each:.{decimals}f}") for each in self._values)


def plot_of(
    series: Mapping[str, Sequence[Dot]],
    x_title: Text,
    y_unit: str,
    *,
    x_range: tuple[float, float] | None = None,
    counted: bool = False,
) -> Plot | None:
    """A level that is NaN leaves a gap. A struck reading is marked, and the line passes it by."""
    known = [dot for dots in series.values() for dot in dots if math.isfinite(dot.y)]
    if not known:
        return None
    xs, ys = [dot.x for dot in known], [dot.y for dot in known]
    across = _Axis(*(x_range or (min(xs), max(xs))), _LEFT, _RIGHT, whole=counted)
    margin = (max(ys) - min(ys)) / 20
    up = _Axis(min(ys) - margin, max(ys) + margin, _BOTTOM, _TOP)
    curves = []
    for name, dots in series.items():
        path, marks, pen = [], [], "M"
        for dot in dots:
            if not math.isfinite(dot.y):
                pen = "M"
                continue
            marks.append(mark := Dot(across.place(dot.x), up.place(dot.y), dot.struck))
            if not dot.struck:
                path.append(f"{pen}{mark.x} {mark.y}")
                pen = "L"
        marked = x_range is None and len(marks) <= _MAX_MARKED
        curves.append(Curve(name, "".join(path), tuple(m for m in marks if marked or m.struck)))
    return Plot(x_title, y_unit, across.ticks(), up.ticks(), tuple(curves))

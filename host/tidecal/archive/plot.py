"""The plot of an instrument's history: a panel for each procedure, a colour for each point."""

import datetime
from collections.abc import Sequence
from itertools import groupby
from statistics import fmean
from typing import TYPE_CHECKING, Any, Literal

from tidecal.archive.history import History, Track
from tidecal.archive.results import QUANTITIES
from tidecal.figures import INK, figure_bytes, new_figure
from tidecal.messages import Language, Text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_NAMED_POINTS = 10
_MAX_PANELS = 12
_DIRECTIONS = {"rising": " ↑", "falling": " ↓", None: ""}


def history_figure(history: History, language: Language, format: Literal["svg", "png"]) -> bytes:
    from matplotlib.dates import AutoDateLocator, DateFormatter

    grouped = groupby(history.tracks, lambda t: (t.simulated, t.procedure, t.unit, t.quantity))
    panels = [list(tracks) for _, tracks in grouped][:_MAX_PANELS]
    figure = new_figure(7.5, 0.6 + (2.9 if len(panels) < 3 else 2.0) * len(panels))
    column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
    for axes, tracks in zip(column, panels, strict=True):
        _panel(axes, history.serial, tracks, language)
    figure.align_ylabels()
    days = [_day(each.date) for track in history.tracks for each in track.observations]
    margin = max(30.0, 0.05 * (max(days) - min(days)))
    bottom = column[-1]
    bottom.set_xlim(min(days) - margin, max(days) + margin)
    locator: Any = AutoDateLocator
    formatter: Any = DateFormatter
    bottom.xaxis.set_major_locator(locator(minticks=3, maxticks=7))
    bottom.xaxis.set_major_formatter(formatter("%Y-%m-%d"))
    key = Text(
        "Bars: U.  Hollow: not certified.  Square: as left.  Line: drift.  Dashed: adjusted.",
        "误差棒：U　空心：未出证　方形：调整后　实线：漂移　虚线：调整",
    )
    bottom.set_xlabel(f"{key.zh}\n{key.en}" if language == "zh-en" else key.say(language))
    return figure_bytes(figure, format)


def _day(date: datetime.date) -> float:
    """matplotlib counts days from 1970."""
    return (date - datetime.date(1970, 1, 1)).days


def _panel(axes: "Axes", serial: str, tracks: Sequence[Track], language: Language) -> None:
    from matplotlib import colormaps

    first, named = tracks[0], len(tracks) <= _MAX_NAMED_POINTS
    for index, track in enumerate(tracks):
        colour = f"C{index}" if named else colormaps["viridis"](index / len(tracks))
        _draw(axes, track, INK if len(tracks) == 1 else colour)
        # With many points the colours run in order, so a few of them explain the rest.
        shown = named or index % (len(tracks) // 6 + 1) == 0
        if track.point is not None and shown:
            label = track.point_label + _DIRECTIONS[track.direction]
            axes.plot([], [], "o-", color=INK if len(tracks) == 1 else colour, label=label)
    for date in first.adjustments:
        axes.axvline(_day(date), color="grey", linestyle="--", linewidth=0.8)
    axes.axhline(0, color="black", linewidth=0.6)
    mark = Text("  (SIMULATED)", "（模拟数据）").say(language) if first.simulated else ""
    quantity = f", {QUANTITIES[first.quantity].say(language)}" if first.quantity else ""
    axes.set_title(f"{serial}: {first.procedure}{quantity}{mark}", loc="left")
    axes.set_ylabel(f"{Text('Error', '误差').say(language)} / {first.unit}")
    if any(track.point is not None for track in tracks):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw(axes: "Axes", track: Track, colour: Any) -> None:
    for each in track.observations:
        axes.errorbar(
            _day(each.date),
            each.result.error,
            each.result.U,
            marker="s" if each.result.stage == "as-left" else "o",
            markersize=5,
            color=colour,
            markerfacecolor=colour if each.certificate else "white",
            elinewidth=0.8,
            capsize=2,
        )
    fitted = [each for each in track.stretches() if each[0].date != each[-1].date]
    for stretch, drift in zip(fitted, track.drifts, strict=True):
        middle = fmean(_day(each.date) for each in stretch)
        level = fmean(each.result.error for each in stretch)
        ends = [_day(drift.first), _day(drift.last)]
        errors = [level + drift.per_day * (day - middle) for day in ends]
        axes.plot(ends, errors, color=colour, linewidth=1)

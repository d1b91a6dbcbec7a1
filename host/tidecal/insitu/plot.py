"""The Van de Casteele diagram, with the levels, the difference and the residuals against time."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from tidecal.figures import INK, LIMIT, SECOND, figure_bytes, new_figure
from tidecal.insitu.result import Comparison, Floats, Trace
from tidecal.insitu.wording import utc
from tidecal.messages import Language, Text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "#8b98a8"


def _label(en: str, zh: str, language: Language, unit: str = "") -> str:
    return Text(en, zh).say(language) + (f" / {unit}" if unit else "")


def _dots(axes: "Axes", x: Any, y: Floats, colour: str, label: str = "") -> None:
    """Dots, never lines, so that a gap stays a gap. Many dots become one picture in an SVG."""
    size = float(np.clip(45 / np.sqrt(len(y) + 1), 1.0, 4.5))
    style: dict[str, Any] = {"markersize": size, "markeredgewidth": 0, "rasterized": len(y) > 500}
    axes.plot(x, y, "o", color=colour, alpha=float(np.clip(4000 / len(y), 0.3, 1)), **style)
    if label:
        axes.plot(x[:0], y[:0], "o", color=colour, markersize=3, label=label)


def _legend(axes: "Axes") -> None:
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderpad=0, borderaxespad=0.3,
        handletextpad=0.2, columnspacing=0.8, fontsize="small",
    )  # fmt: skip


def _diagram(axes: "Axes", trace: Trace, language: Language) -> None:
    rate = trace.rate_mm_per_s
    for which, colour, label in (
        (rate > 0, INK, _label("Rising", "涨潮", language)),
        (rate < 0, SECOND, _label("Falling", "落潮", language)),
        (rate == 0, _GREY, ""),
    ):
        if which.any():
            _dots(axes, trace.difference_mm[which], trace.reference_mm[which], colour, label)
    axes.set_xlabel(_label("Gauge − reference", "差值", language, "mm"))
    axes.set_ylabel(_label("Reference level", "参考水位", language, "mm"))
    axes.locator_params("x", nbins=5)
    axes.set_title(_label("Van de Casteele diagram", "范德卡斯特尔图", language), pad=16)
    if rate.any():
        _legend(axes)


def _time_axis(axes: "Axes", trace: Trace, language: Language) -> None:
    from matplotlib import dates

    if not trace.dated:
        axes.set_xlabel(_label("Time of recording", "记录时长", language, "h"))
        return
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    # Figures only, since the names of months would be in one language.
    days = ["%Y", "%Y-%m", "%m-%d", "%H:%M", "%H:%M", "%H:%M:%S"]
    formatter = dates.ConciseDateFormatter(  # type: ignore[no-untyped-call]
        locator,
        formats=days,
        zero_formats=["%Y", "%Y-%m", "%m-%d", "%m-%d", "%H:%M", "%H:%M"],
        show_offset=False,
    )
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(formatter)
    start, end = (utc(trace.time_s[each]).date() for each in (0, -1))
    until = f" – {end}" if end != start else ""
    axes.set_xlabel(f"{_label('Time', '时间', language)} (UTC), {start}{until}")


def comparison_figure(
    comparison: Comparison, language: Language, format: Literal["svg", "png"]
) -> bytes:
    trace = comparison.trace

    def on_axis(time_s: Floats) -> Any:
        if trace.dated:
            return (time_s * 1000).astype("datetime64[ms]")
        return (time_s - trace.time_s[0]) / 3600

    figure = new_figure(7.0, 4.6)
    grid = figure.add_gridspec(3, 2, width_ratios=(2, 3))
    _diagram(figure.add_subplot(grid[:, 0]), trace, language)
    levels = figure.add_subplot(grid[0, 1])
    differences, residuals = (figure.add_subplot(grid[row, 1], sharex=levels) for row in (1, 2))
    time = on_axis(trace.time_s)

    gauge_mm = trace.reference_mm + trace.difference_mm - comparison.offset_mm.value
    _dots(levels, time, gauge_mm, _GREY, _label("Gauge − offset", "示值 − 零点偏差", language))
    _dots(levels, time, trace.reference_mm, INK, _label("Reference", "参考", language))
    _dots(differences, time, trace.difference_mm, _GREY, _label("Difference", "差值", language))
    fitted_mm = trace.difference_mm - trace.residual_mm
    _dots(differences, time, fitted_mm, INK, _label("Fit", "拟合", language))
    _dots(residuals, time, trace.residual_mm, _GREY, _label("Residual", "残差", language))
    residuals.axhline(0, color=INK, linewidth=0.6)
    if len(trace.rejected_time_s):
        # One mark for each place on the axis, however many readings share it.
        grain_s = np.ptp(trace.time_s) / 1000
        marks = on_axis(np.unique(np.round(trace.rejected_time_s / grain_s)) * grain_s)
        residuals.plot(
            marks, np.full(len(marks), 0.04), "|", color=LIMIT, markersize=5,
            transform=residuals.get_xaxis_transform(), label=_label("Set aside", "剔除", language),
        )  # fmt: skip
    for axes in levels, differences, residuals:
        axes.set_ylabel("mm")
        axes.tick_params(labelbottom=axes is residuals)
        _legend(axes)
    _time_axis(residuals, trace, language)
    if comparison.provenance.simulated:
        figure.suptitle(_label("SIMULATED", "模拟数据", language), color=LIMIT, fontsize="medium")
    return figure_bytes(figure, format)

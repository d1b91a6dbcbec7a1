"""Error against point, with U and the maximum permissible error."""

import textwrap

from tidecal.budget.result import Budget, PointResult
from tidecal.certificate.contents import STAGES, plain
from tidecal.certificate.printed import DIRECTIONS
from tidecal.figures import INK, LIMIT, SECOND, figure_bytes, new_figure
from tidecal.messages import Language, Text

_MARKERS = {None: "o", "rising": "^", "falling": "v"}


def error_plot(budget: Budget, language: Language) -> bytes:
    """An SVG."""
    places = sorted({point.point or 0.0 for point in budget.points})
    width = (places[-1] - places[0]) or 1.0
    series: dict[tuple[str, str | None], list[PointResult]] = {}
    for point in budget.points:
        series.setdefault((point.stage, point.direction), []).append(point)
    figure = new_figure(6.6, 2.9 if len(places) > 1 else 2.1)
    # Without backgrounds, so that a watermark shows through.
    figure.set_frameon(False)
    axes = figure.add_subplot(facecolor="none")
    axes.axhline(0, color="#777777", linewidth=0.6)
    adjusted = len({stage for stage, _ in series}) > 1
    for order, ((stage, direction), points) in enumerate(series.items()):
        # Side by side, so that bars at one point do not hide each other.
        shift = (order - (len(series) - 1) / 2) * width * (0.008 if len(places) > 1 else 0.08)
        names = [STAGES[stage]] * adjusted + ([DIRECTIONS[direction]] if direction else [])
        names = names or [Text("Result", "校准结果")]
        axes.errorbar(
            [(point.point or 0.0) + shift for point in points],
            [point.error for point in points],
            [point.U for point in points],
            fmt=_MARKERS[direction],
            color=SECOND if adjusted and stage == "as-found" else INK,
            markersize=3.5,
            elinewidth=0.8,
            capsize=2,
            label=", ".join(each.say(language) for each in names) + " ± U",
        )
    limits = sorted({(p.point or 0.0, p.mpe) for p in budget.points if p.mpe is not None})
    if len(places) == 1:
        limits = [(x + side, mpe) for x, mpe in limits[:1] for side in (-0.5, 0.5)]
        axes.set_xlim(places[0] - 0.5, places[0] + 0.5)
        axes.set_xticks(places, [budget.points[0].reported.point])
    name = Text("MPE", "最大允许误差").say(language)
    for sign in (1, -1) if limits else ():
        xs, ys = zip(*((x, sign * mpe) for x, mpe in limits), strict=True)
        axes.plot(xs, ys, "--", color=LIMIT, linewidth=0.9, label=name if sign > 0 else None)
    axes.margins(y=0.12)
    if budget.points[0].point is not None:
        axes.set_xlabel(_axis_title(Text("Point", "校准点"), budget.point_unit, language))
    axes.set_ylabel(_axis_title(Text("E"), budget.unit, language))
    axes.set_title(
        textwrap.fill(plain(budget.measurand.say(language)), 80, max_lines=2), loc="left"
    )
    figure.legend(loc="outside lower center", ncols=2 if adjusted and language == "zh-en" else 3)
    return figure_bytes(figure, "svg")


def _axis_title(title: Text, unit: str, language: Language) -> str:
    words = title.say(language)
    return plain(f"{words}\xa0/\xa0{unit}" if unit else words)

"""What a reader of the results should know about them. Each caution is given once."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from tidecal.budget.method import Method
from tidecal.budget.result import PointResult
from tidecal.budget.student import two_tails
from tidecal.messages import Notice, Text, notice

MAX_OF_A_KIND = 20
# k = 2 stands for 95.45 %, and draws a warning below 93 %.
_COVERAGE_SHORTFALL = 0.0245
_SCATTER = ("repeatability", "resolution")


def _at(method: Method, points: Sequence[PointResult], everywhere: int) -> Text:
    if len(points) == everywhere:
        return Text(" at every point", "各点") if everywhere > 1 else Text("", "")
    names = list(dict.fromkeys(each.reported.point for each in points))
    listed = ", ".join(names[:10]) + (" ..." if len(names) > 10 else "")
    unit = method.procedure.point_unit
    return Text(f" at {listed} {unit}", f"在 {listed} {unit} 处，")


def _low_dof(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    promised = 1 - two_tails(float(method.k), math.inf)
    low = [p for p in points if 1 - two_tails(p.k, p.dof) < promised - _COVERAGE_SHORTFALL]
    if low and method.coverage_probability is None:
        worst, at = min(low, key=lambda each: each.dof), _at(method, low, len(points))
        covered, k = f"{100 * (1 - two_tails(worst.k, worst.dof)):.1f} %", worst.reported.k
        yield notice(
            "low-dof",
            f"The effective degrees of freedom are low{at.en}: with {worst.dof:.1f}, k = {k} "
            f'covers only {covered}. Take more readings, or set coverage_probability = "95 %".',
            f"{at.zh}有效自由度偏低：自由度为 {worst.dof:.1f} 时，k = {k} 的包含概率仅 {covered}。"
            '请增加读数，或设置 coverage_probability = "95 %"。',
        )


def _rounded_down(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    lowered = [each for each in points if float(each.reported.U) < (0.95 - 1e-12) * each.U]
    if lowered:
        worst = min(lowered, key=lambda each: float(each.reported.U) / each.U)
        at, loss = _at(method, lowered, len(points)), 100 * (1 - float(worst.reported.U) / worst.U)
        before, after = f"{worst.U:.3g}", f"{worst.reported.U} {method.procedure.unit}"
        yield notice(
            "rounded-down",
            f"Rounding lowers U by more than 5 %{at.en}: by as much as {loss:.2g} %, from "
            f'{before} to {after}. Set rounding = "up" to avoid it.',
            f"{at.zh}修约使 U 减小超过 5 %，最多 {loss:.2g} %（{before} 修约为 {after}）。"
            '可设置 rounding = "up"。',
        )


def _hidden_inputs(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    for source in method.sources:
        lines = [(p, c) for p in points for c in p.components if c.name == source.name]
        title = source.declared.title
        if source.negligible and any(c.contribution > p.u_c / 3 for p, c in lines):
            yield notice(
                "not-negligible",
                f'"{title.en}" is listed as negligible, but is more than a third of u_c. '
                f"Give {source.name} a value of your own to count it.",
                f"“{title.say('zh')}”被列为可忽略，但已超过 u_c 的三分之一。"
                f"另行给出 {source.name} 的值即可计入。",
            )
        if any(c.used and c.u and not c.c and not p.monte_carlo for p, c in lines):
            yield notice(
                "zero-sensitivity",
                f'"{title.en}" has a sensitivity of zero, so the linear budget misses any effect '
                "of higher order. Check with --monte-carlo.",
                f"“{title.say('zh')}”的灵敏系数为零，线性评定未计及其高阶影响。"
                "请用蒙特卡洛法（--monte-carlo）验证。",
            )


def _unconfirmed(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    doubted = [each for each in points if each.monte_carlo and not each.monte_carlo.confirms]
    if doubted:
        at = _at(method, doubted, len(points))
        yield notice(
            "monte-carlo-differs",
            f"Monte Carlo does not confirm the linear interval{at.en}. Compare the two before "
            "you state a coverage probability.",
            f"{at.zh}蒙特卡洛法未能验证线性评定的包含区间。声明包含概率之前请比较二者。",
        )


def _not_repeated(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    left = {each.point for each in points if each.stage == "as-left"}
    open_points = [p for p in points if p.point not in left and p.verdict not in ("pass", None)]
    if left and open_points:
        at = _at(method, open_points, len(points))
        yield notice(
            "not-repeated",
            f"The instrument did not pass as found{at.en}, and was not measured there as left. "
            "The overall verdict covers only the as-left points.",
            f"{at.zh}调整前未判为合格，调整后未复测。总体结论仅针对调整后的各点。",
        )


def _no_scatter(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    steady = [p for p in points if not any(c.u for c in p.components if c.name in _SCATTER)]
    if steady and method.repeatability != "columns":
        at = _at(method, steady, len(points))
        yield notice(
            "no-scatter",
            f"The readings are all equal{at.en} and no resolution is given, so U holds nothing for "
            "the instrument itself. Give the resolution.",
            f"{at.zh}读数全部相同且未给出分辨力，U 中未计入被校器具自身的影响。请给出分辨力。",
        )


def _idle_settings(method: Method, points: Sequence[PointResult]) -> Iterator[Notice]:
    guarded = method.decision_rule.startswith("guard-band")
    # Whether each takes effect, and what it needs to.
    needs = {
        "decision_rule": (method.mpe is not None, 'mpe = "..."'),
        "guard_band": (guarded, 'decision_rule = "guard-band"'),
        "k": (method.coverage_probability is None, 'coverage_probability = "none"'),
    }
    for key, (acts, needed) in needs.items():
        if key in method.overrides and not acts:
            yield notice(
                "setting-unused",
                f"{key} is set, but has no effect without {needed}.",
                f"已设置 {key}，但须同时设置 {needed} 才起作用。",
            )


def cautions(method: Method, points: Sequence[PointResult]) -> list[Notice]:
    kinds = (
        _idle_settings,
        _no_scatter,
        _low_dof,
        _rounded_down,
        _hidden_inputs,
        _unconfirmed,
        _not_repeated,
    )
    return [each for kind in kinds for each in kind(method, points)]


def abridged(warnings: Iterable[Notice]) -> list[Notice]:
    """Keeps a file that is wrong throughout from burying its other warnings."""
    counts: Counter[str] = Counter()
    kept = []
    for each in warnings:
        counts[each.code] += 1
        if counts[each.code] <= MAX_OF_A_KIND:
            kept.append(each)
    for code, count in counts.items():
        if (more := count - MAX_OF_A_KIND) > 0:
            kept.append(
                notice(
                    code, f'And {more} more of the kind "{code}".', f"另有 {more} 条“{code}”警告。"
                )
            )
    return kept

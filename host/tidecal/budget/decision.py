"""Statements of conformity, made on unrounded values."""

from collections.abc import Sequence
from decimal import Decimal

from tidecal.budget.result import PointResult, Verdict
from tidecal.budget.rounding import trimmed
from tidecal.budget.student import below
from tidecal.messages import Text

# {w} stands for the guard band.
RULES = {
    "jjf1094": Text(
        "JJF 1094. Where U ≤ MPE/3: pass if |E| ≤ MPE, otherwise fail. Where U is larger: pass if "
        "|E| ≤ MPE - U, fail if |E| ≥ MPE + U, otherwise indeterminate.",
        "JJF 1094。U ≤ MPEV/3 时：|E| ≤ MPEV 为合格，否则为不合格。U 较大时："
        "|E| ≤ MPEV - U 为合格，|E| ≥ MPEV + U 为不合格，其间为待定。",
    ),
    "simple": Text(
        "Simple acceptance (ILAC G8): pass if |E| ≤ MPE, otherwise fail. U is not considered.",
        "简单接受（ILAC G8）：|E| ≤ MPEV 为合格，否则为不合格；不考虑 U。",
    ),
    "guard-band": Text(
        "Guard band w = {w} (ILAC G8, non-binary): pass if |E| ≤ MPE - w, fail if |E| > MPE + w, "
        "otherwise indeterminate.",
        "保护带 w = {w}（ILAC G8，非二元判定）：|E| ≤ MPEV - w 为合格，|E| > MPEV + w 为不合格，"
        "其间为待定。",
    ),
    "guard-band-binary": Text(
        "Guard band w = {w} (ILAC G8, binary): pass if |E| ≤ MPE - w, otherwise fail.",
        "保护带 w = {w}（ILAC G8，二元判定）：|E| ≤ MPEV - w 为合格，否则为不合格。",
    ),
}


def rule_in_words(rule: str, guard_band: Decimal) -> Text:
    width = "U" if guard_band == 1 else f"{trimmed(guard_band, 6)} U"
    return Text(RULES[rule].en.format(w=width), RULES[rule].zh.format(w=width))


def decide(rule: str, error: Decimal, U: Decimal, mpe: Decimal, guard_band: Decimal) -> Verdict:
    def at_most(value: Decimal, limit: Decimal) -> bool:
        # Noise from a square root or a binary fraction must not move a value off a boundary.
        return value <= limit + mpe * Decimal("1e-12")

    size = abs(error)
    if rule == "simple" or (rule == "jjf1094" and at_most(3 * U, mpe)):
        return "pass" if at_most(size, mpe) else "fail"
    width = U if rule == "jjf1094" else guard_band * U
    if at_most(size, mpe - width):
        return "pass"
    if rule == "jjf1094":
        return "fail" if at_most(mpe + width, size) else "indeterminate"
    return "indeterminate" if rule == "guard-band" and at_most(size, mpe + width) else "fail"


def probability_of_conformity(error: Decimal, u_c: Decimal, dof: float, mpe: Decimal) -> float:
    """That the true error lies within ±MPE (JCGM 106), from t with the effective dof."""
    size = abs(error)
    return below(float((mpe - size) / u_c), dof) - below(float((-mpe - size) / u_c), dof)


def overall(points: Sequence[PointResult]) -> Verdict | None:
    """The worst verdict, of the as-left points where there are any."""
    final = [each for each in points if each.stage == "as-left"] or points
    verdicts = {each.verdict for each in final}
    worst_first: tuple[Verdict, ...] = ("fail", "indeterminate", "pass")
    return next((each for each in worst_first if each in verdicts), None)

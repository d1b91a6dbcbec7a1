"""Every figure that a certificate prints, under a key that outlives any layout.

`verify` recomputes these and holds them against the pages, so the keys and the words for
verdicts belong to the manifest's format. Add keys freely; never change or remove one.
"""

from collections.abc import Sequence
from decimal import Decimal

from tidecal.budget.result import Budget, PointResult
from tidecal.budget.student import two_tails
from tidecal.calibration import Calibration
from tidecal.messages import Language, Text
from tidecal.readings.model import Stage

REPORTED = (
    "point",
    "reference",
    "indication",
    "error",
    "U",
    "k",
    "relative_error",
    "relative_U",
    "hysteresis",
    "mpe",
)
VERDICTS = {
    "pass": Text("Pass", "合格"),
    "fail": Text("Fail", "不合格"),
    "indeterminate": Text("Indeterminate", "待定"),
}
DIRECTIONS = {"rising": Text("Rising", "正行程"), "falling": Text("Falling", "反行程")}


def reported(point: PointResult) -> dict[str, str]:
    """The rounded figures that this point has."""
    names = REPORTED if point.point is not None else REPORTED[1:]
    return {name: text for name in names if (text := getattr(point.reported, name))}


def by_stage(budget: Budget) -> dict[Stage, list[tuple[int, PointResult]]]:
    """As found, then as left. Each point comes with its place in the budget, counted from 1."""
    stages: dict[Stage, list[tuple[int, PointResult]]] = {"as-found": [], "as-left": []}
    for place, point in enumerate(budget.points, 1):
        stages[point.stage].append((place, point))
    return {stage: points for stage, points in stages.items() if points}


def coverage_probability(point: PointResult) -> float:
    """What ±U covers of a t distribution with the effective degrees of freedom."""
    return 1 - two_tails(point.k, point.dof)


def _significant(value: float) -> str:
    if value == 0:
        return "0"
    rounded = Decimal(f"{value:.3e}")
    return f"{rounded:f}" if -7 <= rounded.adjusted() <= 7 else f"{rounded:e}"


def _dof(dof: float) -> str:
    return "∞" if dof >= 1e6 else f"{dof:.1f}".removesuffix(".0")


def _budget_figures(point: PointResult) -> dict[str, str]:
    figures = {
        "n": str(point.n),
        "u_c": _significant(point.u_c),
        "dof": _dof(point.dof),
        "coverage": f"{100 * coverage_probability(point):.1f}",
    }
    if point.probability_of_conformity is not None:
        figures["conformity"] = f"{100 * point.probability_of_conformity:.1f}"
    for each in point.components:
        figures |= {
            f"u/{each.name}": _significant(each.u),
            f"c/{each.name}": f"{each.c:.4g}",
            f"contribution/{each.name}": _significant(each.contribution),
            f"share/{each.name}": f"{100 * each.share:.1f}",
            f"dof/{each.name}": _dof(each.dof),
        }
    return figures


def printed_figures(calibrations: Sequence[Calibration], language: Language) -> dict[str, str]:
    """Keys read `result/RUN/POINT/NAME`, `budget/RUN/POINT/NAME` or `summary/RUN/ROW`."""
    figures = {}
    for run, calibration in enumerate(calibrations, 1):
        budget = calibration.budget
        if budget.verdict:
            figures[f"result/{run}/verdict"] = VERDICTS[budget.verdict].say(language)
        for place, point in enumerate(budget.points, 1):
            results = reported(point)
            if point.verdict:
                results["verdict"] = VERDICTS[point.verdict].say(language)
            if point.direction:
                results["direction"] = DIRECTIONS[point.direction].say(language)
            figures |= {f"result/{run}/{place}/{name}": text for name, text in results.items()}
            for name, text in _budget_figures(point).items():
                figures[f"budget/{run}/{place}/{name}"] = text
        if comparison := calibration.comparison:
            for row, (_, text) in enumerate(comparison.summary, 1):
                # The names of columns are users' text, not figures.
                if text not in (comparison.gauge, comparison.reference):
                    figures[f"summary/{run}/{row}"] = text
    return figures

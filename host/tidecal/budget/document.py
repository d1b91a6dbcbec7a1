"""A budget as JSON. Scripts read these keys, so they may be added to but never changed."""

import math
from dataclasses import asdict
from typing import Any

from tidecal.budget.result import Budget, Component, PointResult

FORMAT = 1


def _dof(dof: float) -> float | None:
    return dof if math.isfinite(dof) else None


def _component(component: Component) -> dict[str, Any]:
    return {
        "name": component.name,
        "type": component.type,
        "distribution": component.distribution,
        "u": component.u,
        "unit": component.unit,
        "c": component.c,
        "contribution": component.contribution,
        "share": component.share,
        "dof": _dof(component.dof),
        "used": component.used,
    }


def _point(result: PointResult) -> dict[str, Any]:
    reported = {key: text for key, text in asdict(result.reported).items() if text is not None}
    document = {
        "point": result.point,
        "direction": result.direction,
        "stage": result.stage,
        "n": result.n,
        "error": result.error,
        "s": result.s,
        "u_c": result.u_c,
        "dof": _dof(result.dof),
        "k": result.k,
        "U": result.U,
        "reported": reported,
        "mpe": result.mpe,
        "verdict": result.verdict,
        "probability_of_conformity": result.probability_of_conformity,
        "hysteresis": result.hysteresis,
        "relative_error": result.relative_error,
        "relative_U": result.relative_U,
        "components": [_component(each) for each in result.components],
        "correlations": [{"between": [a, b], "r": r} for a, b, r in result.correlations],
    }
    return document | ({"monte_carlo": asdict(result.monte_carlo)} if result.monte_carlo else {})


def budget_json(budget: Budget) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "procedure": budget.procedure,
        "unit": budget.unit,
        "point_unit": budget.point_unit,
        "overrides": dict(budget.overrides),
        "coverage_probability": budget.coverage_probability,
        "verdict": budget.verdict,
        "points": [_point(each) for each in budget.points],
        "struck": [
            {"reading": each.number, "origin": each.origin, "reason": each.struck}
            for each in budget.struck
        ],
        "warnings": [each.to_json() for each in budget.warnings],
    } | ({"simulated": True} if budget.simulated else {})

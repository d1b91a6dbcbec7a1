"""From the terms at one point to its result: U, the verdict and the figures as reported."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal

from tidecal.budget.decision import decide, probability_of_conformity
from tidecal.budget.groups import Place
from tidecal.budget.method import Method
from tidecal.budget.model import RESULT, Values, in_base_units
from tidecal.budget.operations import ZERO
from tidecal.budget.propagation import Terms
from tidecal.budget.result import Component, PointResult, Reported
from tidecal.budget.rounding import printed, round_uncertainty, to_place_of, trimmed
from tidecal.budget.student import coverage_factor
from tidecal.messages import TidecalError


@dataclass(frozen=True)
class Estimate:
    """What is known at a point before it is combined. All is in base units."""

    place: Place
    n: int
    error: Decimal
    s: Decimal | None
    # The model's quantities, at which its derivatives are taken.
    values: Values
    terms: Terms
    # To be reported beside the error.
    indication: Decimal | None = None
    reference: Decimal | None = None
    hysteresis: Decimal | None = None


def _components(method: Method, terms: Terms) -> tuple[Component, ...]:
    squares = sum((term.signed**2 for term in terms.lines if term.used), ZERO)
    return tuple(
        Component(
            name=term.name,
            title=term.title,
            type=term.type,
            distribution=term.distribution,
            u=float(term.u / in_base_units(term.unit)),
            unit=term.unit,
            c=float(term.c * in_base_units(term.unit) / method.scale) + 0.0,
            contribution=float(abs(term.signed) / method.scale),
            share=float(term.signed**2 / squares) if term.used else 0.0,
            dof=term.dof,
            used=term.used,
            note=term.note,
        )
        for term in terms.lines
    )


def _coverage_factor(method: Method, dof: float) -> Decimal:
    if method.coverage_probability is None:
        return method.k
    # GUM G.4.1: the effective degrees of freedom are truncated to a whole number.
    whole = math.floor(dof + 1e-9) if 1 <= dof < math.inf else dof
    return Decimal(f"{coverage_factor(method.coverage_probability, whole):.12g}")


def _with_relative(
    method: Method, result: PointResult, estimate: Estimate, U: Decimal
) -> PointResult:
    reference = estimate.values.get("reference")
    if not (method.procedure.relative and reference):
        return result
    error, U = estimate.error / reference, U / abs(reference)
    rounded = round_uncertainty(100 * U, 2, method.round_up)
    reported = replace(
        result.reported,
        relative_error=to_place_of(100 * error, rounded),
        relative_U=printed(rounded),
    )
    return replace(result, relative_error=float(error), relative_U=float(U), reported=reported)


def _with_verdict(
    method: Method, result: PointResult, estimate: Estimate, U: Decimal, u_c: Decimal
) -> PointResult:
    if method.mpe is None:
        return result
    mpe = method.mpe.size_at(method.with_reading(estimate.values))
    return replace(
        result,
        mpe=float(mpe / method.scale),
        verdict=decide(method.decision_rule, estimate.error, U, mpe, method.guard_band),
        probability_of_conformity=probability_of_conformity(estimate.error, u_c, result.dof, mpe),
        reported=replace(result.reported, mpe=trimmed(mpe / method.scale, 4)),
    )


def point_result(method: Method, estimate: Estimate) -> PointResult:
    scale, place, terms = method.scale, estimate.place, estimate.terms
    u_c, dof = terms.combine()
    if not u_c:
        raise TidecalError(
            "the uncertainty comes to zero, which no measurement has. Give the resolution.",
            "不确定度为零，这不可能。请给出分辨力。",
        )
    k = _coverage_factor(method, dof)
    U = k * u_c
    to = method.round_to
    rounded = round_uncertainty(
        U / scale,
        to
        if isinstance(to, int)
        else to.size_at(method.with_reading(estimate.values, RESULT), or_zero=False) / scale,
        method.round_up,
    )

    def shown(value: Decimal | None) -> str | None:
        return None if value is None else to_place_of(value / scale, rounded)

    def unrounded(value: Decimal | None) -> float | None:
        return None if value is None else float(value / scale)

    used = {term.name for term in terms.lines if term.used}
    result = PointResult(
        point=None if place.point is None else float(place.point),
        direction=place.direction,
        stage=place.stage,
        n=estimate.n,
        error=float(estimate.error / scale) + 0.0,
        s=unrounded(estimate.s),
        u_c=float(u_c / scale),
        dof=dof,
        k=float(k),
        U=float(U / scale),
        reported=Reported(
            point="" if place.point is None else trimmed(place.point, 15),
            error=to_place_of(estimate.error / scale, rounded),
            U=printed(rounded),
            k=trimmed(k, 6) if method.coverage_probability is None else f"{k:.2f}",
            reference=shown(estimate.reference),
            indication=shown(estimate.indication),
            hysteresis=shown(estimate.hysteresis),
        ),
        components=_components(method, terms),
        hysteresis=unrounded(estimate.hysteresis),
        correlations=tuple(
            (*pair, float(r)) for pair, r in terms.correlations.items() if used >= set(pair)
        ),
    )
    return _with_verdict(method, _with_relative(method, result, estimate, U), estimate, U, u_c)

"""The law of propagation of uncertainty (GUM clause 5) and Welch–Satterthwaite (G.4)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

from tidecal.budget.method import Method
from tidecal.budget.model import Values
from tidecal.budget.operations import ZERO
from tidecal.budget.result import Distribution
from tidecal.budget.sources import Correlations, Source
from tidecal.messages import Text


@dataclass(frozen=True)
class Term:
    """One line of a budget, in base units."""

    name: str
    title: Text
    type: Literal["A", "B"]
    distribution: Distribution
    quantity: str
    unit: str
    u: Decimal
    c: Decimal
    dof: float
    used: bool = True
    note: Text | None = None

    @property
    def signed(self) -> Decimal:
        return self.c * self.u


@dataclass(frozen=True)
class Terms:
    lines: Sequence[Term]
    correlations: Correlations

    def clusters(self) -> list[list[Term]]:
        """The terms that count, in sets that are independent of each other."""
        cluster_of = {term.name: [term] for term in self.lines if term.used and term.u}
        for (first, second), r in self.correlations.items():
            one, other = cluster_of.get(first), cluster_of.get(second)
            if r and one and other and one is not other:
                one += other
                cluster_of |= {term.name: one for term in other}
        return list({id(cluster): cluster for cluster in cluster_of.values()}.values())

    def combine(self) -> tuple[Decimal, float]:
        """u_c and its effective degrees of freedom.

        Welch–Satterthwaite holds only between independent terms, so a correlated set enters as
        one, with the fewest degrees of freedom among its members. For means of simultaneous
        readings that is exactly n - 1.
        """
        parts = []
        for cluster in self.clusters():
            signed = {term.name: term.signed for term in cluster}
            squares = variance = sum((each * each for each in signed.values()), ZERO)
            for (first, second), r in self.correlations.items():
                variance += 2 * r * signed.get(first, ZERO) * signed.get(second, ZERO)
            if variance > squares * Decimal("1e-40"):
                parts.append((variance, min(term.dof for term in cluster if term.c)))
        total = sum((variance for variance, _ in parts), ZERO)
        spread = sum((variance / total) ** 2 / Decimal(dof) for variance, dof in parts)
        return total.sqrt(), float(1 / spread) if spread else math.inf


def _term(method: Method, source: Source, values: Values) -> Term:
    names = method.with_reading(values, source.quantity)
    u = source.size.size_at(names) / source.divisor if source.size else ZERO
    declared, note = source.declared, source.declared.note
    if source.negligible:
        note = note or Text("Negligible", "可忽略")
    return Term(
        name=source.name,
        title=declared.title,
        type=declared.type,
        distribution=declared.distribution,
        quantity=source.quantity,
        unit=source.unit,
        u=u,
        c=method.model.sensitivity(source.quantity, values),
        dof=source.dof,
        used=not source.negligible,
        note=None if declared.negligible and not source.negligible else note,
    )


def all_terms(method: Method, repeatability: Terms, values: Values) -> Terms:
    """Repeatability already holds the effect of resolution, so only the larger of them counts."""
    lines = list(repeatability.lines)
    if method.resolution:
        resolution = _term(method, method.resolution, values)
        if abs(resolution.signed) > repeatability.combine()[0]:
            note = Text("Smaller than resolution", "小于分辨力分量，不计入")
            lines = [*(replace(each, used=False, note=note) for each in lines), resolution]
        else:
            note = Text("Smaller than repeatability", "小于重复性分量，不计入")
            lines.append(replace(resolution, used=False, note=note))
    lines += [_term(method, source, values) for source in method.sources]
    return Terms(lines, {**repeatability.correlations, **method.correlations})

"""A procedure's [inputs] and [[correlations]], checked and ready to be sized at a point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from tidecal.budget.figures import Figure, Figures
from tidecal.budget.model import RESULT, Model
from tidecal.budget.operations import ONE
from tidecal.budget.student import coverage_factor
from tidecal.messages import Text, TidecalError
from tidecal.mistakes import located, shortened, suggestion
from tidecal.procedures.model import Input, Procedure
from tidecal.units import Dimension

# (half-width / u)²
_SHAPES = {"rectangular": 3, "triangular": 6, "arcsine": 2}

Correlations = Mapping[tuple[str, str], Decimal]


@dataclass(frozen=True)
class Source:
    name: str
    declared: Input
    quantity: str
    # That u is shown in.
    unit: str
    # None for a negligible one that states no size.
    size: Figure | None
    divisor: Decimal
    dof: float
    negligible: bool


def reading_of(model: Model, quantity: str) -> str:
    """What "reading" means in the size of something that acts on `quantity`."""
    return "indication" if quantity == RESULT and "indication" in model.dimensions else quantity


def names_for_size(model: Model, quantity: str) -> dict[str, Dimension]:
    names = {name: dimension for name, dimension in model.dimensions.items() if name != RESULT}
    return names | {"reading": model.dimensions[reading_of(model, quantity)]}


def shown_unit(
    procedure: Procedure, figures: Figures, model: Model, quantity: str, size: Figure | None
) -> str:
    if quantity in procedure.columns:
        return procedure.columns[quantity].unit
    if quantity == RESULT:
        return procedure.unit
    written = [each.expression for each in (size, model.steps[quantity]) if each]
    return figures.unit_for(model.dimensions[quantity], *written)


def _check_shape(source: Input) -> None:
    sizes = sum(bool(each) for each in (source.half_width, source.u, source.U))
    if sizes > 1 or not (sizes or source.negligible):
        raise TidecalError("give one size: half_width, u or U.", "请给出 half_width、u、U 之一。")
    if source.half_width and source.distribution not in _SHAPES:
        raise TidecalError(
            f"a {source.distribution} distribution has no half_width. Give u, or U with k.",
            f"{source.distribution} 分布没有 half_width。请给出 u，或 U 和 k。",
        )
    if source.U and source.distribution in _SHAPES:
        raise TidecalError(
            'U belongs to a normal or t distribution. Add distribution = "normal".',
            'U 用于正态分布或 t 分布。请添加 distribution = "normal"。',
        )
    if bool(source.k) + bool(source.probability) != bool(source.U):
        raise TidecalError(
            "U needs either k or probability, and they go only with U.",
            "U 须与 k 或 probability 之一同时给出，二者也只能与 U 同用。",
        )
    if source.distribution == "t" and not source.dof:
        raise TidecalError("a t distribution needs its dof. Add it.", "t 分布须给出自由度 dof。")


def _source(name: str, procedure: Procedure, figures: Figures, model: Model) -> Source:
    declared = procedure.inputs[name]
    _check_shape(declared)
    quantity = declared.of or RESULT
    quantities = [each for each in model.dimensions if each not in ("point", RESULT)]
    if declared.of and declared.of not in quantities:
        fix = suggestion(declared.of, quantities)
        raise TidecalError(
            f'of = "{shortened(declared.of)}" names no column, parameter or definition. {fix.en}',
            f'of = "{shortened(declared.of)}" 不是列、参数或定义的名称。{fix.zh}',
        )
    if not (figures.mistakes or declared.negligible or model.feeds_result(quantity)):
        raise TidecalError(
            f'the model does not use "{quantity}", so this would count for nothing. Correct "of".',
            f"测量模型未用到“{quantity}”，此分量不会起作用。请修改“of”。",
        )
    size = None
    if declared.size:
        size = figures.formula(name, names_for_size(model, quantity), model.dimensions[quantity])
    dof = (declared.dof and figures.dof(f"{name}_dof")) or math.inf
    divisor = ONE
    if declared.half_width:
        divisor = Decimal(_SHAPES[declared.distribution]).sqrt()
    elif declared.k:
        divisor = figures.coverage_factor(f"{name}_k")
    elif declared.probability:
        probability = figures.probability(f"{name}_probability") or 0.95
        divisor = Decimal(coverage_factor(probability, dof))
    unit = shown_unit(procedure, figures, model, quantity, size)
    negligible = declared.negligible and name not in figures.overrides
    return Source(name, declared, quantity, unit, size, divisor, dof, negligible)


def build_sources(procedure: Procedure, figures: Figures, model: Model) -> tuple[Source, ...]:
    sources = []
    for name in procedure.inputs:
        with figures.checking(f"{figures.home}inputs.{name}"):
            sources.append(_source(name, procedure, figures, model))
    return tuple(sources)


def correlation_root(names: list[str], correlations: Correlations) -> list[list[float]] | None:
    """The lower triangle L with L·Lᵀ the correlation matrix; None if no inputs can have it."""
    rows: list[list[float]] = []
    for name in names:
        row: list[float] = []
        for other, above in zip(names, rows, strict=False):
            r = correlations.get((name, other)) or correlations.get((other, name)) or 0
            rest = float(r) - sum(a * b for a, b in zip(row, above, strict=False))
            if not above[-1] and abs(rest) > 1e-5:
                return None
            row.append(rest / above[-1] if above[-1] else 0.0)
        rest = 1 - sum(each * each for each in row)
        if rest < -1e-5:
            return None
        rows.append([*row, math.sqrt(rest) if rest > 1e-12 else 0.0])
    return rows


def build_correlations(procedure: Procedure, figures: Figures) -> Correlations:
    correlations: dict[tuple[str, str], Decimal] = {}
    for number, each in enumerate(procedure.correlations, 1):
        with figures.checking(f"{figures.home}correlations[{number}]"):
            for name in each.between:
                if name not in procedure.inputs:
                    fix = suggestion(name, procedure.inputs)
                    raise TidecalError(
                        f'"{shortened(name)}" is not under [inputs]. {fix.en}',
                        f"[inputs] 中没有“{shortened(name)}”。{fix.zh}",
                    )
            first, second = sorted(each.between)
            if first == second or (first, second) in correlations:
                raise TidecalError(
                    "name two different inputs, and each pair once.",
                    "请给出两个不同的输入量，且每对只出现一次。",
                )
            correlations[first, second] = each.r
    names = sorted({name for pair in correlations for name in pair})
    if correlation_root(names, correlations) is None:
        cause = Text(
            "they contradict each other (the matrix is not positive semi-definite). Check each r; "
            "a pair that is not listed has r = 0.",
            "相关系数相互矛盾（矩阵非半正定）。请检查各 r；未列出的一对按 r = 0 计。",
        )
        figures.mistakes.append(located(f"{figures.home}correlations", cause))
    return correlations

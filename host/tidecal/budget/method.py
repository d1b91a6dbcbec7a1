"""A procedure made ready to evaluate: overrides applied, formulas parsed and units checked."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext

from tidecal.budget.decision import RULES
from tidecal.budget.expression import dimension_of
from tidecal.budget.figures import Figure, Figures, Layer
from tidecal.budget.model import RESULT, Model, Values, build_model, in_base_units
from tidecal.budget.operations import ARITHMETIC, ONE
from tidecal.budget.sources import (
    Correlations,
    Source,
    build_correlations,
    build_sources,
    names_for_size,
    reading_of,
    shown_unit,
)
from tidecal.messages import Text
from tidecal.mistakes import located, refusal
from tidecal.procedures.model import Input, Procedure


@dataclass(frozen=True)
class Method:
    procedure: Procedure
    overrides: dict[str, str]
    model: Model
    resolution: Source | None
    sources: tuple[Source, ...]
    correlations: Correlations
    # (value, limit, warning)
    checks: tuple[tuple[Figure, Figure, Text], ...]
    estimate: str
    repeatability: str
    repeatability_of: str
    # s and its degrees of freedom.
    earlier_study: tuple[Figure, float] | None
    k: Decimal
    coverage_probability: float | None
    round_up: bool
    # A step, or a number of significant digits.
    round_to: Figure | int
    mpe: Figure | None
    decision_rule: str
    guard_band: Decimal

    @property
    def scale(self) -> Decimal:
        """One unit of the result, in base units."""
        return in_base_units(self.procedure.unit)

    def with_reading(self, values: Values, quantity: str = RESULT) -> Values:
        """The names that the size of something acting on `quantity` may use."""
        name = reading_of(self.model, quantity)
        return values | {"reading": values[name]} if name in values else values


def _resolution(procedure: Procedure, figures: Figures, model: Model) -> Source | None:
    quantity = reading_of(model, RESULT)
    size = figures.optional(
        "resolution", names_for_size(model, quantity), model.dimensions[quantity]
    )
    if size is None:
        return None
    declared = Input(title=Text("Resolution", "分辨力"))
    unit = shown_unit(procedure, figures, model, quantity, size)
    return Source("resolution", declared, quantity, unit, size, Decimal(12).sqrt(), math.inf, False)


def _round_to(figures: Figures, model: Model, resolution: Source | None) -> Figure | int:
    text = figures.texts["round_to"].lower()
    if digits := re.fullmatch(r"([1-4]) ?(?:significant )?(?:digit|figure)s?", text):
        return int(digits[1])
    wanted = model.dimensions[RESULT]
    if text != "resolution" and "digit" not in text:
        return figures.formula("round_to", names_for_size(model, RESULT), wanted)
    if text == "resolution" and resolution and model.dimensions[resolution.quantity] == wanted:
        return resolution.size or 2
    cause = Text(
        'give "1 digit" to "4 digits", a step, or "resolution" with one in the result\'s unit.',
        "应为“1 digit”至“4 digits”、一个间隔，或“resolution”（须给出与结果同类单位的分辨力）。",
    )
    figures.mistakes.append(located(figures.where("round_to"), cause))
    return 2


def _earlier_study(figures: Figures, model: Model) -> tuple[Figure, float] | None:
    s = figures.optional("repeatability_s", names_for_size(model, RESULT), model.dimensions[RESULT])
    dof = figures.dof("repeatability_dof")
    if figures.given("repeatability_s") != figures.given("repeatability_dof"):
        cause = Text(
            "an earlier study needs both repeatability_s and repeatability_dof "
            "(its number of readings less one). Add the other.",
            "预先评定的重复性须同时给出 repeatability_s 和 repeatability_dof（测量次数减 1）。",
        )
        key = "repeatability_s" if s else "repeatability_dof"
        figures.mistakes.append(located(figures.where(key), cause))
    return (s, dof) if s and dof else None


def _checks(
    procedure: Procedure, figures: Figures, model: Model
) -> tuple[tuple[Figure, Figure, Text], ...]:
    names = {name: each for name, each in model.dimensions.items() if name != RESULT}
    checks = []
    for number, check in enumerate(procedure.checks, 1):
        where, before = f"{figures.home}checks[{number}]", len(figures.mistakes)
        value = figures.parse(f"{where}.value", check.value, names, None)
        wanted = dimension_of(value.expression, names) if len(figures.mistakes) == before else None
        limit = figures.parse(f"{where}.at_most", check.at_most, names, wanted)
        checks.append((value, limit, check.warning))
    return tuple(checks)


def _method(procedure: Procedure, figures: Figures, model: Model) -> Method:
    result = model.dimensions[RESULT]
    if procedure.relative and model.dimensions.get("reference") != result:
        cause = Text(
            'it needs a column or definition called "reference", in units that fit the result\'s.',
            "需要名为“reference”且与结果单位同类的列或定义。",
        )
        figures.mistakes.append(located(f"{figures.home}relative", cause))
    resolution = _resolution(procedure, figures, model)
    guard_band = figures.number("guard_band", lambda r: 0 <= r <= 10, "0 ... 10")
    return Method(
        procedure=procedure,
        overrides=figures.overrides,
        model=model,
        resolution=resolution,
        sources=build_sources(procedure, figures, model),
        correlations=build_correlations(procedure, figures),
        checks=_checks(procedure, figures, model),
        estimate=figures.choice("estimate", ("mean", "first")),
        repeatability=figures.choice("repeatability", ("bessel", "pooled", "range", "columns")),
        repeatability_of=figures.choice("repeatability_of", ("reading", "mean")),
        earlier_study=_earlier_study(figures, model),
        k=figures.coverage_factor("k"),
        coverage_probability=figures.probability("coverage_probability"),
        round_up=figures.choice("rounding", ("up", "nearest")) == "up",
        round_to=_round_to(figures, model, resolution),
        mpe=figures.optional("mpe", names_for_size(model, RESULT), result),
        decision_rule=figures.choice("decision_rule", list(RULES)),
        guard_band=ONE if guard_band is None else guard_band,
    )


def build_method(procedure: Procedure, layers: Sequence[Layer] = (), file_name: str = "") -> Method:
    """Raises one TidecalError for all mistakes. With `file_name`, they are all in that file."""
    with localcontext(ARITHMETIC):
        figures = Figures(procedure, layers, "" if file_name else f"{procedure.name}: ")
        model = build_model(procedure, figures)
        method = model and _method(procedure, figures, model)
    if figures.mistakes or not method:
        raise refusal(file_name, figures.mistakes)
    if (method.estimate, method.repeatability_of) == ("first", "mean"):
        cause = Text(
            'the result is the first reading, so it has no mean\'s repeatability. Give "reading".',
            "结果取第一次读数时不能按平均值计重复性。请改为“reading”。",
        )
        raise refusal(file_name, [located(figures.where("repeatability_of"), cause)])
    return method

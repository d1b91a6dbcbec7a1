"""The measurement model: named quantities, and the formulas that lead from them to the result."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from graphlib import CycleError, TopologicalSorter

from tidecal.budget.expression import dimension_of, names_in, value_and_slope
from tidecal.budget.figures import Figure, Figures
from tidecal.budget.operations import ONE
from tidecal.budget.parser import NAME, WORDS, parse_formula
from tidecal.messages import Text, TidecalError
from tidecal.mistakes import located, shortened
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.model import Procedure, Rules
from tidecal.units import Dimension, as_decimal, parse_unit, typed

# No formula can spell this name.
RESULT = "<result>"

Values = dict[str, Decimal]


def in_base_units(unit: str) -> Decimal:
    return as_decimal(parse_unit(unit).factor)


@dataclass(frozen=True)
class Model:
    # Of the point, the columns, the parameters, the definitions and the result.
    dimensions: Mapping[str, Dimension]
    # Each comes after those that it uses.
    steps: Mapping[str, Figure]

    def solve(self, given: Mapping[str, Decimal]) -> Values:
        """Every quantity, from the point and the columns. All are in base units."""
        values = dict(given)
        for name, figure in self.steps.items():
            values[name] = figure.at(values)
        return values

    def solve_partly(self, given: Mapping[str, Decimal]) -> Values:
        """Those quantities that `given` is enough for."""
        values = dict(given)
        for name, figure in self.steps.items():
            if name not in values and values.keys() >= set(names_in(figure.expression)):
                values[name] = figure.at(values)
        return values

    def sensitivity(self, quantity: str, values: Values) -> Decimal:
        """The derivative of the result with respect to a small addition to `quantity`."""
        slopes = {quantity: ONE}
        for name, figure in self.steps.items():
            if name != quantity:
                try:
                    slopes[name] = value_and_slope(figure.expression, values, slopes)[1]
                except TidecalError:
                    raise figure.refused(
                        Text(
                            f'it has no derivative with respect to "{quantity}" at these values.',
                            f"在当前数值下对“{quantity}”不可导。",
                        )
                    ) from None
        return slopes[RESULT]

    def feeds_result(self, quantity: str) -> bool:
        needed = {RESULT}
        for name, figure in reversed(list(self.steps.items())):
            if name in needed:
                needed.update(names_in(figure.expression))
        return quantity in needed


def _check_names(procedure: Procedure, figures: Figures) -> None:
    taken = {"point", "reading", "error", *WORDS, *Rules.model_fields}
    keys = [key for key, _, _ in parameter_lines(procedure)]
    own = [*procedure.parameters, *procedure.inputs]
    # An input may bring further keys, such as NAME_k.
    further = Counter(keys) - Counter(own) - Counter(list(Rules.model_fields))
    names = [*procedure.columns, *procedure.definitions, *own, *further.elements()]
    for name in names:
        if not NAME.fullmatch(name) or typed(name) != name or len(name) > 64:
            cause = Text(
                "a name is up to 64 letters, digits and _, and begins with a letter. Rename it.",
                "名称由不超过 64 个字母、数字和 _ 组成，并以字母开头。请改名。",
            )
        elif name in taken:
            cause = Text(
                "this name is reserved or used twice. Rename it. "
                "Rules such as resolution and mpe belong under [rules].",
                "此名称是保留字或重复使用。请改名。resolution、mpe 等规则应写在 [rules] 之下。",
            )
        else:
            taken.add(name)
            continue
        figures.mistakes.append(located(figures.home + shortened(name), cause))


def _declared(procedure: Procedure, figures: Figures) -> dict[str, Dimension]:
    units = {"point": ("point_unit", procedure.point_unit), RESULT: ("unit", procedure.unit)}
    units |= {name: (f"columns.{name}.unit", c.unit) for name, c in procedure.columns.items()}
    dimensions = {}
    for name, (key, unit) in units.items():
        with figures.checking(figures.home + key):
            dimensions[name] = parse_unit(unit).dimension
    for name, column in procedure.columns.items():
        with figures.checking(f"{figures.home}columns.{name}"):
            if column.kind == "time" and column.unit != "s":
                raise TidecalError('a time has the unit "s".', "时间列的单位应为“s”。")
            if column.defaults_to_point and dimensions.get(name) != dimensions.get("point"):
                raise TidecalError(
                    "the point cannot stand in for it, since their units do not fit.",
                    "其单位与校准点的单位不匹配，不能用校准点代替。",
                )
    return dimensions


def _in_order(steps: dict[str, Figure], figures: Figures) -> dict[str, Figure]:
    graph = {name: names_in(figure.expression) for name, figure in steps.items()}
    try:
        return {n: steps[n] for n in TopologicalSorter(graph).static_order() if n in steps}
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        cause = Text(f"it depends on itself ({circle}).", f"存在循环引用（{circle}）。")
        figures.mistakes.append(located(steps[error.args[1][0]].where, cause))
        return steps


def build_model(procedure: Procedure, figures: Figures) -> Model | None:
    """None after a mistake that leaves the units of some quantity unknown."""
    before = len(figures.mistakes)
    _check_names(procedure, figures)
    dimensions = _declared(procedure, figures)
    texts = {name: ("parameters", each.value) for name, each in procedure.parameters.items()}
    texts |= {name: ("definitions", text) for name, text in procedure.definitions.items()}
    names = ["point", *procedure.columns, *texts]
    steps = {}
    for name, (table, text) in texts.items():
        where = f'{figures.home}{table}.{name} = "{shortened(text)}"'
        with figures.checking(where):
            steps[name] = Figure(where, parse_formula(text, names))
    for name, figure in _in_order(steps, figures).items():
        if dimensions.keys() >= set(names_in(figure.expression)):
            with figures.checking(figure.where):
                dimensions[name] = dimension_of(figure.expression, dimensions)
    if len(figures.mistakes) > before:
        return None
    known = {name: dimensions[name] for name in names}
    # A job's value must be of the same kind as the procedure's.
    for name in procedure.parameters:
        if name in figures.overrides:
            steps[name] = figures.formula(name, known, dimensions[name])
    where = f'{figures.home}model = "{shortened(procedure.model)}"'
    steps[RESULT] = figures.parse(where, procedure.model, known, dimensions[RESULT])
    return Model(dimensions, _in_order(steps, figures))

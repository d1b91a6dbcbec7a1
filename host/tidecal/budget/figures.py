"""The figures of a procedure after a log, a job and settings have had their say."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal

from tidecal.budget.expression import Expression, Number, dimension_of, leaves, value_of
from tidecal.budget.parser import parse_formula
from tidecal.messages import Text, TidecalError
from tidecal.mistakes import located, shortened, suggestion
from tidecal.procedures.describe import parameter_lines
from tidecal.procedures.model import Procedure, Rules
from tidecal.units import DIMENSIONLESS, Dimension, base_units, parse_unit, typed

# Where its keys are, such as "job.toml: parameters.", and its values. A later layer wins.
Layer = tuple[str, Mapping[str, str]]


@dataclass(frozen=True)
class Figure:
    """A formula that remembers where it was typed."""

    where: str
    expression: Expression

    def at(self, values: Mapping[str, Decimal]) -> Decimal:
        try:
            return value_of(self.expression, values)
        except TidecalError as error:
            raise self.refused(error.text) from None

    def size_at(self, values: Mapping[str, Decimal], *, or_zero: bool = True) -> Decimal:
        size = self.at(values)
        if size < 0 or (size == 0 and not or_zero):
            raise self.refused(
                Text(
                    f"it is {'negative' if size else 'zero'}. Give a size above zero.",
                    "其值不是正数。请给出大于零的值。",
                )
            )
        return size

    def refused(self, cause: Text) -> TidecalError:
        text = located(self.where, cause)
        return TidecalError(text.en, text.zh)


class Figures:
    """Reads figures by key, and gathers the mistakes so that all are told at once."""

    def __init__(self, procedure: Procedure, layers: Sequence[Layer], home: str) -> None:
        self.mistakes: list[Text] = []
        self.home = home
        self.defaults = {key: default for key, default, _ in parameter_lines(procedure)}
        self.texts = procedure.rules.model_dump() | self.defaults
        self.keys = {key: f"{home}rules.{key}" for key in Rules.model_fields}
        self.keys |= {key: f"{home}parameters.{key}" for key in procedure.parameters}
        self.units = [procedure.unit, procedure.point_unit]
        self.units += [column.unit for column in procedure.columns.values()]
        for place, values in layers:
            self._override(place, values, procedure.name)

    def _override(self, place: str, values: Mapping[str, str], procedure: str) -> None:
        # A form sends its empty fields too.
        given = {key: text.strip() for key, text in values.items() if text.strip()}
        if "k" in given and "coverage_probability" not in given:
            self.texts["coverage_probability"] = ""
        for key, text in given.items():
            if key in self.defaults:
                self.texts[key], self.keys[key] = text, place + key
            else:
                fix = suggestion(key, self.defaults)
                cause = Text(
                    f"{procedure} has no such parameter. {fix.en}",
                    f"{procedure} 没有此参数。{fix.zh}",
                )
                self.mistakes.append(located(place + shortened(key), cause))

    @property
    def overrides(self) -> dict[str, str]:
        return {k: self.texts[k] for k, text in self.defaults.items() if self.texts[k] != text}

    def given(self, key: str) -> bool:
        return self.texts.get(key, "").lower() not in ("", "none")

    def where(self, key: str) -> str:
        place = self.keys.get(key, f"{self.home}inputs.{key}")
        return f'{place} = "{shortened(self.texts[key])}"'

    @contextmanager
    def checking(self, where: str) -> Iterator[None]:
        try:
            yield
        except TidecalError as error:
            self.mistakes.append(located(where, error.text))

    def parse(
        self, where: str, text: str, names: Mapping[str, Dimension], wanted: Dimension | None
    ) -> Figure:
        """After a mistake it gives a stand-in, which is never evaluated."""
        with self.checking(where):
            expression = parse_formula(text, names)
            found = dimension_of(expression, names)
            if wanted not in (None, found) and expression != Number(Decimal(0)):
                raise self._misfit(text, found, wanted or DIMENSIONLESS)
            return Figure(where, expression)
        return Figure(where, Number(Decimal(1)))

    def formula(self, key: str, names: Mapping[str, Dimension], wanted: Dimension) -> Figure:
        return self.parse(self.where(key), self.texts[key], names, wanted)

    def optional(
        self, key: str, names: Mapping[str, Dimension], wanted: Dimension
    ) -> Figure | None:
        return self.formula(key, names, wanted) if self.given(key) else None

    def number(self, key: str, fits: Callable[[Decimal], bool], example: str) -> Decimal | None:
        """A pure number, or None where it is not given. `example` says what `fits` asks."""
        before = len(self.mistakes)
        figure = self.optional(key, {}, DIMENSIONLESS)
        if figure is None or len(self.mistakes) > before:
            return None
        if not fits(value := figure.at({})):
            cause = Text(f"out of range. Give {example}.", f"超出范围。应为 {example}。")
            self.mistakes.append(located(figure.where, cause))
            return None
        return value

    def dof(self, key: str) -> float | None:
        if self.texts.get(key, "").lower() in ("inf", "infinite", "∞"):
            return float("inf")
        value = self.number(key, lambda dof: dof >= Decimal("0.5"), "0.5 ... inf")
        return None if value is None else float(value)

    def probability(self, key: str) -> float | None:
        value = self.number(key, lambda p: 0.5 <= p <= Decimal("0.9999"), '"50 %" ... "99.99 %"')
        return None if value is None else float(value)

    def coverage_factor(self, key: str) -> Decimal:
        if not self.given(key):
            self.mistakes.append(located(self.where(key), Text("give a number.", "请给出数值。")))
        return self.number(key, lambda k: 1 <= k <= 100, "1 ... 100") or Decimal(2)

    def choice(self, key: str, choices: Sequence[str]) -> str:
        word = typed(self.texts[key]).lower()
        for each in choices:
            if word.replace(" ", "").replace("-", "").replace("_", "") == each.replace("-", ""):
                return each
        self.mistakes.append(located(self.where(key), suggestion(word, choices)))
        return choices[0]

    def unit_for(self, dimension: Dimension, *expressions: Expression) -> str:
        """A unit that the procedure itself uses for such a quantity."""
        written = [n.unit for each in expressions for n in leaves(each) if isinstance(n, Number)]
        units = written if dimension == DIMENSIONLESS else []
        fitting = (u for u in units + self.units + written if parse_unit(u).dimension == dimension)
        return next(fitting, base_units(dimension))

    def _misfit(self, text: str, found: Dimension, wanted: Dimension) -> TidecalError:
        unit, other = self.unit_for(wanted), self.unit_for(found)
        if wanted == DIMENSIONLESS:
            return TidecalError(
                f"units do not fit: it is in {other}, but must be a pure number.",
                f"单位不匹配：其单位为 {other}，但应为纯数。",
            )
        if found != DIMENSIONLESS:
            return TidecalError(
                f"units do not fit: it is in {other}, which cannot be converted to {unit}.",
                f"单位不匹配：其单位为 {other}，无法换算为 {unit}。",
            )
        if "%" in typed(text):
            return TidecalError(
                'per cent of what? Write it like "0.2 % of reading" or "0.2 % of 6 m".',
                "百分数缺少基数。请写成“0.2 % of reading”或“0.2 % of 6 m”的形式。",
            )
        return TidecalError(
            f'it has no unit. Write it like "0.5 {unit}".', f"缺少单位。请写成“0.5 {unit}”的形式。"
        )

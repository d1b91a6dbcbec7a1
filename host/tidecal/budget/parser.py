"""Formulas as people type them. Nothing in one is ever executed as Python.

sum      = term {("+" | "-") term}
term     = signed {("*" | "/" | "of") signed}
signed   = ("+" | "-") signed | atom [("^" | "**") signed]
atom     = number [unit] | name | function "(" sum {"," sum} ")" | "(" sum ")"
table    = sum ":" sum {";" sum ":" sum}
"""

import re
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction

from tidecal.budget.expression import Call, Expression, Name, Number, names_in
from tidecal.budget.operations import FUNCTIONS
from tidecal.messages import TidecalError
from tidecal.mistakes import shortened, suggestion
from tidecal.units import PI, SYMBOL, as_decimal, parse_unit, tabulated_unit, typed

MAX_LENGTH = 4000
MAX_OPERATIONS = 150
MAX_DEPTH = 30
NAME = re.compile(r"[^\W\d]\w*")
WORDS = ("of", "pi", *FUNCTIONS)

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_UNIT_TERM = re.compile(rf"( ?[*/]| ?)({SYMBOL})((?:\^[-+]?)?[0-9]{{1,2}}(?![\w.^]))?(?!\w)")
_FULL_SCALE = re.compile(r"% ?(?:of )?(?:F\.?S\b\.?|full[ -]scale\b)", re.IGNORECASE)


class _Parser:
    def __init__(self, text: str, names: Collection[str]) -> None:
        self.text, self.names = text, names
        self.position = self.depth = self.operations = 0

    def take(self, pattern: str | re.Pattern[str]) -> str:
        start = self.position + self.text.startswith(" ", self.position)
        match = re.compile(pattern).match(self.text, start)
        if match:
            self.position = match.end()
        return match[0] if match else ""

    def expected(self, en: str, zh: str) -> TidecalError:
        rest = shortened(self.text[self.position :].strip(), 20)
        if re.match(r"\d,\d", self.text[max(self.position - 1, 0) :]):
            return TidecalError(
                "a number has a comma in it. Use a decimal point, and no separator of thousands.",
                "数字中有逗号。小数点请用“.”，且不要用千位分隔符。",
            )
        if not rest:
            return TidecalError(f"it ends where {en} is needed.", f"末尾缺少{zh}。")
        return TidecalError(f'{en} is needed before "{rest}".', f"“{rest}”之前缺少{zh}。")

    def call(self, operation: str, *arguments: Expression) -> Call:
        self.operations += 1
        if self.operations > MAX_OPERATIONS:
            raise TidecalError(
                f"it has more than {MAX_OPERATIONS} operations. Move parts to [definitions].",
                f"运算超过 {MAX_OPERATIONS} 个。请把一部分移到 [definitions]。",
            )
        return Call(operation, arguments)

    def whole(self) -> Expression:
        result = self.sum()
        if "point" in self.names and self.take(":"):
            result = self.table(result)
        if self.position < len(self.text):
            raise self.expected("an operator (+ - * / ^)", "运算符（+ - * / ^）")
        return result

    def table(self, first: Expression) -> Call:
        cells = [first, self.sum()]
        while self.take(";"):
            cells.append(self.sum())
            if not self.take(":"):
                raise self.expected('":"', "“:”")
            cells.append(self.sum())
        if any(names_in(each) for each in cells):
            raise TidecalError("a table holds only numbers with units.", "表中只能是带单位的数。")
        return self.call("table", Name("point"), *cells)

    def sum(self) -> Expression:
        result = self.term()
        while operator := self.take("[-+]"):
            result = self.call(operator, result, self.term())
        return result

    def term(self) -> Expression:
        result = self.signed()
        while operator := self.take(r"[*/]|of\b"):
            if operator == "of":
                result = self.call("*", result, self.call("abs", self.signed()))
            else:
                result = self.call(operator, result, self.signed())
        return result

    def signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise TidecalError(
                f"it is nested more deeply than the limit of {MAX_DEPTH} levels.",
                f"嵌套超过 {MAX_DEPTH} 层的上限。",
            )
        if sign := self.take("[-+]"):
            result = self.call("negate", self.signed()) if sign == "-" else self.signed()
        else:
            result = self.atom()
            if self.take(r"\^"):
                result = self.call("^", result, self.signed())
        self.depth -= 1
        return result

    def atom(self) -> Expression:
        if digits := self.take(_NUMBER):
            return self.quantity(digits)
        if self.take(r"\("):
            return self.closed(self.sum())
        name = self.take(NAME)
        if not name:
            raise self.expected("a number or a name", "数或名称")
        if self.take(r"\("):
            return self.function(name)
        if name in ("pi", "π"):
            return Number(PI)
        if name == "full_scale" and name not in self.names:
            raise TidecalError(
                'the procedure has no parameter full_scale. Write it out, like "0.2 % of 10 m".',
                "校准程序中没有参数 full_scale。请写明满量程，如“0.2 % of 10 m”。",
            )
        if name not in self.names:
            fix = suggestion(name, self.names) if self.names else None
            raise TidecalError(
                f'"{shortened(name)}" is not a known name. {fix.en if fix else "Give a number."}',
                f"“{shortened(name)}”不是已知的名称。{fix.zh if fix else '请给出数值。'}",
            )
        return Name(name)

    def closed(self, inside: Expression) -> Expression:
        if not self.take(r"\)"):
            raise self.expected('")"', "“)”")
        return inside

    def function(self, name: str) -> Expression:
        if name not in FUNCTIONS:
            fix = suggestion(name if name != "log" else "", FUNCTIONS)
            raise TidecalError(
                f'"{shortened(name)}" is not a function. {fix.en}',
                f"“{shortened(name)}”不是可用的函数。{fix.zh}",
            )
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        count = len(FUNCTIONS[name].partials)
        if len(arguments) != count:
            raise TidecalError(
                f"{name}() takes {count} value(s).", f"{name}() 需要 {count} 个参数。"
            )
        return self.closed(self.call(name, *arguments))

    def quantity(self, digits: str) -> Expression:
        if len(digits) > 60 or abs(int(digits.lower().partition("e")[2] or 0)) > 30:
            raise TidecalError(
                f"{shortened(digits, 20)} is beyond the limit of 60 digits and 1e±30.",
                f"{shortened(digits, 20)} 超过 60 位数字或 1e±30 的上限。",
            )
        unit = self.unit() or "1"
        if unit != "1" and self.text[self.position :].lstrip().startswith("^"):
            raise TidecalError(
                f'a power after "{digits} {unit}" is unclear. Write m^2 for a unit, or (2 m)^2.',
                f"“{digits} {unit}”之后的乘方含义不明。单位请写成 m^2，量的乘方请写成 (2 m)^2。",
            )
        return Number(as_decimal(Fraction(Decimal(digits)) * parse_unit(unit).factor), unit)

    def unit(self) -> str:
        """A unit follows a number, and runs on through each * or / that has no space after it."""
        unit = ""
        while match := _UNIT_TERM.match(self.text, self.position):
            joint, symbol = match[1].strip(), match[2]
            is_call = self.text[match.end() :].lstrip().startswith("(")
            if is_call or symbol in ("of", "pi", "π") or (unit and not joint):
                break
            is_unit = tabulated_unit(symbol) is not None
            if symbol in self.names and is_unit and unit:
                raise TidecalError(
                    f'"{symbol}" after "{unit}" could be the unit or the name. '
                    f'Write "{joint} 1 {symbol}" for the unit, or "{joint} {symbol}" for the name.',
                    f"“{unit}”之后的“{symbol}”既可能是单位也可能是名称。"
                    f"单位请写“{joint} 1 {symbol}”，名称请写“{joint} {symbol}”。",
                )
            if symbol in self.names and (joint or not is_unit):
                break
            if joint and not (is_unit and (unit or joint == "/")):
                break
            unit = (unit or ("1" if joint else "")) + match[0].strip()
            self.position = match.end()
        return unit


def parse_formula(text: str, names: Collection[str]) -> Expression:
    """`names` are those that it may use. Raises TidecalError, which does not say where."""
    if len(text) > MAX_LENGTH:
        raise TidecalError(
            f"it is longer than the limit of {MAX_LENGTH} characters.",
            f"长度超过 {MAX_LENGTH} 个字符的上限。",
        )
    if "=" in text:
        raise TidecalError(
            'it holds "=". Give only the right-hand side.', "其中含有“=”。请只写等号右边的部分。"
        )
    text = _FULL_SCALE.sub("% of full_scale", typed(text).replace("**", "^"))
    return _Parser(text.removeprefix("±").removeprefix("+/-"), names).whole()

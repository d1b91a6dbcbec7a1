"""The schema of a procedure file."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from tidecal.messages import Text
from tidecal.tomlfile import Section

MAX_ENTRIES = 100


def _formula_text(value: object) -> object:
    """A bare number, or a table of sizes by point, as `--set` would spell it."""
    if isinstance(value, dict) and all(isinstance(each, str) for each in value.values()):
        return "; ".join(f"{point}: {size}" for point, size in value.items())
    return str(value) if type(value) in (int, float) else value


def _both_languages(value: object) -> object:
    return {"en": value} if isinstance(value, str) else value


def _one_word(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,63}", name):
        raise ValueError(
            Text(
                'give up to 64 letters, digits and hyphens, with no space, like "pressure-level".',
                "应由不超过 64 个字母、数字和连字符组成，不含空格，如“pressure-level”。",
            )
        )
    return name


Formula = Annotated[str, BeforeValidator(_formula_text)]
Wording = Annotated[Text, BeforeValidator(_both_languages)]


class Column(Section):
    """A quantity that is read at each observation."""

    unit: str
    title: Wording
    # A "time" is typed as h:mm:ss and held in seconds.
    kind: Literal["number", "time"] = "number"
    # Further headers that mean this column in a table.
    aliases: tuple[str, ...] = ()
    # Where a table lacks this column, the point stands in for it.
    defaults_to_point: bool = False


class Acquisition(Section):
    """How the controller takes the readings, unless the job says otherwise.

    points:     each column is a channel, read `readings` times at each point.
    interval:   the clocks `indication` and `reference` are read at the start and the stop of
                each run, giving the columns `indication_start` ... `reference_stop`.
    continuous: `indication` and `reference` are sampled side by side against the tide.
    """

    mode: Literal["points", "interval", "continuous"] = "points"
    # In `point_unit`. For an interval or a continuous run, its nominal length.
    points: tuple[Decimal, ...] = ()
    readings: int = Field(10, ge=1)


class AmbientRange(Section):
    temperature_c: tuple[float, float] | None = None
    humidity_percent: tuple[float, float] | None = None


class Parameter(Section):
    """A named figure that formulas use and that a job may change."""

    title: Wording
    value: Formula


class Input(Section):
    """A source of uncertainty other than repeatability and resolution. A job may change its size."""

    title: Wording
    # The column, parameter or definition that it makes uncertain. Without it, the result itself.
    of: str | None = None
    type: Literal["A", "B"] = "B"
    distribution: Literal["rectangular", "triangular", "arcsine", "normal", "t"] = "rectangular"
    # The size is one of these three. U comes with k or with a coverage probability.
    half_width: Formula | None = None
    u: Formula | None = None
    U: Formula | None = None
    k: Formula | None = None
    probability: Formula | None = None
    dof: Formula | None = None
    # Listed in the budget and left out of the sum.
    negligible: bool = False
    note: Wording | None = None

    @property
    def size(self) -> str:
        return self.half_width or self.u or self.U or ""


class Correlation(Section):
    between: tuple[str, str]
    r: Decimal = Field(ge=-1, le=1)


class Check(Section):
    """Warns of each reading at which the size of `value` is more than `at_most`."""

    value: Formula
    at_most: Formula
    warning: Wording


class Rules(Section):
    """Each is also a key of a job's [parameters]. `procedures.describe` says what they mean."""

    resolution: Formula = ""
    mpe: Formula = ""
    decision_rule: str = "jjf1094"
    guard_band: Formula = "1"
    estimate: str = "mean"
    repeatability: str = "bessel"
    repeatability_of: str = "reading"
    repeatability_s: Formula = ""
    repeatability_dof: Formula = ""
    k: Formula = "2"
    coverage_probability: Formula = ""
    rounding: str = "up"
    round_to: Formula = "2 digits"


class Procedure(Section):
    format: Literal[1]
    name: Annotated[str, AfterValidator(_one_word)]
    title: Wording
    # The written method that a certificate cites.
    method: Wording
    # Of the result.
    unit: str
    point_unit: str
    measurand: Wording = Text("Error of indication", "示值误差")
    symbol: str = Field("E", min_length=1, max_length=20)
    # The result, from the columns, parameters and definitions.
    model: Formula
    # Also give the result and U in per cent of `reference`.
    relative: bool = False
    columns: dict[str, Column] = Field(min_length=1, max_length=MAX_ENTRIES)
    # Steps of the model. `indication` and `reference` are reported, whether columns or defined here.
    definitions: dict[str, Formula] = Field(default_factory=dict, max_length=MAX_ENTRIES)
    parameters: dict[str, Parameter] = Field(default_factory=dict, max_length=MAX_ENTRIES)
    inputs: dict[str, Input] = Field(default_factory=dict, max_length=MAX_ENTRIES)
    correlations: tuple[Correlation, ...] = ()
    checks: tuple[Check, ...] = Field((), max_length=MAX_ENTRIES)
    rules: Rules = Rules()
    acquisition: Acquisition = Acquisition()
    ambient: AmbientRange = AmbientRange()

    _text: str = PrivateAttr("")

    @property
    def text(self) -> str:
        """The file as it was read, which logs and certificates embed."""
        return self._text

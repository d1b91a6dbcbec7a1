"""The tables of a job that steer the budget."""

from typing import Annotated

from pydantic import Field, StringConstraints

from tidecal.procedures.model import Formula, Rules
from tidecal.tomlfile import Section


class Strike(Section):
    # Counts from 1 in the order of the file.
    reading: int = Field(ge=1, strict=True)
    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=400)]


class EvaluationKeys(Section):
    # `procedures.describe.parameter_lines` lists the keys of a procedure.
    parameters: dict[str, Formula] = Field(default_factory=dict, examples=list(Rules.model_fields))
    strike: tuple[Strike, ...] = ()

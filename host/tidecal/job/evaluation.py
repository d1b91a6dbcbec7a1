"""The tables of a job that steer the budget."""

from pydantic import Field

from tidecal.tomlfile import Section


class Strike(Section):
    reading: int = Field(ge=1)
    reason: str = Field(min_length=1)


class EvaluationKeys(Section):
    parameters: dict[str, str] = Field(default_factory=dict)
    strike: tuple[Strike, ...] = ()

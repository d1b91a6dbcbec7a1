"""The table of a job that steers a comparison in situ."""

import datetime

from pydantic import Field, field_validator

from tidecal.job.table import TableOptions
from tidecal.tomlfile import Section


class ComparisonOptions(Section):
    gauge: str = "indication"
    reference: str = "reference"
    # ISO 8601. The window holds `from` and stops short of `to`.
    start: str | None = Field(None, alias="from")
    end: str | None = Field(None, alias="to")
    # Such as "60 s". Without it, the job's `run.average`.
    average: str | None = None
    # What gauge minus reference would be for a perfect gauge, or "unknown".
    datum_difference: str = "0 mm"
    # Where the second of two tables differs from the job's [table].
    second_table: TableOptions = TableOptions()

    @field_validator("start", "end", mode="before")
    @classmethod
    def _accept_toml_dates(cls, value: object) -> object:
        return value.isoformat() if isinstance(value, datetime.date) else value


class ComparisonKeys(Section):
    comparison: ComparisonOptions = ComparisonOptions()
